import type { Clock } from '../core/clock';
import { Element } from '../core/element';
import { NO_TAGS } from '../core/entry-options';
import { messageOf } from '../core/errors';
import { type KeyId, keyOf } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { Log } from '../core/logger';
import type { ValueCodec } from './codec/value-codec';
import { NONE } from './columns';
import type { DiskDirectory } from './disk/disk-directory';
import { TemporaryFiles } from './disk/temporary-files';
import { EntryTable, Place } from './entry-table';
import { Lifetimes } from './lifetimes';
import { SegmentLog } from './log/segment-log';
import type { Notices } from './notices';
import { createPolicy, type PolicyChoice } from './policies';
import { SlotList } from './slot-list';
import { type Swept, Sweeper } from './sweeper';
import { TagIndex } from './tag-index';
import { HeapTier, SerializedTier, type TierLimits } from './tier';
import { type Tiered, Tiers } from './tiers';

/** What the stores of one manager share. */
export interface StoreEnvironment {
  readonly clock: Clock;
  readonly codec: ValueCodec;
  readonly directory: DiskDirectory;
  readonly notices: Notices;
}

/** What is fixed for a store's life. */
export interface StoreLayout {
  readonly name: string;
  readonly disk: 'none' | 'temporary';
  readonly spoolBytes: number;
}

/** What may change while it runs. */
export interface StoreTuning {
  readonly lifespan: Lifespan;
  readonly policy: PolicyChoice;
  readonly heap: TierLimits;
  readonly disk: TierLimits;
  readonly longestSweepPauseMillis: number;
}

/** Hears of an entry just before the store drops it of its own accord. It must not run users' code. */
export type DepartureObserver = (cause: 'expired' | 'evicted', slot: number) => void;

/**
 * The entries of one cache, over all its tiers. Keys and lifetimes stay in memory; only values move.
 *
 * A slot is good only until the next call that may run users' code. Callbacks that an operation has earned are left in
 * `notices`, for the caller to deliver when it has finished.
 */
export class CompoundStore implements Swept, Tiered {
  readonly table: EntryTable;
  readonly lifetimes: Lifetimes;
  readonly notices: Notices;
  readonly codec: ValueCodec;
  readonly heap: HeapTier;
  readonly disk: SerializedTier | undefined;
  diskErrors = 0;
  readonly #tiers: Tiers;
  readonly #tags = new TagIndex();
  readonly #sweeper = new Sweeper(this);
  #policyChoice: PolicyChoice = 'LRU';

  constructor(
    layout: StoreLayout,
    environment: StoreEnvironment,
    readonly log: Log,
    private readonly onDeparture: DepartureObserver,
  ) {
    this.notices = environment.notices;
    this.codec = environment.codec;
    this.lifetimes = new Lifetimes(environment.clock, () => this.#sweeper.wake());
    this.table = new EntryTable((capacity) => this.lifetimes.resize(capacity));
    this.heap = new HeapTier(createPolicy(this.#policyChoice, this.table, this.notices, log));
    if (layout.disk === 'temporary') {
      const files = new TemporaryFiles(environment.directory, layout.name);
      const segments = new SegmentLog(files, layout.spoolBytes, (error) => this.#onDiskError(error));
      this.disk = new SerializedTier(Place.Disk, segments, new SlotList(this.table));
    }
    this.#tiers = new Tiers(this, this.heap, this.disk === undefined ? [] : [this.disk]);
  }

  tune(tuning: StoreTuning): void {
    this.#sweeper.longestPauseMillis = tuning.longestSweepPauseMillis;
    this.lifetimes.setDefaults(tuning.lifespan);
    if (tuning.policy !== this.#policyChoice) this.#switchPolicy(tuning.policy);
    this.table.expectedSize = tuning.heap.entries + (this.disk === undefined ? 0 : tuning.disk.entries);
    this.heap.setLimits(tuning.heap);
    this.disk?.setLimits(tuning.disk);
    this.#tiers.shrink();
  }

  /** The slot of an entry that has not expired, or `NONE`. An expired one is dropped. */
  findLive(id: KeyId): number {
    const slot = this.table.find(id);
    const { lifetimes } = this;
    if (slot === NONE || !lifetimes.areLimited || lifetimes.tick() <= lifetimes.deadline(slot)) return slot;
    this.evict(slot);
    return NONE;
  }

  /** Reads a value, as a use of it. Undefined is a miss. */
  getValue(id: KeyId): unknown {
    const slot = this.findLive(id);
    const value = slot === NONE ? undefined : this.#valueAt(slot);
    if (value === undefined) return undefined;
    this.lifetimes.touch(slot);
    this.#noteUse(slot, value);
    return value;
  }

  /** The same, as a snapshot. A quiet read is no use of the entry, and leaves it where it is. */
  getElement(id: KeyId, isQuiet: boolean): Element | null {
    const slot = this.findLive(id);
    const value = slot === NONE ? undefined : this.#valueAt(slot);
    if (value === undefined) return null;
    if (isQuiet) return this.snapshot(slot, value);
    this.lifetimes.touch(slot);
    const element = this.snapshot(slot, value);
    this.#noteUse(slot, value);
    return element;
  }

  /** Returns whether the key was there, expired or not. */
  put(id: KeyId, value: unknown, own: Lifespan | undefined, tags: readonly string[]): boolean {
    const now = this.lifetimes.tick();
    const found = this.table.find(id);
    const slot = found === NONE ? this.table.allocate(id) : found;
    this.lifetimes.start(slot, own, now, now);
    this.#tags.set(slot, tags);
    if (found === NONE) this.#tiers.admit(slot, value);
    else this.#tiers.rewrite(slot, value);
    return found !== NONE;
  }

  remove(slot: number): void {
    this.#tiers.leave(slot);
    this.lifetimes.end(slot);
    this.#tags.set(slot, NO_TAGS);
    this.table.free(slot);
  }

  evict(slot: number): void {
    this.onDeparture(this.lifetimes.hasExpired(slot) ? 'expired' : 'evicted', slot);
    this.remove(slot);
  }

  snapshot(slot: number, value: unknown): Element {
    const { lifetimes } = this;
    return Element.snapshot(
      keyOf(this.table.ids[slot]!),
      value,
      lifetimes.own(slot),
      lifetimes.defaults,
      this.#tags.of(slot),
      lifetimes.created(slot),
      lifetimes.accessed(slot),
    );
  }

  /** For an entry that is about to go: a way to get its snapshot afterwards, when users' code may run. */
  salvage(slot: number): () => Element {
    const element = this.snapshot(slot, null);
    const value = this.#tiers.salvage(slot);
    return () => element.withValue(value());
  }

  slotsTagged(tag: string): number[] {
    return this.#tags.slotsWith(tag);
  }

  isOnHeap(id: KeyId): boolean {
    return this.table.values[this.table.find(id)] !== undefined;
  }

  isOnDisk(id: KeyId): boolean {
    return this.disk?.log.has(this.table.find(id)) ?? false;
  }

  evictExpired(): void {
    this.#sweeper.sweepAll();
  }

  /** Hands all that waits for the disk to the operating system, and with `emptyHeap` all that is on the heap too. */
  flush(emptyHeap: boolean): void {
    if (emptyHeap) this.#tiers.emptyHeap();
    this.disk?.log.writeSpool();
  }

  clear(): void {
    this.#sweeper.stop();
    this.#tiers.clear();
    this.#tags.clear();
    this.table.clear();
  }

  releaseMemoryIfEmpty(): void {
    if (this.table.size === 0) this.clear();
  }

  close(): void {
    this.disk?.log.close();
    this.clear();
  }

  #valueAt(slot: number): unknown {
    const value = this.table.values[slot];
    return value !== undefined ? value : this.#tiers.fetch(slot);
  }

  #noteUse(slot: number, value: unknown): void {
    const place = this.table.places[slot];
    if (place > Place.Heap) return this.#tiers.promote(slot, value);
    this.heap.hits++;
    if (place === Place.Heap) this.heap.policy.access(slot);
  }

  /** The new policy starts from the old one's order or, if it goes by writes, from their times. */
  #switchPolicy(choice: PolicyChoice): void {
    const { heap, lifetimes } = this;
    const old = heap.policy;
    const slots = old.toArray();
    old.clear();
    heap.policy = createPolicy(choice, this.table, this.notices, this.log);
    this.#policyChoice = choice;
    if (heap.policy.ordersByWrite && !old.ordersByWrite) {
      slots.sort((a, b) => lifetimes.created(a) - lifetimes.created(b) || a - b);
    }
    for (const slot of slots) heap.policy.add(slot);
  }

  #onDiskError(error: unknown): void {
    this.diskErrors++;
    const consequence = 'The cache carries on, and may lose entries. Further errors are only counted, in disk.errors.';
    this.log.warnOnce('disk', `The disk tier failed: ${messageOf(error)}. ${consequence}`, { err: error });
  }
}
