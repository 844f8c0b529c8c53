import { BackgroundTask } from '../../core/clock';

const RETRY_MILLIS = 1000;

/** The revalidations that the cache has yet to take. One that fails stays, since losing it would leave old pages fresh. */
export class RevalidationQueue {
  /** For each tag, the seconds for which its entries may still be served. */
  #waiting = new Map<string, number>();
  #sending: Promise<void> | undefined;
  readonly #retry = new BackgroundTask(() => void this.flush()?.catch(() => {}));

  constructor(private readonly send: (tags: ReadonlyMap<string, number>) => Promise<void>) {}

  /** Of two revalidations of one tag, the stricter counts. */
  add(tag: string, staleSeconds: number): void {
    this.#waiting.set(tag, Math.min(staleSeconds, this.#waiting.get(tag) ?? Infinity));
  }

  /** Resolves when the cache has taken all that were added so far. Undefined if it has already. */
  flush(): Promise<void> | undefined {
    if (this.#waiting.size === 0) return this.#sending;
    if (this.#sending !== undefined) return this.#sending.then(() => this.#sending ?? this.flush());
    return (this.#sending = this.#sendWaiting().finally(() => (this.#sending = undefined)));
  }

  async #sendWaiting(): Promise<void> {
    // Next.js tells each handler of a revalidation, and this lets their calls go as one.
    await Promise.resolve();
    const tags = this.#waiting;
    this.#waiting = new Map();
    try {
      await this.send(tags);
    } catch (error) {
      for (const [tag, staleSeconds] of tags) this.add(tag, staleSeconds);
      this.#retry.repeat(RETRY_MILLIS);
      throw error;
    }
  }
}
