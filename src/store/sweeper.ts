import { BackgroundTask, startSlice } from '../core/clock';
import { type EntryTable, Place } from './entry-table';
import { BLOCK_BITS, type Lifetimes } from './lifetimes';
import type { CallbackQueue } from './callback-queue';

/** What the sweep needs of its store. */
export interface SweepableStore {
  readonly table: EntryTable;
  readonly lifetimes: Lifetimes;
  readonly callbacks: CallbackQueue;
  /** Drops an entry that has expired, unless it stays as a stale copy. */
  expire(slot: number): void;
  releaseMemoryIfEmpty(): void;
}

const SHORTEST_PAUSE_MILLIS = 1000;
/** The pause grows with the table, so that sweeping takes about the same small share of the time at any size. */
const SLOTS_PER_MILLI_OF_PAUSE = 1000;
const MAX_BLOCKS_PER_SLICE = 32;

/** Frees expired entries that nobody reads, a few blocks of slots in each turn of the event loop. */
export class Sweeper {
  longestPauseMillis = Infinity;
  readonly #task = new BackgroundTask(() => this.#runSlice());
  #nextBlock = 0;

  constructor(private readonly store: SweepableStore) {}

  /** Sees to it that a sweep will come. */
  wake(): void {
    if (!this.#task.isScheduled) this.#task.schedule(this.#pause());
  }

  stop(): void {
    this.#task.cancel();
  }

  sweepAll(): void {
    const { lifetimes } = this.store;
    lifetimes.tick();
    for (let block = 0; block < lifetimes.earliest.length; block++) this.#sweep(block);
  }

  #runSlice(): void {
    const { lifetimes } = this.store;
    const isTimeUp = startSlice();
    lifetimes.tick();
    for (let swept = 0; this.#nextBlock < lifetimes.earliest.length;) {
      if (this.#sweep(this.#nextBlock++) && (++swept === MAX_BLOCKS_PER_SLICE || isTimeUp())) {
        // A listener's put may have asked for a later turn.
        this.#task.cancel();
        if (lifetimes.earliest.length > 0) this.#task.schedule(0);
        return;
      }
    }
    this.#nextBlock = 0;
    this.store.releaseMemoryIfEmpty();
    if (lifetimes.earliest.some((deadline) => deadline !== Infinity)) this.#task.repeat(this.#pause());
  }

  #pause(): number {
    const pause = Math.max(SHORTEST_PAUSE_MILLIS, this.store.table.end / SLOTS_PER_MILLI_OF_PAUSE);
    return Math.min(pause, this.longestPauseMillis);
  }

  /** Returns whether the block had to be looked into. */
  #sweep(block: number): boolean {
    const { table, lifetimes } = this.store;
    const { now } = lifetimes;
    if (!(now > lifetimes.earliest[block])) return false;
    let earliest = Infinity;
    const end = Math.min((block + 1) << BLOCK_BITS, table.end);
    for (let slot = block << BLOCK_BITS; slot < end; slot++) {
      if (table.places[slot] === Place.Free) continue;
      const deadline = lifetimes.deadline(slot);
      if (now > deadline) this.store.expire(slot);
      if (lifetimes.isStale(slot)) earliest = Math.min(earliest, deadline + lifetimes.staleMillis);
      else if (now <= deadline) earliest = Math.min(earliest, deadline);
    }
    lifetimes.earliest[block] = earliest;
    this.store.callbacks.deliver();
    return true;
  }
}
