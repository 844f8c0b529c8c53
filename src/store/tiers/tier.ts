import { resized, grownCapacity } from '../columns';
import type { Place } from '../entry-table';
import { RECORD_HEAD } from '../log/record';
import type { SegmentLog } from '../log/segment-log';
import type { Policy } from '../policies/policy';
import type { SlotList } from '../slot-list';
import { Capacity } from './capacity';
import { Pool, type PoolMember } from './pool';

/** `Infinity` is no limit. */
export interface TierLimits {
  readonly entries: number;
  /** A number, or a pool that is shared with other caches. */
  readonly bytes: number | Pool;
}

/** Moves entries on a tier's behalf, when its pool needs room. */
export interface TierEvictor {
  victimLastUseOf(tier: Tier): number;
  demoteOrEvictOne(tier: Tier): boolean;
  shrink(): void;
}

/** One level of a store: how full it is, and how full it may be. */
export abstract class Tier implements PoolMember {
  hits = 0;
  abstract readonly entries: number;
  abstract readonly bytes: number;
  /** Undefined without a limit in bytes. */
  pool: Pool | undefined;
  evictor!: TierEvictor;
  readonly #entries = new Capacity();

  setLimits({ entries, bytes }: TierLimits): void {
    this.#entries.setLimit(entries, this.entries);
    const pool = typeof bytes !== 'number' ? bytes : bytes === Infinity ? undefined : new Pool(() => bytes);
    if (pool !== this.pool) {
      this.pool?.leave(this);
      pool?.join(this);
      this.pool = pool;
    }
    pool?.resize();
  }

  /** The size of the largest entry that it can take. */
  get maxBytes(): number {
    return this.pool?.limit ?? Infinity;
  }

  /** Whether a write has to make room before it returns. */
  get isOverfull(): boolean {
    return this.#entries.isOverCeiling(this.entries) || (this.pool !== undefined && this.pool.isOverfull);
  }

  get hasTooManyEntries(): boolean {
    return this.entries > this.#entries.limit;
  }

  /** Whether a limit was lowered, and has not been reached yet. */
  get isShrinking(): boolean {
    return this.hasTooManyEntries || (this.pool?.isShrinking ?? false);
  }

  hasRoomFor(bytes: number): boolean {
    return this.entries < this.#entries.limit && (this.pool?.hasRoomFor(bytes) ?? true);
  }

  lowerCeilings(): void {
    this.#entries.lowerCeiling(this.entries);
    this.pool?.lowerCeiling();
  }

  victimLastUse(): number {
    return this.evictor.victimLastUseOf(this);
  }

  demoteOrEvictOne(): boolean {
    return this.evictor.demoteOrEvictOne(this);
  }

  shrink(): void {
    this.evictor.shrink();
  }
}

/** Values as they are, in the table's column. */
export class HeapTier extends Tier {
  entries = 0;
  bytes = 0;
  #weights = new Float64Array(0);

  constructor(public policy: Policy) {
    super();
  }

  /** A slot below the heap has that of its tags at most. In a cache that weighs nothing, all have 0. */
  weightOf(slot: number): number {
    return this.#weights[slot] ?? 0;
  }

  setWeight(slot: number, weight: number): void {
    if (weight === 0 && this.bytes === 0) return;
    if (slot >= this.#weights.length) this.#weights = resized(this.#weights, grownCapacity(slot));
    const growth = weight - this.weightOf(slot);
    this.bytes += growth;
    this.pool?.addBytes(this, growth);
    this.#weights[slot] = weight;
  }

  clear(): void {
    this.policy.clear();
    this.pool?.addBytes(this, -this.bytes);
    this.entries = this.bytes = 0;
    this.#weights = new Float64Array(0);
  }
}

/** Values as bytes, in a log. The entry that came down longest ago is the first to leave. */
export class SerializedTier<Log extends SegmentLog = SegmentLog> extends Tier {
  /** `order` has the entries that are served from here. */
  constructor(
    readonly place: Place,
    readonly log: Log,
    readonly order: SlotList,
  ) {
    super();
    log.onGrowth = (bytes) => this.pool?.addBytes(this, bytes);
  }

  get entries(): number {
    return this.log.count;
  }

  get bytes(): number {
    return this.log.liveBytes;
  }

  /** Makes a record for a slot that has none here. Returns false if it is too large, or cannot be written. */
  tryWrite(slot: number, value: Buffer): boolean {
    return RECORD_HEAD + value.length <= this.maxBytes && this.log.append(slot, value);
  }

  /** The entry is no longer served from here. */
  remove(slot: number): void {
    this.order.unlink(slot);
    this.log.release(slot);
  }

  clear(): void {
    this.order.clear();
    this.log.clear();
  }

  close(): void {
    this.log.close();
  }
}
