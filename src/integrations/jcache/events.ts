import { CacheEntry } from './entry';

/** The kinds of change that a listener hears of. As in JCache, an eviction is no event. */
export const EventType = Object.freeze({
  /** A key that had no entry was written. */
  CREATED: 'CREATED',
  /** A key that had an entry was written. */
  UPDATED: 'UPDATED',
  /** An entry was removed. */
  REMOVED: 'REMOVED',
  /** An entry was found to have outlived its lifetime. */
  EXPIRED: 'EXPIRED',
});

/**
 * The kind of change that a `CacheEntryEvent` reports.
 * @useDeclaredType
 */
export type EventType = keyof typeof EventType;

// That class, which imports this file, fills the type in.
/** The JCache `Cache` that an event comes from. It has all of that class's methods. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- the merged declaration uses them
export interface SourceCache<K, V> {
  /** The name under which the manager knows the cache. */
  getName(): string;
}

/**
 * One change of an entry, as a listener is told of it. For a removal or an expiry, the value is the old value. Either
 * is null where it is not known.
 */
export class CacheEntryEvent<K, V> extends CacheEntry<K, V | null> {
  readonly #source: SourceCache<K, V>;
  /** Whether the entry was created, updated, removed or found expired. */
  readonly eventType: EventType;
  /** The value before the change. It is null for a creation, and where it is not known. */
  readonly oldValue: V | null;

  /** @internal */
  constructor(source: SourceCache<K, V>, eventType: EventType, key: K, value: V | null, oldValue: V | null) {
    super(key, value);
    this.#source = source;
    this.eventType = eventType;
    this.oldValue = oldValue;
  }

  /** The cache in which the change happened. */
  getSource(): SourceCache<K, V> {
    return this.#source;
  }

  /** The same as the property `eventType`. */
  getEventType(): EventType {
    return this.eventType;
  }

  /** The same as the property `oldValue`. */
  getOldValue(): V | null {
    return this.oldValue;
  }

  /** Whether `oldValue` is other than null. */
  isOldValueAvailable(): boolean {
    return this.oldValue !== null;
  }
}

/** Hears of changes, in their order. Any method may be asynchronous. */
export interface CacheEntryListener<K = unknown, V = unknown> {
  /** Keys that had no entry were written. */
  onCreated?(events: CacheEntryEvent<K, V>[]): unknown;
  /** Keys that had an entry were written. */
  onUpdated?(events: CacheEntryEvent<K, V>[]): unknown;
  /** Entries were removed. `clear()` does not call this. */
  onRemoved?(events: CacheEntryEvent<K, V>[]): unknown;
  /** Entries were found to have outlived their lifetimes. */
  onExpired?(events: CacheEntryEvent<K, V>[]): unknown;
  /** The listener was deregistered, or the cache is closing. */
  close?(): unknown;
}

/** Chooses the events that a listener hears of. */
export type CacheEntryEventFilter<K = unknown, V = unknown> =
  { evaluate(event: CacheEntryEvent<K, V>): boolean } | ((event: CacheEntryEvent<K, V>) => boolean);
