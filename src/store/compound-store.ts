import { Element } from '../core/element';
import { NO_TAGS } from '../core/entry-options';
import { messageOf } from '../core/errors';
import type { History } from '../core/history';
import { type KeyId, keyOf } from '../core/keys';
import { endedAt, type Lifespan } from '../core/lifespan';
import type { Log } from '../core/logger';
import { NONE } from './columns';
import { PersistentFolder } from './disk/persistent-folder';
import { TemporaryFiles } from './disk/temporary-files';
import { EntryTable, Place } from './entry-table';
import { isDead, Lifetimes } from './lifetimes';
import { DurableLog } from './log/durable-log';
import { memoryMedium } from './log/memory-medium';
import { SegmentLog } from './log/segment-log';
import type { CallbackQueue } from './callback-queue';
import { AdvisedOrder, AdvisedPolicy, EvictionAdvice } from './policies/advised';
import { createPolicy, type PolicyChoice } from './policies/index';
import type { Policy } from './policies/policy';
import { SlotList } from './slot-list';
import type { StoreEnvironment, StoreLayout, StoreSettings } from './store-options';
import { Sweeper } from './sweeper';
import { TagIndex } from './tag-index';
import { type PersistentStore, PersistentTier } from './tiers/persistent-tier';
import { resizeSharedPools } from './tiers/pool';
import { Recency } from './tiers/recency';
import { HeapTier, SerializedTier, type TierLimits } from './tiers/tier';
import { type TieredStore, Tiers } from './tiers/tiers';
import { ValueHandler } from './value-handler';

/** What a write needs that users' code has a part in, worked out before the store is touched. */
export interface PreparedWrite {
  readonly weight: number;
  /** For the persistent tier. */
  readonly bytes: Buffer | undefined;
  /** Whether the eviction advisor wants the entry kept. */
  readonly isAdvised?: boolean;
  /** For an entry that began its life elsewhere. */
  readonly times?: { readonly created: number; readonly accessed: number };
  readonly history?: History;
}

export const enum PutOutcome {
  Added,
  /** The key was there, expired or not, and was no stale copy. */
  Updated,
  /** The entry fits no tier, and was evicted at once. */
  Refused,
}

/** For a tier that was turned off at run time. */
const DISABLED_TIER: TierLimits = { entries: Infinity, bytes: 0 };
/** Copying memory is cheap, so off-heap memory is kept tighter than files are. */
const OFF_HEAP_OVERHEAD = 1.25;
const OFF_HEAP_SPOOL_BYTES = 1024 * 1024;

/** Hears of an entry just before the store drops it of its own accord. It must not run users' code. */
export type EvictionObserver = (cause: 'expired' | 'evicted', slot: number) => void;

/**
 * The entries of one cache, over all its tiers. Keys and lifetimes stay in memory; only values move.
 *
 * A slot is good only until the next call that may run users' code. Callbacks that an operation has earned are left in
 * `callbacks`, for the caller to deliver when it has finished.
 */
export class CompoundStore implements TieredStore {
  readonly table: EntryTable;
  readonly lifetimes: Lifetimes;
  readonly tags = new TagIndex();
  readonly callbacks: CallbackQueue;
  readonly values: ValueHandler;
  readonly heap: HeapTier;
  offHeap: SerializedTier | undefined;
  disk: SerializedTier | undefined;
  /** The same as `disk`, if that is persistent. */
  readonly persistent: PersistentTier | undefined;
  recency: Recency | undefined;
  /** Whether a write can do without `prepare`. */
  canSkipPrepare = true;
  diskErrors = 0;
  readonly #advice: EvictionAdvice | undefined;
  readonly #tiers: Tiers;
  readonly #sweeper: Sweeper;
  #policyChoice: PolicyChoice = 'LRU';
  /** Whether there is only a heap, in which no code of a user's runs. Such a store takes short cuts. */
  #hasFastPath = false;
  /** The size at which `#replaceVictim` will do, or -1. */
  #replaceVictimAtSize = -1;
  #isOpen = false;

  constructor(
    private readonly layout: StoreLayout,
    private readonly environment: StoreEnvironment,
    private readonly log: Log,
    private readonly onEviction: EvictionObserver,
  ) {
    this.callbacks = environment.callbacks;
    this.values = new ValueHandler(environment.codec, log);
    this.lifetimes = new Lifetimes(environment.clock, () => this.#sweeper.wake());
    this.table = new EntryTable((capacity) => this.lifetimes.resize(capacity));
    this.#advice = layout.advisor && new EvictionAdvice(layout.advisor, log);
    this.heap = new HeapTier(this.#newPolicy(this.#policyChoice));
    this.#tiers = new Tiers(this, this.heap, log);
    const { table, lifetimes, tags, callbacks } = this;
    this.#sweeper = new Sweeper({
      table,
      lifetimes,
      callbacks,
      expire: (slot) => this.#expire(slot),
      releaseMemoryIfEmpty: () => void (table.size === 0 && this.clear()),
    });
    if (layout.persistence === 'none') return;
    const isSynchronous = layout.persistence === 'synchronous';
    const folder = new PersistentFolder(environment.directory, layout.name, isSynchronous, log);
    const files = new DurableLog(folder, layout.spoolBytes, isSynchronous, this.#onDiskError);
    const persist = (slot: number): void => (this.#tiers.persist(slot, this.persistent!), callbacks.deliver());
    const rewriteRecord = (slot: number): void => (
      this.#tiers.rewriteRecord(slot, this.persistent!, true),
      callbacks.deliver()
    );
    const persisted: PersistentStore = {
      table,
      lifetimes,
      tags,
      log,
      callbacks,
      persist,
      rewriteRecord,
      remove: (slot) => this.remove(slot),
      evict: (slot) => this.evict(slot),
      clear: () => this.clear(),
    };
    this.disk = this.persistent = this.#tiers.add(new PersistentTier(files, persisted, this.#newOrder()));
  }

  /** The first call opens the store: a persistent one takes up the entries of an earlier run. */
  configure(tuning: StoreSettings): void {
    const { heap, offHeap, disk } = tuning;
    if (!this.#isOpen) this.#recover(tuning.lifespan);
    this.#sweeper.longestPauseMillis = tuning.longestSweepPauseMillis;
    this.lifetimes.staleMillis = tuning.staleMillis;
    this.lifetimes.setDefaults(tuning.lifespan);
    if (tuning.policy !== this.#policyChoice) this.#switchPolicy(tuning.policy);
    this.values.measuring = tuning.measuring;
    this.#tiers.setWeighing(tuning.weighing);
    if (offHeap !== undefined) this.offHeap ??= this.#addOffHeap();
    if (disk !== undefined) this.disk ??= this.#addTemporaryDisk();
    if ([heap, offHeap, disk].some((limits) => typeof limits?.bytes === 'object')) this.recency ??= new Recency();
    this.canSkipPrepare = (this.persistent ?? this.recency ?? tuning.weighing ?? this.#advice) === undefined;
    this.#hasFastPath =
      this.canSkipPrepare && typeof tuning.policy === 'string' && (this.offHeap ?? this.disk) === undefined;
    this.#replaceVictimAtSize = this.#hasFastPath && heap.entries <= this.table.maxEntries ? heap.entries : -1;
    this.table.expectedSize = heap.entries + (offHeap?.entries ?? 0) + (disk?.entries ?? 0);
    this.heap.setLimits(heap);
    this.offHeap?.setLimits(offHeap ?? DISABLED_TIER);
    this.disk?.setLimits(disk ?? DISABLED_TIER);
    resizeSharedPools(this.environment.pools);
    this.#tiers.shrink();
  }

  /** The slot of an entry that has not expired, or `NONE`. An expired one is noticed, and counted if this `isUse`. */
  findLive(id: KeyId, isUse = false): number {
    this.persistent?.beforeRead(id);
    const slot = this.table.find(id);
    const { lifetimes } = this;
    if (slot === NONE || !lifetimes.areLimited) return slot;
    lifetimes.tick();
    if (!lifetimes.hasExpired(slot)) return slot;
    if (isUse) lifetimes.expiredReads++;
    this.#expire(slot);
    return NONE;
  }

  /** Reads a stale copy. That is a use for the order of eviction, but no hit. */
  getStale(id: KeyId): Element | null {
    const slot = this.findLive(id) === NONE ? this.table.find(id) : NONE;
    const value = slot === NONE ? undefined : this.#valueAt(slot);
    if (value === undefined) return null;
    const element = this.#snapshot(slot, value);
    this.#recordAccess(slot, value, false);
    return element;
  }

  /** Reads a value, as a use of it. Undefined is a miss. */
  getValue(id: KeyId): unknown {
    return this.#hasFastPath ? this.table.values[this.#access(id)] : this.#getValueFromAnyTier(id);
  }

  /** On the fast path: the slot of a live entry, whose use is noted, or `NONE`. */
  #access(id: KeyId): number {
    const { lifetimes, heap } = this;
    const slot = this.table.find(id);
    if (slot === NONE) {
      heap.policy.miss?.(id);
      return NONE;
    }
    if (lifetimes.areReadsNoted && !lifetimes.renew(slot)) {
      lifetimes.expiredReads++;
      this.#expire(slot);
      return NONE;
    }
    heap.hits++;
    heap.policy.access(slot);
    return slot;
  }

  #getValueFromAnyTier(id: KeyId): unknown {
    const slot = this.findLive(id, true);
    if (slot === NONE) this.heap.policy.miss?.(id);
    const value = slot === NONE ? undefined : this.#valueAt(slot);
    if (value === undefined) return undefined;
    this.lifetimes.touch(slot);
    this.#recordAccess(slot, value);
    return value;
  }

  /** The same, as a snapshot. A quiet read is no use of the entry, and leaves it where it is. */
  getElement(id: KeyId, isQuiet: boolean): Element | null {
    // The element tells when it was read, even where no deadline needs the clock.
    if (!isQuiet && !this.lifetimes.areLimited) this.lifetimes.tick();
    if (isQuiet || !this.#hasFastPath) return this.#getElementFromAnyTier(id, isQuiet);
    const slot = this.#access(id);
    return slot === NONE ? null : this.#snapshot(slot, this.table.values[slot], id === 0 ? 0 : id);
  }

  #getElementFromAnyTier(id: KeyId, isQuiet: boolean): Element | null {
    const slot = this.findLive(id, !isQuiet);
    if (slot === NONE && !isQuiet) this.heap.policy.miss?.(id);
    const value = slot === NONE ? undefined : this.#valueAt(slot);
    if (value === undefined) return null;
    if (isQuiet) return this.#snapshot(slot, value);
    this.lifetimes.touch(slot);
    const element = this.#snapshot(slot, value);
    this.#recordAccess(slot, value);
    return element;
  }

  /** Runs users' code, and may throw. */
  prepare(id: KeyId, value: unknown): PreparedWrite {
    const { values, persistent } = this;
    const bytes = persistent?.log.isSynchronous ? values.encodeOrThrow(value) : persistent && values.encode(value);
    return { weight: values.weigh(id, value), bytes, isAdvised: this.#advice?.ask(id, value) };
  }

  /** @throws CacheException if a synchronous write fails, which changes nothing. */
  put(
    id: KeyId,
    value: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
    prepared?: PreparedWrite,
  ): PutOutcome {
    const { table } = this;
    this.lifetimes.tick();
    const found = table.find(id);
    if (found !== NONE || table.size !== this.#replaceVictimAtSize || prepared !== undefined) {
      return this.#putInAnyTier(found, id, value, own, tags, prepared);
    }
    this.#replaceVictim(id, value, own, tags);
    return PutOutcome.Added;
  }

  #putInAnyTier(
    found: number,
    id: KeyId,
    value: unknown,
    own: Lifespan | undefined,
    tags: readonly string[],
    prepared?: PreparedWrite,
  ): PutOutcome {
    const { table } = this;
    const { now } = this.lifetimes;
    while (found === NONE && table.size >= table.maxEntries && this.#tiers.evictColdest()) found = table.find(id);
    const slot = found === NONE ? table.allocate(id) : found;
    const outcome = found === NONE || this.lifetimes.isStale(slot) ? PutOutcome.Added : PutOutcome.Updated;
    if (prepared === undefined) this.lifetimes.start(slot, own, now, now);
    else this.#beginPrepared(slot, own, tags, prepared);
    const { history } = this.lifetimes;
    if (!history.isEmpty || prepared !== undefined) history.set(slot, prepared?.history);
    this.tags.set(slot, tags);
    const weight = prepared === undefined ? 0 : prepared.weight + this.values.weighTags(tags);
    const isKept = found === NONE ? this.#tiers.admit(slot, value, weight) : this.#tiers.rewrite(slot, value, weight);
    return isKept ? outcome : PutOutcome.Refused;
  }

  remove(slot: number): void {
    this.#tiers.removeFromTier(slot);
    this.persistent?.removeRecord(slot);
    this.#advice?.set(slot, false);
    this.lifetimes.end(slot);
    this.tags.set(slot, NO_TAGS);
    this.table.free(slot);
  }

  /** Moves an entry's deadline. A persistent record follows at once if it is sooner, and otherwise in a while. */
  setDeadline(slot: number, deadline: number): void {
    const { lifetimes, persistent } = this;
    if (lifetimes.isStale(slot)) return;
    const isSooner = deadline < lifetimes.deadline(slot);
    lifetimes.start(slot, endedAt(lifetimes.own(slot), deadline), lifetimes.created(slot), lifetimes.accessed(slot));
    if (lifetimes.hasExpired(slot)) this.#expire(slot);
    if (persistent === undefined || this.table.places[slot] === Place.Free) return;
    if (isSooner) this.#tiers.rewriteRecord(slot, persistent);
    else persistent.noteLaterDeadline(slot);
  }

  evict(slot: number): void {
    this.#announceLeaving(slot);
    this.remove(slot);
  }

  #expire(slot: number): void {
    const { lifetimes } = this;
    if (lifetimes.staleMillis === 0 || isDead(lifetimes, slot)) return this.evict(slot);
    if (lifetimes.isStale(slot)) return;
    this.onEviction('expired', slot);
    lifetimes.markStale(slot);
  }

  /** A stale copy has been announced already. */
  #announceLeaving(slot: number): void {
    if (!this.lifetimes.hasExpired(slot)) this.onEviction('evicted', slot);
    else if (!this.lifetimes.isStale(slot)) this.onEviction('expired', slot);
  }

  #snapshot(slot: number, value: unknown, id = this.table.ids[slot]!): Element {
    const { lifetimes } = this;
    return Element.snapshot(
      keyOf(id),
      value,
      lifetimes.own(slot),
      lifetimes.defaults,
      this.tags.of(slot),
      lifetimes.created(slot),
      lifetimes.accessed(slot),
      lifetimes.clock,
      lifetimes.history.version(slot),
      lifetimes.history.hitCount(slot),
    );
  }

  /** For an entry that is about to go: a way to get its snapshot afterwards, when users' code may run. */
  lazySnapshot(slot: number): () => Element {
    const element = this.#snapshot(slot, null);
    const value = this.#tiers.lazyValue(slot);
    return () => element.withValue(value());
  }

  idsInEvictionOrder(): KeyId[] {
    return this.#tiers.inEvictionOrder().map((slot) => this.table.ids[slot]!);
  }

  /** Returns false if the heap has no room for the entry. */
  warm(id: KeyId): boolean {
    const slot = this.findLive(id);
    return slot === NONE || this.table.places[slot] <= Place.Heap || this.#tiers.warm(slot);
  }

  /** Weighs a value on the heap again, and makes room if it has grown. */
  reweigh(id: KeyId): void {
    const slot = this.findLive(id);
    if (this.values.weighing !== undefined && this.table.places[slot] === Place.Heap) this.#tiers.reweigh(slot);
  }

  evictExpired(): void {
    this.#sweeper.sweepAll();
  }

  /** Hands all that waits for the disk to the operating system, and with `emptyHeap` all that is on the heap too. */
  flush(emptyHeap: boolean): void {
    if (emptyHeap) this.#tiers.emptyHeap();
    if (this.persistent !== undefined) this.persistent.flush();
    else this.disk?.log.writeSpool();
  }

  clear(): void {
    this.#sweeper.stop();
    this.#tiers.clear();
    this.#advice?.clear();
    this.tags.clear();
    this.recency?.clear();
    this.table.clear();
  }

  close(): void {
    this.#tiers.close();
    this.clear();
    resizeSharedPools(this.environment.pools);
  }

  #recover(defaults: Lifespan): void {
    this.#isOpen = true;
    this.lifetimes.setDefaults(defaults);
    this.persistent?.recover();
  }

  #valueAt(slot: number): unknown {
    const value = this.table.values[slot];
    return value !== undefined ? value : this.#tiers.fetch(slot);
  }

  #recordAccess(slot: number, value: unknown, isHit = true): void {
    const place = this.table.places[slot];
    this.recency?.touch(slot);
    if (place > Place.Heap) return this.#tiers.promote(slot, value, isHit);
    if (isHit) this.heap.hits++;
    if (place === Place.Heap) this.heap.policy.access(slot);
  }

  /** The commonest write of all, in short: a new key takes the victim's slot, in a full cache that has only a heap. */
  #replaceVictim(id: KeyId, value: unknown, own: Lifespan | undefined, tags: readonly string[]): void {
    const { table, lifetimes } = this;
    const { policy } = this.heap;
    const slot = policy.victim();
    this.#announceLeaving(slot);
    policy.remove(slot);
    table.reassign(slot, id);
    table.values[slot] = value;
    lifetimes.start(slot, own, lifetimes.now, lifetimes.now);
    if (!lifetimes.history.isEmpty) lifetimes.history.set(slot, undefined);
    this.tags.set(slot, tags);
    policy.add(slot);
  }

  #beginPrepared(
    slot: number,
    own: Lifespan | undefined,
    tags: readonly string[],
    { bytes, times, history, isAdvised = false }: PreparedWrite,
  ): void {
    const { table, lifetimes } = this;
    const [created, accessed] = [times?.created ?? lifetimes.now, times?.accessed ?? lifetimes.now];
    try {
      this.persistent?.record(slot, bytes, { id: table.ids[slot]!, created, own, tags, version: history?.version });
    } catch (error) {
      if (table.places[slot] === Place.Free) table.free(slot);
      throw error;
    }
    this.#advice?.set(slot, isAdvised);
    if (accessed !== created) this.persistent?.noteRead(slot);
    lifetimes.start(slot, own, created, accessed);
    this.recency?.touch(slot);
  }

  #addOffHeap(): SerializedTier {
    const warn = (error: unknown): void => this.log.warnOnce('offHeap', `Off-heap memory failed: ${messageOf(error)}.`);
    const segments = new SegmentLog(memoryMedium, OFF_HEAP_SPOOL_BYTES, warn, OFF_HEAP_OVERHEAD);
    return this.#tiers.add(new SerializedTier(Place.OffHeap, segments, this.#newOrder()));
  }

  #addTemporaryDisk(): SerializedTier {
    const files = new TemporaryFiles(this.environment.directory, this.layout.name);
    const segments = new SegmentLog(files, this.layout.spoolBytes, this.#onDiskError);
    return this.#tiers.add(new SerializedTier(Place.Disk, segments, this.#newOrder()));
  }

  #newOrder(): SlotList {
    return this.#advice === undefined ? new SlotList(this.table) : new AdvisedOrder(this.table, this.#advice);
  }

  /** A user's policy cannot keep two orders, so it does not hear of the entries that the advisor wants kept. */
  #newPolicy(choice: PolicyChoice): Policy {
    const make = (each: PolicyChoice): Policy => createPolicy(each, this.table, this.callbacks, this.log);
    if (this.#advice === undefined) return make(choice);
    return new AdvisedPolicy(this.table, this.#advice, make(choice), make(typeof choice === 'string' ? choice : 'LRU'));
  }

  /** The new policy starts from the old one's order or, if it goes by writes, from their times. */
  #switchPolicy(choice: PolicyChoice): void {
    const { heap, lifetimes } = this;
    const old = heap.policy;
    const slots = old.toArray();
    old.clear();
    heap.policy = this.#newPolicy(choice);
    this.#policyChoice = choice;
    if (heap.policy.ordersByWrite && !old.ordersByWrite) {
      slots.sort((a, b) => lifetimes.created(a) - lifetimes.created(b) || a - b);
    }
    for (const slot of slots) heap.policy.add(slot);
  }

  readonly #onDiskError = (error: unknown): void => {
    this.diskErrors++;
    const consequence = 'The cache carries on, and may lose entries. Further errors are only counted, in disk.errors.';
    this.log.warnOnce('disk', `The disk tier failed: ${messageOf(error)}. ${consequence}`, { err: error });
  };
}
