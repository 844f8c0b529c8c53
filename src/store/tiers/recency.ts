import { shared } from '../../core/copies';
import { resized, grownCapacity } from '../columns';

const uses = shared('uses of entries', () => ({ count: 0 }));

/** The order in which entries were last used, across all caches. Only a cache that shares a pool keeps it. */
export class Recency {
  #lastUse = new Float64Array(0);

  touch(slot: number): void {
    if (slot >= this.#lastUse.length) this.#lastUse = resized(this.#lastUse, grownCapacity(slot));
    this.#lastUse[slot] = ++uses.count;
  }

  of(slot: number): number {
    return this.#lastUse[slot] ?? 0;
  }

  clear(): void {
    this.#lastUse = new Float64Array(0);
  }
}
