import { Element } from '../core/element';
import { KeyMap, KeySet } from '../core/key-map';
import { type KeyId, keyOf } from '../core/keys';
import { deadlineOf } from '../core/lifespan';
import { type Change, type PreparedMutation, QUIET } from '../engine/mutation';
import type { CacheEvent } from '../engine/subscriptions';
import type { Participant } from './participant';

/** Its lifetime counts from the call, and not from the commit. */
export interface PendingWrite extends PreparedMutation {
  readonly times: NonNullable<PreparedMutation['times']>;
}

/** Its elements are in the stored form. */
interface PendingEvent {
  readonly name: CacheEvent;
  readonly counter?: 'puts' | 'updates' | 'removals' | 'expirations';
  readonly element?: Element;
  readonly old?: Element;
}

/**
 * What a transaction will do to one cache. The store gets only the last change of each key. Listeners and statistics get every
 * call, as the transaction saw it.
 */
export class ChangeSet {
  /** Null is a removal. */
  readonly #last = new KeyMap<KeyId, PendingWrite | null>();
  readonly #everTagged = new KeyMap<string, KeySet<KeyId>>();
  readonly #events: PendingEvent[] = [];
  /** The removals that only make the committed entry expire. */
  readonly #expired = new KeySet<KeyId>();
  readonly #removedTags: string[] = [];
  readonly #removedPrefixes: string[] = [];
  #removesAll = false;

  constructor(private readonly cache: Participant) {}

  get isEmpty(): boolean {
    return this.#last.size + this.#removedTags.length + this.#removedPrefixes.length === 0 && !this.#removesAll;
  }

  has(id: KeyId): boolean {
    return this.#last.has(id);
  }

  keys(): Iterable<KeyId> {
    return this.#last.keys();
  }

  keysWith(tag: string): KeyId[] {
    return [...(this.#everTagged.get(tag) ?? [])].filter((id) => this.#last.get(id)?.tags.includes(tag));
  }

  isWritten(id: KeyId): boolean {
    return Boolean(this.#last.get(id));
  }

  isExpired(id: KeyId): boolean {
    return this.#expired.has(id);
  }

  /** Whether the commit may leave the key an entry or a stale copy. */
  mayLeaveEntry(id: KeyId): boolean {
    return this.isWritten(id) || this.isExpired(id);
  }

  /** In the stored form. A use renews its idle time. */
  liveEntry(id: KeyId, isUse: boolean): Element | null {
    const write = this.#last.get(id);
    if (!write || this.#hasExpired(write)) return null;
    if (isUse) this.#last.set(id, { ...write, times: { ...write.times, accessed: this.cache.store.lifetimes.now } });
    return this.#elementOf(this.#last.get(id)!);
  }

  put(write: PendingWrite): void {
    if (!write.isQuiet) {
      const { subscriptions } = this.cache.publisher;
      const [name, counter] = this.#isThere(write.id) ? (['updated', 'updates'] as const) : (['put', 'puts'] as const);
      const old = name === 'updated' && subscriptions.wantsOldValues ? this.#entryOf(write.id) : undefined;
      this.#events.push({ name, counter, element: this.#elementOf(write), old });
    }
    for (const tag of write.tags)
      this.#everTagged.set(tag, (this.#everTagged.get(tag) ?? new KeySet<KeyId>()).add(write.id));
    // It moves to the end, since the order of the writes is that of eviction.
    this.#last.delete(write.id);
    this.#expired.delete(write.id);
    this.#last.set(write.id, write);
  }

  /** Returns whether the key was there. */
  remove(id: KeyId, { isQuiet }: Change): boolean {
    const wasThere = this.#isThere(id);
    if (!isQuiet) {
      const element = wasThere && this.cache.publisher.subscriptions.hasAny ? this.#entryOf(id) : undefined;
      const counter = wasThere ? 'removals' : undefined;
      this.#events.push({ name: 'removed', counter, element: element ?? new Element(keyOf(id), null) });
    }
    this.#last.set(id, null);
    this.#expired.delete(id);
    return wasThere;
  }

  /** What the transaction has written itself leaves no stale copy. */
  expire(id: KeyId): void {
    const write = this.#last.get(id);
    if (write) this.#events.push({ name: 'expired', counter: 'expirations', element: this.#elementOf(write) });
    if (write === undefined) this.#expired.add(id);
    this.#last.set(id, null);
  }

  /** These three come with the removal of each key. They are for running loads, and for entries that no list of keys has. */
  removeTag(tag: string): void {
    this.#removedTags.push(tag);
  }

  removePrefix(prefix: string): void {
    this.#removedPrefixes.push(prefix);
  }

  removeAll({ isQuiet }: Change): void {
    this.#removesAll = true;
    if (!isQuiet) this.#events.push({ name: 'removeAll' });
  }

  /** Each key's write, or null for a removal. Removals come first, so that nothing is evicted without need. */
  settle(): [KeyId, PendingWrite | null][] {
    const { engine } = this.cache;
    for (const [id, write] of this.#last) {
      if (write === null || !(engine.isDisabled || this.#hasExpired(write))) continue;
      if (!engine.isDisabled)
        this.#events.push({ name: 'expired', counter: 'expirations', element: this.#elementOf(write) });
      this.#last.set(id, null);
    }
    const all = [...this.#last];
    return [...all.filter(([, write]) => write === null), ...all.filter(([, write]) => write !== null)];
  }

  /** While the callbacks are held. Returns the errors of a disk, after each of which the key is absent. */
  apply(changes: readonly [KeyId, PendingWrite | null][]): unknown[] {
    const { engine, store, watchers } = this.cache;
    const errors: unknown[] = [];
    const attempt = (change: () => unknown): boolean => {
      try {
        return (change(), true);
      } catch (error) {
        return (errors.push(error), false);
      }
    };
    this.#publish();
    if (this.#removesAll) attempt(() => (watchers.onRemoveAll(QUIET), store.persistent?.beforeRemoveAll()));
    for (const tag of this.#removedTags)
      attempt(() => (watchers.onRemoveByTag(tag), store.persistent?.beforeRemoveByTag(tag)));
    for (const prefix of this.#removedPrefixes)
      attempt(() => (watchers.onRemoveByPrefix(prefix), store.persistent?.beforeRemoveAll()));
    for (const [id, write] of changes) {
      if (this.isExpired(id) && attempt(() => engine.expire(id, QUIET))) continue;
      if (write === null || !attempt(() => engine.write({ ...write, isQuiet: true })))
        attempt(() => engine.remove(id, QUIET));
    }
    store.persistent?.log.writeSpool();
    return errors;
  }

  #publish(): void {
    const { counters, publisher, copier, store } = this.cache;
    const { subscriptions } = publisher;
    for (const { name, counter, element, old } of this.#events) {
      if (counter !== undefined) counters[counter]++;
      const elements = (): [Element?, Element?] => [element && copier.forCaller(element), old && copier.forCaller(old)];
      if (subscriptions.of(name).length > 0) store.callbacks.add(() => subscriptions.fire(name, elements, false));
    }
  }

  #isThere(id: KeyId): boolean {
    return this.has(id) ? this.isWritten(id) : this.cache.engine.has(id, false);
  }

  /** For a key that is there, expired or not. */
  #entryOf(id: KeyId): Element {
    const { store } = this.cache;
    const write = this.#last.get(id);
    return write ? this.#elementOf(write) : store.lazySnapshot(store.table.find(id))();
  }

  #hasExpired({ own, times }: PendingWrite): boolean {
    const { lifetimes } = this.cache.store;
    return lifetimes.tick() > deadlineOf(own ?? lifetimes.defaults, times.created, times.accessed);
  }

  #elementOf({ id, value, own, tags, times, history }: PendingWrite): Element {
    const { defaults, clock } = this.cache.store.lifetimes;
    return Element.snapshot(
      keyOf(id),
      value,
      own,
      defaults,
      tags,
      times.created,
      times.accessed,
      clock,
      history?.version,
    );
  }
}
