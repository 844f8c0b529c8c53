import type { TierStatistics } from '../core/statistics';
import { Capacity } from './capacity';
import type { Place } from './entry-table';
import type { SegmentLog } from './log/segment-log';
import type { Policy } from './policies/policy';
import type { SlotList } from './slot-list';

/** `Infinity` is no limit. */
export interface TierLimits {
  readonly entries: number;
}

/** One level of a store: how full it is, and how full it may be. */
export abstract class Tier {
  hits = 0;
  abstract readonly entries: number;
  abstract readonly bytes: number;
  readonly #entries = new Capacity();

  setLimits(limits: TierLimits): void {
    this.#entries.setLimit(limits.entries, this.entries);
  }

  /** Whether a write has to make room before it returns. */
  get isOverfull(): boolean {
    return this.#entries.isOverCeiling(this.entries);
  }

  /** Whether a limit was lowered, and has not been reached yet. */
  get isShrinking(): boolean {
    return this.entries > this.#entries.limit;
  }

  lowerCeilings(): void {
    this.#entries.lowerCeiling(this.entries);
  }

  statistics(): TierStatistics {
    return { hits: this.hits, entries: this.entries, bytes: this.bytes };
  }
}

/** Values as they are, in the table's column. */
export class HeapTier extends Tier {
  entries = 0;
  bytes = 0;

  constructor(public policy: Policy) {
    super();
  }
}

/** Values as bytes, in a log. The entry that came down longest ago is the first to leave. */
export class SerializedTier extends Tier {
  constructor(
    readonly place: Place,
    readonly log: SegmentLog,
    readonly order: SlotList,
  ) {
    super();
  }

  get entries(): number {
    return this.log.count;
  }

  get bytes(): number {
    return this.log.liveBytes;
  }
}
