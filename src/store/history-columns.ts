import { DEFAULT_VERSION, type History } from '../core/history';
import { resized } from './columns';

/** Each entry's version and hit count. Neither column exists until something needs it. */
export class HistoryColumns {
  /** While it is, a plain write has nothing to reset. */
  isEmpty = true;
  #versions: Float64Array | undefined;
  #hitCounts: Float64Array | undefined;
  #capacity = 0;

  /** For each write. Without a `history`, the entry has that of a new one. */
  set(slot: number, history: History | undefined): void {
    const version = history?.version ?? DEFAULT_VERSION;
    const hitCount = history?.hitCount ?? 0;
    if (version !== DEFAULT_VERSION && this.#versions === undefined) {
      this.#versions = new Float64Array(this.#capacity).fill(DEFAULT_VERSION);
      this.isEmpty = false;
    }
    if (hitCount !== 0) this.countHitsFromNow();
    if (this.#versions !== undefined) this.#versions[slot] = version;
    if (this.#hitCounts !== undefined) this.#hitCounts[slot] = hitCount;
  }

  countHitsFromNow(): void {
    this.#hitCounts ??= new Float64Array(this.#capacity);
    this.isEmpty = false;
  }

  noteHit(slot: number): void {
    if (this.#hitCounts !== undefined) this.#hitCounts[slot]++;
  }

  version(slot: number): number {
    return this.#versions === undefined ? DEFAULT_VERSION : this.#versions[slot];
  }

  hitCount(slot: number): number {
    return this.#hitCounts === undefined ? 0 : this.#hitCounts[slot];
  }

  resize(capacity: number): void {
    if (this.#versions !== undefined)
      this.#versions = resized(this.#versions, capacity).fill(DEFAULT_VERSION, this.#capacity);
    if (this.#hitCounts !== undefined) this.#hitCounts = resized(this.#hitCounts, capacity);
    this.#capacity = capacity;
  }
}
