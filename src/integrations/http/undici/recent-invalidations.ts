const MOST_URLS = 10_000;

/**
 * Tells whether a URL was invalidated since a request for it began. A watch on the cache cannot start that early: undici
 * says nothing of a response that it will not store, so nobody would stop the watch.
 */
export class RecentInvalidations {
  /** How many there have been. It serves as a clock. */
  count = 0;
  readonly #lastOf = new Map<string, number>();
  /** Any URL may have been invalidated up to here. */
  #forgottenAt = 0;

  add(urlKey: string): void {
    if (this.#lastOf.size >= MOST_URLS) {
      this.#lastOf.clear();
      this.#forgottenAt = this.count;
    }
    this.#lastOf.set(urlKey, ++this.count);
  }

  hasSince(urlKey: string, count: number): boolean {
    return (this.#lastOf.get(urlKey) ?? this.#forgottenAt) > count;
  }
}
