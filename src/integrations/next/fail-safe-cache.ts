import { type AnyCache, hooksOf, sourceOf } from '../../cache/async-cache';
import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { BlockingCache } from '../../constructs/blocking-cache';
import { keepAliveFor } from '../../core/clock';
import { messageOf } from '../../core/errors';
import { Status } from '../../core/status';
import { logOf, type UntypedCache } from '../any-cache';
import { RevalidationQueue } from './revalidation-queue';
import { type Hit, type Rendered, TaggedEntries } from './tagged-entries';

/** Without `<nonstop>`, a cache waits half a minute for Redis. */
const LONGEST_WAIT_MILLIS = 2000;
const WARNING_INTERVAL_MILLIS = 60_000;

/** A cache as the handlers use it. Next.js fails the request if a handler throws, so here a failure is a miss. */
export class FailSafeCache {
  readonly #cache: UntypedCache;
  readonly #entries: TaggedEntries;
  readonly #revalidations: RevalidationQueue;
  /** The calls that were given up and have not ended. While there is one, no request waits for the cache. */
  #overdue = 0;
  #warnedAt = -Infinity;

  constructor(cache: UntypedCache) {
    this.#cache = cache;
    // A miss on a blocking cache holds the key until a put, which Next.js need never make.
    const source = cache instanceof BlockingCache ? sourceOf(cache as AnyCache) : cache;
    const { usesRedis, isClustered } = hooksOf(cache).monitor;
    this.#entries = new TaggedEntries(source as AsyncEhcache, usesRedis && !isClustered);
    this.#revalidations = new RevalidationQueue(async (tags) => {
      if (this.isAlive) await this.#entries.revalidate(tags);
    });
  }

  get isAlive(): boolean {
    return this.#cache.getStatus() === Status.STATUS_ALIVE;
  }

  get<V>(key: string, readersTags: readonly string[]): Promise<Hit<V> | undefined> {
    return this.#attempt('A read', () => this.#entries.get<V>(key, readersTags));
  }

  put<V>(key: string, rendered: Rendered<V>): Promise<void> {
    return this.#attempt('A write', () => this.#entries.put(key, rendered));
  }

  async revalidate(tags: readonly string[], staleSeconds: number): Promise<void> {
    for (const tag of tags) this.#revalidations.add(tag, staleSeconds);
    // It is sent even if nobody is to wait for it.
    this.#revalidations.flush()?.catch(() => {});
    await this.#attempt('A revalidation', async () => {});
  }

  /** Revalidations go first: Next.js answers a request without waiting for them, and the next one must see them. */
  async #attempt<T>(what: string, call: () => Promise<T>): Promise<T | undefined> {
    if (this.#overdue > 0) return undefined;
    try {
      return await this.#inTime(this.#revalidations.flush()?.then(call) ?? call());
    } catch (error) {
      this.#warn(what, error);
      return undefined;
    }
  }

  #inTime<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = keepAliveFor(LONGEST_WAIT_MILLIS, () => {
        this.#overdue++;
        void ended.then(() => this.#overdue--);
        reject(new Error(`there was no answer within ${LONGEST_WAIT_MILLIS} ms`));
      });
      const ended = work.then(resolve, reject).then(() => clearTimeout(timer));
    });
  }

  #warn(what: string, error: unknown): void {
    if (performance.now() - this.#warnedAt < WARNING_INTERVAL_MILLIS) return;
    this.#warnedAt = performance.now();
    const message = `${what} for Next.js failed, and the request goes on without the cache: ${messageOf(error)}`;
    logOf(this.#cache).warn(message, { err: error });
  }
}
