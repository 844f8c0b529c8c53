import { CacheEntry } from './entry';

/** What happened to an entry. As in JCache, an eviction is no event. */
export const EventType = Object.freeze({
  CREATED: 'CREATED',
  UPDATED: 'UPDATED',
  REMOVED: 'REMOVED',
  EXPIRED: 'EXPIRED',
});

/** What happened to an entry. */
export type EventType = keyof typeof EventType;

/** The `Cache` that an event comes from. That class, which imports this file, fills the type in. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- the merged declaration uses them
export interface SourceCache<K, V> {
  getName(): string;
}

/** One change. For a removal or an expiry, the value is the old value. Either is null where it is not known. */
export class CacheEntryEvent<K, V> extends CacheEntry<K, V | null> {
  readonly #source: SourceCache<K, V>;
  readonly eventType: EventType;
  readonly oldValue: V | null;

  /** @internal */
  constructor(source: SourceCache<K, V>, eventType: EventType, key: K, value: V | null, oldValue: V | null) {
    super(key, value);
    this.#source = source;
    this.eventType = eventType;
    this.oldValue = oldValue;
  }

  getSource(): SourceCache<K, V> {
    return this.#source;
  }

  getEventType(): EventType {
    return this.eventType;
  }

  getOldValue(): V | null {
    return this.oldValue;
  }

  isOldValueAvailable(): boolean {
    return this.oldValue !== null;
  }
}

/** Hears of changes, in their order. Any method may be asynchronous. */
export interface CacheEntryListener<K = unknown, V = unknown> {
  onCreated?(events: CacheEntryEvent<K, V>[]): unknown;
  onUpdated?(events: CacheEntryEvent<K, V>[]): unknown;
  onRemoved?(events: CacheEntryEvent<K, V>[]): unknown;
  onExpired?(events: CacheEntryEvent<K, V>[]): unknown;
  /** The listener was deregistered, or the cache is closing. */
  close?(): unknown;
}

/** Chooses the events that a listener hears of. */
export type CacheEntryEventFilter<K = unknown, V = unknown> =
  { evaluate(event: CacheEntryEvent<K, V>): boolean } | ((event: CacheEntryEvent<K, V>) => boolean);
