import type { CacheConfiguration } from '../config/cache-configuration';
import { isPromiseLike } from '../core/arguments';
import { Element } from '../core/element';
import { CacheException, IllegalArgumentException, IllegalStateException } from '../core/errors';
import { type KeyId, keyOf } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { Log } from '../core/logger';
import type { AttributeExtractor, CopyStrategy, ElementValueComparator, Weigher } from '../core/plug-ins';
import { NONE } from '../store/columns';
import { CompoundStore, Outcome, type Prepared } from '../store/compound-store';
import { Copier } from '../store/copier';
import type { Notices } from '../store/notices';
import type { StoreEnvironment, StoreTuning } from '../store/store-options';
import { Counters } from './counters';
import { deepEquality } from './deep-equality';
import type { Ehcache } from './ehcache';
import type { CacheEvent, ElementEvent, RegisteredEventListeners } from './events';
import type { KeyWatcher } from './key-watcher';
import { Flights } from './loading/flights';
import { Setbacks } from './loading/setbacks';
import type { LockTable } from './locking/explicit-locks';
import { KeyLocks } from './locking/key-locks';
import type { Registered } from './registered';
import type { Membership, Replication } from './sharing';
import { isPinned, layoutOf, tiersOf, tuningOf } from './store-settings';
import { checkValue, type Write } from './write';
import { Writing } from './writing/writing';

/** What the manager made of its options, and of the cache's `class=` attributes. */
export interface CachePlugIns {
  copyStrategy?: CopyStrategy;
  comparator?: ElementValueComparator;
  weigher?: Weigher;
  /** By search attribute. */
  extractors?: Map<string, AttributeExtractor>;
}

/** A write whose value is in its stored form, so that no more of users' code has to run for it. */
interface ReadyWrite extends Write {
  readonly prepared: Prepared | undefined;
}

/**
 * The data operations of a running cache: each changes the store, counts, tells loads and holds of the change, and then
 * delivers the events. Keys are ids and arguments are checked by the time that they get here.
 */
export class Operations {
  readonly store: CompoundStore;
  readonly copier: Copier;
  readonly counters = new Counters();
  /** The keys that callers of a `BlockingCache` missed and have yet to put. */
  readonly holds: KeyLocks;
  /** The read and write locks that users take. */
  readonly locks: KeyLocks;
  readonly writing = new Writing(this);
  isDisabled = false;
  isStopping = false;
  lockTable: LockTable;
  /** Whether a replicator is declared, with Redis or without. */
  hasReplicator = false;
  replication: Replication | undefined;
  membership: Membership | undefined;
  /** Whether the store holds only copies of entries in Redis, whose leaving is no event. */
  isNearTier = false;
  /** Where the change that is being made comes from. It is `here` again before any listener runs. */
  #origin: 'here' | 'here only' | 'elsewhere' = 'here';
  /** Made when first needed, so that a cache that never loads or writes through pays nothing for them. */
  readonly #watchers: KeyWatcher[] = [];
  #stopWriter: (() => Promise<unknown> | undefined) | undefined;
  #flights: Flights | undefined;
  #outcomes: Setbacks | undefined;
  #backOffs: Setbacks | undefined;
  readonly #notices: Notices;
  readonly #comparator: ElementValueComparator;

  constructor(
    readonly configuration: CacheConfiguration,
    private readonly events: RegisteredEventListeners,
    readonly registered: Registered,
    readonly environment: StoreEnvironment,
    readonly log: Log,
    readonly plugIns: CachePlugIns,
  ) {
    const { codec } = environment;
    this.#notices = environment.notices;
    this.#comparator = plugIns.comparator ?? deepEquality(codec, log);
    this.copier = new Copier(configuration.isCopyOnRead(), configuration.isCopyOnWrite(), codec, plugIns.copyStrategy);
    this.holds = new KeyLocks(log, 'Whoever gets a miss from a BlockingCache must put or release the key');
    this.lockTable = this.locks = new KeyLocks(log, 'Release every lock, or raise maxLockMillis');
    this.store = new CompoundStore(layoutOf(configuration), environment, log, (cause, slot) => {
      if (this.isNearTier) return;
      if (cause === 'expired') this.counters.expirations++;
      else this.counters.evictions++;
      this.#backOffs?.onChange(this.store.table.ids[slot]!);
      this.#announceDeparture(cause, slot);
    });
  }

  get flights(): Flights {
    return (this.#flights ??= this.watch(new Flights(this.configuration.getName()!, this.counters)));
  }

  /** "Not found" and errors, for callers who asked to have them cached. */
  get outcomes(): Setbacks {
    return (this.#outcomes ??= this.watch(new Setbacks(this.store, true)));
  }

  /** Refreshes that failed. */
  get backOffs(): Setbacks {
    return (this.#backOffs ??= this.watch(new Setbacks(this.store, false)));
  }

  watch<W extends KeyWatcher>(watcher: W): W {
    this.#watchers.push(watcher);
    return watcher;
  }

  unwatch(watcher: KeyWatcher): void {
    this.#watchers.splice(this.#watchers.indexOf(watcher), 1);
  }

  get isHeard(): boolean {
    return this.events.isHeard;
  }

  /** `front` is what listeners are given as their cache. */
  joinCluster(membership: Membership, locks: LockTable, front: object): void {
    this.membership = membership;
    this.lockTable = locks;
    this.events.cache = front as Ehcache;
  }

  /** Makes one change that came from another process. */
  asRemote(change: () => unknown): void {
    this.#from('elsewhere', change);
  }

  /** Makes one change that other processes are not told of. */
  localOnly<T>(change: () => T): T {
    return this.#from('here only', change);
  }

  /** Stores a copy of an entry in Redis. That is no change of the key. */
  keepNear(write: Write): void {
    const { id, value, own, tags, times } = this.ready(write);
    this.#change(() => this.store.put(id, value, own, tags, { ...this.store.prepare(id, value), times }));
  }

  dropNear(id: KeyId, isChange: boolean): void {
    if (isChange) this.#tellWatchers(id);
    const slot = this.store.table.find(id);
    if (slot !== NONE) this.#change(() => this.store.remove(slot));
  }

  dropNearByTag(tag: string): void {
    for (const watcher of this.#watchers) watcher.onRemoveByTag(tag);
    this.#change(() => this.store.tags.slotsWith(tag).forEach((slot) => this.store.remove(slot)));
  }

  /** `removeAll`, with no event. */
  empty(): void {
    this.#change(() => this.#clear());
  }

  open(): void {
    this.store.open(this.#tuning);
    this.#notices.deliver();
  }

  retune(): void {
    this.store.tune(this.#tuning);
    this.#notices.deliver();
  }

  getValue(id: KeyId): unknown {
    const stored = this.isDisabled ? undefined : this.store.getValue(id);
    if (stored === undefined) this.counters.misses++;
    if (this.#notices.arePending) this.#notices.deliver();
    return stored !== undefined && this.copier.onRead ? this.copier.fromStored(stored) : stored;
  }

  get(id: KeyId, isQuiet: boolean): Element | null {
    const element = this.isDisabled && !isQuiet ? null : this.store.getElement(id, isQuiet);
    if (element === null && !isQuiet) this.counters.misses++;
    if (this.#notices.arePending) this.#notices.deliver();
    return element && this.#forCaller(element);
  }

  has(id: KeyId): boolean {
    const { table, lifetimes } = this.store;
    const slot = table.find(id);
    return slot !== NONE && (!lifetimes.areLimited || lifetimes.tick() <= lifetimes.deadline(slot));
  }

  put(id: KeyId, value: unknown, own: Lifespan | undefined, tags: readonly string[], isQuiet: boolean): void {
    if (this.store.isPlain && !this.copier.onWrite) {
      this.#write(id, value, own, tags, isQuiet, undefined);
      if (this.#notices.arePending) this.#notices.deliver();
    } else this.putWrite({ id, value, own, tags }, isQuiet);
  }

  putWrite(write: Write, isQuiet: boolean): void {
    this.putReady(this.ready(write), isQuiet);
  }

  /** Runs whatever of users' code a write needs, and changes nothing. */
  ready({ id, value, own, tags, times, isLocalOnly }: Write): ReadyWrite {
    const stored = checkValue(this.copier.toStored(value));
    const prepared = this.store.isPlain || this.isDisabled ? undefined : this.store.prepare(id, stored);
    return { id, value: stored, own, tags, times, isLocalOnly, prepared };
  }

  putReady(write: ReadyWrite, isQuiet: boolean): void {
    this.#change(() => this.#apply(write, isQuiet));
  }

  /** Copies first, so that a value that cannot be copied leaves the cache as it was. */
  putAll(writes: readonly Write[]): void {
    const ready = writes.map((write) => this.ready(write));
    this.#change(() => ready.forEach((write) => this.#apply(write, false)));
  }

  /** Writes if the key's live entry, or null, is acceptable. Returns that entry and whether it was. */
  putIf(write: Write, isAcceptable: (found: Element | null) => boolean): [Element | null, boolean] {
    if (!write.isLocalOnly) this.#refuseIfReplicated();
    const ready = this.ready(write);
    return this.#conditionally(write.id, isAcceptable, (found) =>
      found === null ? this.writing.fill(() => this.#apply(ready, false)) : this.#apply(ready, false),
    );
  }

  removeIfEqual(id: KeyId, value: unknown): boolean {
    this.#refuseIfReplicated();
    return this.#conditionally(
      id,
      (found) => this.holdsValue(found, value),
      () => this.#remove(id, false),
    )[1];
  }

  holdsValue(element: Element | null, value: unknown): boolean {
    if (element === null) return false;
    if (element.value === null || value === null) return element.value === value;
    const verdict = this.#comparator.equals(element.value, value);
    if (!isPromiseLike<unknown>(verdict)) return Boolean(verdict);
    throw new IllegalArgumentException("A comparator's equals must answer at once, and not with a promise.");
  }

  remove(id: KeyId, isQuiet: boolean): boolean {
    if (!this.store.isPlain || this.hasReplicator) return this.#change(() => this.#remove(id, isQuiet));
    const wasThere = this.#remove(id, isQuiet);
    if (this.#notices.arePending) this.#notices.deliver();
    return wasThere;
  }

  removeEach(ids: readonly KeyId[]): void {
    this.#change(() => ids.forEach((id) => this.#remove(id, false)));
  }

  removeByTag(tag: string): number {
    const ids = this.store.tags.slotsWith(tag).map((slot) => this.store.table.ids[slot]!);
    for (const watcher of this.#watchers) watcher.onRemoveByTag(tag);
    this.#audience?.onRemoveByTag(tag);
    this.removeEach(ids);
    return ids.length;
  }

  removeAll(): void {
    this.#change(() => {
      this.#clear();
      this.#audience?.onRemoveAll();
      const isRemote = this.#origin === 'elsewhere';
      this.#notices.add(() => this.events.fire('removeAll', () => undefined, isRemote));
    });
  }

  flush(): void {
    const { configuration } = this;
    const clearOnFlush = configuration.isClearOnFlush();
    if (tiersOf(configuration).length > 1) this.store.flush(clearOnFlush && !isPinned(configuration, 'heap'));
    else if (clearOnFlush) {
      const remedy = 'Set clearOnFlush="false" to keep the entries, or call removeAll() if that is what is meant';
      this.log.warnOnce('flush', `flush() empties a cache that has only the heap. ${remedy}.`);
      this.#clear();
    }
    this.#notices.deliver();
  }

  /** Brings an entry onto the heap without counting as a use of it. Returns false if the heap has no room. */
  warm(id: KeyId): boolean {
    return this.#change(() => this.store.warm(id));
  }

  /** Tells the listeners of a change that the cache did not make. */
  announce(event: CacheEvent, element: Element | undefined, isRemote = false): void {
    this.#notices.add(() => this.events.fire(event, () => element, isRemote));
    this.#notices.deliver();
  }

  /** For a failure that has no caller to be thrown at. */
  report(what: string, key: unknown, error: unknown): void {
    this.log.error(what, error);
    const handler = this.registered.exceptionHandler;
    this.log.guard('The exception handler', () => handler?.onException(this.events.cache, key, error));
  }

  /** A load that the shutdown ended has not failed. */
  reportLoadFailure(what: string, key: unknown, error: unknown): void {
    if (!this.isStopping) this.report(what, key, error);
  }

  /** Stops extensions, loaders and new calls of the writer. Returns a promise only if the writer has work left. */
  drain(): Promise<void> | undefined {
    this.isStopping = true;
    this.#stopWriter ??= this.registered.stop();
    const drainMembership = (): Promise<void> | undefined => this.membership?.drain?.();
    return this.writing.isIdle ? drainMembership() : this.writing.drain().then(drainMembership);
  }

  /** After `drain`. Returns a promise only if a plug-in has to be waited for. */
  close(onClosed: () => void): Promise<unknown> | undefined {
    const plugInsStopped = this.#stopWriter?.();
    this.membership?.close();
    onClosed();
    const error = new IllegalStateException(`The cache "${this.configuration.getName()}" was shut down.`);
    this.holds.close(error);
    this.locks.close(error);
    this.#flights?.close(error);
    for (const watcher of this.#watchers) watcher.onRemoveAll();
    this.events.dispose();
    this.store.close();
    this.#notices.deliver();
    return plugInsStopped;
  }

  get #tuning(): StoreTuning {
    return tuningOf(this.configuration, this.environment.pools, this.plugIns.weigher);
  }

  /** Makes a change, sees it onto a persistent disk, and delivers its events even if that fails. */
  #change<T>(action: () => T): T {
    try {
      const result = action();
      this.store.persistent?.commit();
      return result;
    } finally {
      this.#origin = 'here';
      this.#notices.deliver();
    }
  }

  #from<T>(origin: 'here only' | 'elsewhere', change: () => T): T {
    this.#origin = origin;
    try {
      return change();
    } finally {
      this.#origin = 'here';
    }
  }

  /** Undefined if other processes are not to hear of the change that is being made. */
  get #audience(): Replication | undefined {
    return this.#origin === 'here' ? this.replication : undefined;
  }

  /** As in Ehcache: they would be atomic in this process only. */
  #refuseIfReplicated(): void {
    if (!this.hasReplicator) return;
    throw new CacheException(
      'A replicated cache has no atomic operations, since it cannot keep their promise. Use a clustered one.',
    );
  }

  #apply({ id, value, own, tags, times, isLocalOnly, prepared }: ReadyWrite, isQuiet: boolean): void {
    if (this.#origin !== 'elsewhere') this.#origin = isLocalOnly ? 'here only' : 'here';
    // Users' code may have enabled the cache since the write was made ready, or limited it in bytes.
    const isNeeded = times !== undefined || (!this.store.isPlain && !this.isDisabled);
    if (isNeeded) prepared ??= this.store.prepare(id, value);
    this.#write(id, value, own, tags, isQuiet, times === undefined ? prepared : { ...prepared!, times });
  }

  #tellWatchers(id: KeyId): void {
    for (const watcher of this.#watchers) watcher.onChange(id);
  }

  #clear(): void {
    for (const watcher of this.#watchers) watcher.onRemoveAll();
    this.store.clear();
  }

  #write(
    id: KeyId,
    stored: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
    isQuiet: boolean,
    prepared: Prepared | undefined,
  ): void {
    if (this.#watchers.length !== 0) this.#tellWatchers(id);
    if (!this.isDisabled) {
      const outcome = this.store.put(id, stored, own, tags, prepared);
      if (this.replication !== undefined && !isQuiet) this.#audience?.onWrite(id, outcome !== Outcome.Added);
      if (!isQuiet && outcome !== Outcome.Refused) {
        const isUpdate = outcome === Outcome.Updated;
        if (isUpdate) this.counters.updates++;
        else this.counters.puts++;
        if (this.events.isHeard) this.#announceWrite(isUpdate ? 'updated' : 'put', id, stored, own, tags);
      }
    }
    if (this.holds.size !== 0) this.holds.holder(id)?.release();
  }

  #remove(id: KeyId, isQuiet: boolean): boolean {
    if (this.#watchers.length !== 0) this.#tellWatchers(id);
    if (!isQuiet) this.#audience?.onRemove(id);
    const slot = this.store.table.find(id);
    if (slot === NONE) {
      if (!isQuiet && this.events.subscriptions.removed.length !== 0)
        this.#announce('removed', () => new Element(keyOf(id), null));
      return false;
    }
    if (!isQuiet) {
      this.counters.removals++;
      this.#announceDeparture('removed', slot);
    }
    this.store.remove(slot);
    return true;
  }

  /** No listener runs between the test and the action, so the two are one step. */
  #conditionally(
    id: KeyId,
    test: (found: Element | null) => boolean,
    action: (found: Element | null) => void,
  ): [Element | null, boolean] {
    if (this.isDisabled) return [null, false];
    return this.#change(() => {
      const stored = this.store.getElement(id, true);
      const found = stored && this.#forCaller(stored);
      const passed = test(found);
      if (passed) action(found);
      return [found, passed];
    });
  }

  #forCaller(element: Element): Element {
    return this.copier.onRead ? element.withValue(this.copier.fromStored(element.value)) : element;
  }

  #announceWrite(
    event: ElementEvent,
    id: KeyId,
    stored: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
  ): void {
    if (this.events.subscriptions[event].length === 0) return;
    const { defaults, now } = this.store.lifetimes;
    const slot = this.store.table.find(id);
    const created = slot === NONE ? now : this.store.lifetimes.created(slot);
    this.#announce(event, () => Element.snapshot(keyOf(id), stored, own, defaults, tags, created, now));
  }

  #announceDeparture(event: ElementEvent, slot: number): void {
    if (this.events.isHeard && this.events.subscriptions[event].length !== 0)
      this.#announce(event, this.store.salvage(slot));
  }

  #announce(event: ElementEvent, stored: () => Element): void {
    const isRemote = this.#origin === 'elsewhere' && event !== 'evicted' && event !== 'expired';
    this.#notices.add(() => this.events.fire(event, () => this.#forCaller(stored()), isRemote));
  }
}
