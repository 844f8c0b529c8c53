import type { CacheConfiguration } from '../config/cache-configuration';
import { isPromiseLike } from '../core/arguments';
import type { Element } from '../core/element';
import { CacheException, IllegalArgumentException, IllegalStateException } from '../core/errors';
import type { KeyId } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { Log } from '../core/logger';
import type { AttributeExtractor, CopyStrategy, ElementValueComparator, Weigher } from '../core/plug-ins';
import { NONE } from '../store/columns';
import { CompoundStore, Outcome, type Prepared } from '../store/compound-store';
import { Copier } from '../store/copier';
import type { CallbackQueue } from '../store/callback-queue';
import type { StoreEnvironment, StoreTuning } from '../store/store-options';
import { EventPublisher } from './event-publisher';
import { Counters } from './statistics';
import { deepEquality } from './deep-equality';
import { Diagnostics } from './diagnostics';
import type { Ehcache } from '../cache/ehcache';
import type { RegisteredEventListeners } from '../cache/events';
import { Expiry } from './expiry';
import { KeyChanges } from './key-watches';
import { KeyRecorder, type KeyRecording, type RecordKeysOptions } from './key-recorder';
import { Watchers } from './watchers';
import { Flights } from '../loading/single-flight';
import { Setbacks } from '../loading/expiring-map';
import type { LockTable } from '../cache/api/locks';
import { KeyLocks } from '../backend/key-locks';
import type { Registered } from '../cache/api/plug-ins';
import type { Membership, Replication } from '../cache/sharing';
import { isPinned, layoutOf, tiersOf, tuningOf } from './store-settings';
import { Totals } from '../cache/totals';
import { checkValue, type Write } from './mutation';
import { Writing } from '../writing/writer-coordinator';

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
  readonly publisher: EventPublisher;
  readonly diagnostics: Diagnostics;
  readonly watchers = new Watchers();
  readonly counters = new Counters();
  readonly totals = new Totals(() => this.events.cache.getStatistics());
  /** The keys that callers of a `BlockingCache` missed and have yet to put. */
  readonly holds: KeyLocks;
  /** The read and write locks that users take. */
  readonly locks: KeyLocks;
  readonly writing = new Writing(this);
  isDisabled = false;
  isStopping = false;
  lockTable: LockTable;
  /** Undefined while the cache has no expiry policy. */
  expiry: Expiry | undefined;
  recorder: KeyRecorder | undefined;
  /** Whether a replicator is declared, with Redis or without. */
  hasReplicator = false;
  replication: Replication | undefined;
  membership: Membership | undefined;
  /** Whether the store holds only copies of entries in Redis, whose leaving is no event. */
  isNearTier = false;
  /** Where the change that is being made comes from. It is `here` again before any listener runs. */
  #origin: 'here' | 'here only' | 'elsewhere' = 'here';
  #stopWriter: (() => Promise<unknown> | undefined) | undefined;
  #flights: Flights | undefined;
  #changes: KeyChanges | undefined;
  #outcomes: Setbacks | undefined;
  #backOffs: Setbacks | undefined;
  readonly #callbacks: CallbackQueue;
  readonly #comparator: ElementValueComparator;

  constructor(
    readonly configuration: CacheConfiguration,
    readonly events: RegisteredEventListeners,
    readonly registered: Registered,
    readonly environment: StoreEnvironment,
    readonly log: Log,
    readonly plugIns: CachePlugIns,
  ) {
    const { codec } = environment;
    this.#callbacks = environment.callbacks;
    this.diagnostics = new Diagnostics(configuration, environment.callbacks);
    this.#comparator = plugIns.comparator ?? deepEquality(codec, log);
    this.copier = new Copier(configuration.isCopyOnRead(), configuration.isCopyOnWrite(), codec, plugIns.copyStrategy);
    this.holds = new KeyLocks(log, 'Whoever gets a miss from a BlockingCache must put or release the key');
    this.lockTable = this.locks = new KeyLocks(log, 'Release every lock, or raise maxLockMillis');
    this.store = new CompoundStore(layoutOf(configuration), environment, log, (cause, slot) => {
      if (this.isNearTier) return;
      const id = this.store.table.ids[slot]!;
      this.countDeparture(cause, id);
      this.#backOffs?.onChange(id);
      this.publisher.departing(cause, slot);
    });
    this.publisher = new EventPublisher(events, this.store, this.copier);
  }

  get flights(): Flights {
    return (this.#flights ??= this.watchers.add(
      new Flights(this.configuration.getName()!, this.counters, this.diagnostics),
    ));
  }

  get changes(): KeyChanges {
    return (this.#changes ??= this.watchers.add(new KeyChanges()));
  }

  /** "Not found" and errors, for callers who asked to have them cached. */
  get outcomes(): Setbacks {
    return (this.#outcomes ??= this.watchers.add(new Setbacks(this.store, true)));
  }

  /** Refreshes that failed. */
  get backOffs(): Setbacks {
    return (this.#backOffs ??= this.watchers.add(new Setbacks(this.store, false)));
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

  open(): void {
    this.#adoptExpiryPolicy();
    this.store.tune(this.#tuning);
    this.#callbacks.deliver();
  }

  retune(): void {
    this.#adoptExpiryPolicy();
    this.store.tune(this.#tuning);
    this.#callbacks.deliver();
  }

  countDeparture(cause: 'expired' | 'evicted', id: KeyId): void {
    if (cause === 'expired') this.counters.expirations++;
    else {
      this.counters.evictions++;
      this.diagnostics.evicted(id);
    }
  }

  recordKeys(path: string | URL, options: RecordKeysOptions): KeyRecording {
    this.recorder?.stop();
    const recorder = (this.recorder = new KeyRecorder(path, options, this.log, () => (this.recorder = undefined)));
    return { stop: () => recorder.stop() };
  }

  getValue(id: KeyId): unknown {
    if (this.expiry !== undefined || this.recorder !== undefined) return this.get(id, false)?.value;
    const stored = this.isDisabled ? undefined : this.store.getValue(id);
    if (stored === undefined) this.counters.misses++;
    if (this.#callbacks.arePending) this.#callbacks.deliver();
    return stored !== undefined && this.copier.onRead ? this.copier.fromStored(stored) : stored;
  }

  get(id: KeyId, isQuiet: boolean): Element | null {
    if (this.recorder !== undefined && !isQuiet) this.recorder.note(id);
    const element = this.isDisabled && !isQuiet ? null : this.store.getElement(id, isQuiet);
    if (element === null && !isQuiet) this.counters.misses++;
    if (this.expiry !== undefined && element !== null && !isQuiet) return this.#readUnder(this.expiry, id, element);
    if (this.#callbacks.arePending) this.#callbacks.deliver();
    return element && this.copier.forCaller(element);
  }

  /** Moves the deadline of the entry that `element` was read from, unless the key has been written since. */
  setDeadline(id: KeyId, element: Element, deadline: number): void {
    const { store } = this;
    const slot = store.table.find(id);
    if (slot !== NONE && store.lifetimes.created(slot) === element.getCreationTime()) store.setDeadline(slot, deadline);
  }

  has(id: KeyId): boolean {
    const { table, lifetimes } = this.store;
    const slot = table.find(id);
    return slot !== NONE && (!lifetimes.areLimited || lifetimes.tick() <= lifetimes.deadline(slot));
  }

  put(id: KeyId, value: unknown, own: Lifespan | undefined, tags: readonly string[], isQuiet: boolean): void {
    if (this.store.isPlain && !this.copier.onWrite && this.expiry === undefined) {
      this.#write(id, value, own, tags, isQuiet, undefined);
      if (this.#callbacks.arePending) this.#callbacks.deliver();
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
    this.change(() => this.#apply(write, isQuiet));
  }

  /** Copies first, so that a value that cannot be copied leaves the cache as it was. */
  putAll(writes: readonly Write[]): void {
    const ready = writes.map((write) => this.ready(write));
    this.change(() => ready.forEach((write) => this.#apply(write, false)));
  }

  /** Writes if the key's live entry, or null, is acceptable. Returns that entry and whether it was. */
  putIf(write: Write, isAcceptable: (found: Element | null) => boolean): [Element | null, boolean] {
    if (!write.isLocalOnly) this.refuseIfReplicated();
    const ready = this.ready(write);
    return this.#conditionally(write.id, isAcceptable, (found) =>
      found === null ? this.writing.fill(() => this.#apply(ready, false)) : this.#apply(ready, false),
    );
  }

  removeIfEqual(id: KeyId, value: unknown): boolean {
    this.refuseIfReplicated();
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
    if (!this.store.isPlain || this.hasReplicator) return this.change(() => this.#remove(id, isQuiet));
    const wasThere = this.#remove(id, isQuiet);
    if (this.#callbacks.arePending) this.#callbacks.deliver();
    return wasThere;
  }

  removeEach(ids: readonly KeyId[]): void {
    this.change(() => ids.forEach((id) => this.#remove(id, false)));
  }

  removeByTag(tag: string): number {
    const ids = this.store.tags.slotsWith(tag).map((slot) => this.store.table.ids[slot]!);
    this.watchers.onRemoveByTag(tag);
    this.#audience?.onRemoveByTag(tag);
    this.removeEach(ids);
    return ids.length;
  }

  removeAll(): void {
    this.change(() => {
      this.#clear();
      this.#audience?.onRemoveAll();
      this.publisher.cleared(this.#origin === 'elsewhere');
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
    this.#callbacks.deliver();
  }

  /** Brings an entry onto the heap without counting as a use of it. Returns false if the heap has no room. */
  warm(id: KeyId): boolean {
    return this.change(() => this.store.warm(id));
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
    this.watchers.onRemoveAll();
    this.recorder?.stop();
    this.events.dispose();
    this.store.close();
    this.#callbacks.deliver();
    return plugInsStopped;
  }

  get #tuning(): StoreTuning {
    return tuningOf(this.configuration, this.environment.pools, this.plugIns.weigher);
  }

  /** Makes a change, sees it onto a persistent disk, and delivers its events even if that fails. */
  change<T>(action: () => T): T {
    try {
      const result = action();
      this.store.persistent?.commit();
      return result;
    } finally {
      this.#origin = 'here';
      this.#callbacks.deliver();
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
  refuseIfReplicated(): void {
    if (!this.hasReplicator) return;
    throw new CacheException(
      'A replicated cache has no atomic operations, since it cannot keep their promise. Use a clustered one.',
    );
  }

  #adoptExpiryPolicy(): void {
    const policy = this.configuration.getExpiryPolicy();
    this.expiry = policy === null ? undefined : new Expiry(policy, this.store.lifetimes, this.log);
  }

  #readUnder(expiry: Expiry, id: KeyId, stored: Element): Element {
    try {
      const element = this.copier.forCaller(stored);
      const deadline = expiry.afterRead(element);
      if (deadline === undefined) return element;
      this.setDeadline(id, element, deadline);
      void this.membership?.setDeadline?.(id, element, deadline);
      return element.withDeadline(deadline);
    } finally {
      this.#callbacks.deliver();
    }
  }

  #apply(write: ReadyWrite, isQuiet: boolean): void {
    const origin = this.#origin === 'elsewhere' ? 'elsewhere' : write.isLocalOnly ? 'here only' : 'here';
    const { expiry, store, copier } = this;
    this.#origin = origin;
    if (!expiry?.decides(write) || this.isDisabled) return this.#applyAsItIs(write, isQuiet);

    // What the policy does to the cache is its own doing.
    this.#origin = 'here';
    const old = store.getElement(write.id, true);
    const own = expiry.afterWrite({ ...write, value: copier.fromStored(write.value) }, old && copier.forCaller(old));
    this.#origin = origin;
    const { now } = store.lifetimes;
    const isOver = own.expiresAt < now;
    if (isOver && old === null) {
      this.#audience?.onRemove(write.id);
      this.#remove(write.id, true);
      this.holds.holder(write.id)?.release();
      return;
    }
    this.#applyAsItIs({ ...write, own, times: write.times ?? { created: now, accessed: now } }, isQuiet);
    if (isOver) store.findLive(write.id);
  }

  #applyAsItIs({ id, value, own, tags, times, prepared }: ReadyWrite, isQuiet: boolean): void {
    // Users' code may have enabled the cache since the write was made ready, or limited it in bytes.
    const isNeeded = times !== undefined || (!this.store.isPlain && !this.isDisabled);
    if (isNeeded) prepared ??= this.store.prepare(id, value);
    this.#write(id, value, own, tags, isQuiet, times === undefined ? prepared : { ...prepared!, times });
  }

  #clear(): void {
    this.watchers.onRemoveAll();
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
    if (this.watchers.all.length !== 0) this.watchers.onChange(id);
    if (!this.isDisabled) {
      const old = this.events.isHeard ? this.publisher.replaced(id) : undefined;
      const outcome = this.store.put(id, stored, own, tags, prepared);
      if (this.replication !== undefined && !isQuiet) this.#audience?.onWrite(id, outcome !== Outcome.Added);
      if (!isQuiet && outcome !== Outcome.Refused) {
        const isUpdate = outcome === Outcome.Updated;
        if (isUpdate) this.counters.updates++;
        else this.counters.puts++;
        if (this.events.isHeard) {
          const write = { id, value: stored, own, tags };
          this.publisher.written(isUpdate ? 'updated' : 'put', write, old, this.#origin === 'elsewhere');
        }
      }
    }
    if (this.holds.size !== 0) this.holds.holder(id)?.release();
  }

  #remove(id: KeyId, isQuiet: boolean): boolean {
    if (this.watchers.all.length !== 0) this.watchers.onChange(id);
    if (!isQuiet) this.#audience?.onRemove(id);
    const slot = this.store.table.find(id);
    if (slot === NONE) {
      if (!isQuiet) this.publisher.removedNothing(id, this.#origin === 'elsewhere');
      return false;
    }
    if (!isQuiet) {
      this.counters.removals++;
      this.publisher.departing('removed', slot, this.#origin === 'elsewhere');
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
    return this.change(() => {
      const stored = this.store.getElement(id, true);
      const found = stored && this.copier.forCaller(stored);
      const passed = test(found);
      if (passed) action(found);
      return [found, passed];
    });
  }
}
