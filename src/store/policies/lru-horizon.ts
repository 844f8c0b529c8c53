/**
 * Tells which keys an LRU cache of some size would hold, without keeping them.
 *
 * Uses are numbered, and a ring has a bit for each, which is set while that use is its key's last. LRU holds the keys of the newest
 * set bits, which are those after the **horizon**. The ring has at least 32 uses for each entry. A key that has gone unused for longer counts
 * as evicted, which is wrong only where LRU misses less than one read in 32.
 */
export class LruHorizon {
  readonly #bits: Int32Array;
  readonly #mask: number;
  #horizon: number;
  #count = 0;

  /** It begins empty, after the use `now`. */
  constructor(size: number, now: number) {
    this.#bits = new Int32Array(2 ** Math.ceil(Math.log2(size + 1)));
    this.#mask = this.#bits.length * 32 - 1;
    this.#horizon = now;
  }

  /** Takes out the key that was last used then. Returns whether LRU held it. */
  take(lastUse: number): boolean {
    return ((lastUse - this.#horizon) | 0) > 0 && this.#clear(lastUse);
  }

  /** For each use in turn. `size` is that of the cache, at least 1. */
  add(use: number, size: number): void {
    if ((use - this.#horizon) >>> 0 > this.#mask) this.#clear((this.#horizon = (this.#horizon + 1) | 0));
    while (this.#count >= size) this.#evictOldest();
    this.#bits[(use & this.#mask) >>> 5] |= 1 << use;
    this.#count++;
  }

  #evictOldest(): void {
    for (let use = (this.#horizon + 1) | 0; ; use = ((use | 31) + 1) | 0) {
      const later = this.#bits[(use & this.#mask) >>> 5] >>> use;
      if (later !== 0) return void this.#clear((this.#horizon = (use + 31 - Math.clz32(later & -later)) | 0));
    }
  }

  #clear(use: number): boolean {
    const at = (use & this.#mask) >>> 5;
    if (((this.#bits[at] >>> use) & 1) === 0) return false;
    this.#bits[at] ^= 1 << use;
    this.#count--;
    return true;
  }
}
