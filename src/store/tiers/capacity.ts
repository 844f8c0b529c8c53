/**
 * A tier's limit. When it is lowered by a lot, what is over cannot all leave in one go without stalling the process. So
 * writes are held to a ceiling, which comes down to the limit as the excess leaves.
 */
export class Capacity {
  #limit = Infinity;
  #ceiling = Infinity;

  get limit(): number {
    return this.#limit;
  }

  setLimit(limit: number, used: number): void {
    this.#limit = limit;
    this.lowerCeiling(used);
  }

  lowerCeiling(used: number): void {
    this.#ceiling = Math.max(this.#limit, used);
  }

  isOverCeiling(used: number): boolean {
    return used > this.#ceiling;
  }
}
