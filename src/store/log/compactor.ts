import type { Segment } from './segment';

/** What compaction needs of its log. */
export interface CompactableLog<S extends Segment> {
  readonly segments: ReadonlyMap<number, S>;
  readonly liveBytes: number;
  readonly totalBytes: number;
  /** The length of the slot's record if it is in that segment, and otherwise 0. */
  lengthIn(segment: S, slot: number): number;
  /** Sees to it that nothing more is written to the segment. Like the two below, it returns false if the medium fails. */
  seal(segment: S): boolean;
  move(slot: number): boolean;
  retire(segment: S): boolean;
}

/** Keeps a small log from being compacted at every write. */
const SLACK_BYTES = 16 * 1024;
/** What a step is charged, in bytes, for moving a record of any size and for passing over a dead one. */
const MOVE_COST = 512;
const SKIP_COST = 4;

/** Wins back the room of dead records: the emptiest segment's live ones are written again, a few at a time. */
export class Compactor<S extends Segment> {
  /** The segment being emptied. */
  victim: S | undefined;
  /** Segments to be emptied next, however full they are. */
  readonly urgent = new Set<S>();
  #cursor = 0;

  /** Compaction begins when the segments take `mostOverhead` times the room of the live records. */
  constructor(
    private readonly log: CompactableLog<S>,
    private readonly maxOverhead: number,
  ) {}

  get isDue(): boolean {
    if (this.victim !== undefined || this.urgent.size !== 0) return true;
    return this.log.totalBytes > this.log.liveBytes * this.maxOverhead + SLACK_BYTES;
  }

  /** Does about `budget` bytes of work. Returns false if the medium failed. */
  step(budget: number): boolean {
    while (budget > 0 && this.isDue) {
      if (this.victim === undefined && !this.#choose()) return false;
      const victim = this.victim!;
      if (this.#cursor < victim.slots.length && victim.liveBytes > 0) {
        const slot = victim.slots[this.#cursor];
        const length = this.log.lengthIn(victim, slot);
        if (length > 0 && !this.log.move(slot)) return false;
        this.#cursor++;
        budget -= length > 0 ? length + MOVE_COST : SKIP_COST;
      } else {
        if (!this.log.retire(victim)) return false;
        this.victim = undefined;
        budget -= victim.size / 32;
      }
    }
    return true;
  }

  #choose(): boolean {
    let emptiest: S | undefined;
    const fill = (segment: S): number => (segment.size === 0 ? 1 : segment.liveBytes / segment.size);
    for (const segment of this.urgent.size === 0 ? this.log.segments.values() : this.urgent) {
      if (emptiest === undefined || fill(segment) < fill(emptiest)) emptiest = segment;
    }
    if (emptiest === undefined || !this.log.seal(emptiest)) return false;
    this.victim = emptiest;
    this.#cursor = 0;
    return true;
  }
}
