import { type AnyCache, isInRedis, sourceOf } from '../cache/async-cache';
import type { Ehcache } from '../cache/ehcache';
import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import { BlockingCache } from '../constructs/blocking-cache';
import { show } from '../core/arguments';
import type { ElementOptions } from '../core/entry-options';
import { IllegalArgumentException } from '../core/errors';
import type { UntypedCache } from './any-cache';

const READ_AT_ONCE = 100;

/**
 * The entries of one framework in a cache that others may use too. Their keys have its prefix. They also carry its tag,
 * which tells them from others' keys that begin the same way, and which lasts as they do: on disk and in Redis.
 *
 * Lifetimes are seconds from now: `undefined` is the cache's own, `Infinity` is none, and 0 or less is over already.
 */
export class CacheSection<V> {
  /** Typed as the asynchronous kind, since awaiting every result serves both. */
  readonly #cache: AsyncEhcache<unknown, V>;
  readonly #prefix: string;
  readonly #tags: readonly string[];

  /** Without a `tag`, the section can be neither listed nor cleared. */
  constructor(cache: UntypedCache, prefix = '', tag?: string) {
    this.#cache = withoutBlocking(cache);
    this.#prefix = prefix;
    this.#tags = tag === undefined ? [] : [tag];
  }

  async get(key: string): Promise<V | undefined> {
    return this.#cache.getValue(this.#keyFor(key));
  }

  async has(key: string): Promise<boolean> {
    return this.#cache.has(this.#keyFor(key));
  }

  async put(key: string, value: V, seconds: number | undefined): Promise<void> {
    if (this.#isUnstorable(seconds)) await this.remove(key);
    else await this.#cache.put(this.#keyFor(key), value, this.#optionsFor(seconds));
  }

  /**
   * `put`, if the key has a live entry. On a local cache the test and the put are one synchronous step. It is not the
   * cache's `replace`, which a replicated cache refuses, and which passes by a decorator's `get` and `put`. A replica's
   * removal that is still on its way wins when it arrives.
   */
  async replace(key: string, value: V, seconds: number | undefined): Promise<void> {
    if (this.#isUnstorable(seconds)) return void (await this.remove(key));
    const [cache, cacheKey, options] = [this.#cache, this.#keyFor(key), this.#optionsFor(seconds)];
    const source = sourceOf(cache) as Ehcache;
    if (isInRedis(source)) await cache.replace(cacheKey, value, options);
    // `has` counts no hit, but misses an entry that a decorator keeps under another key.
    else if (source.has(cacheKey) || source.getValue(cacheKey) !== undefined) await cache.put(cacheKey, value, options);
  }

  /**
   * Starts a live entry's lifetime afresh, with the value that `change` makes of it, unless that is undefined. Any other
   * write or removal meanwhile wins. Replicas are not told: they have no conditional write, so theirs could be newer.
   */
  async renew(key: string, change: (value: V) => V | undefined, seconds: number | undefined): Promise<void> {
    if (seconds !== undefined && seconds <= 0) return;
    const found = await this.#cache.getQuiet(this.#keyFor(key));
    const value = found === null ? undefined : change(found.value);
    if (found === null || value === undefined) return;
    const options = { ...this.#optionsFor(seconds), doNotNotifyCacheReplicators: true };
    await this.#cache.replaceIf(found.key, found.value, value, options);
  }

  async remove(key: string): Promise<boolean> {
    return this.#cache.remove(this.#keyFor(key));
  }

  async clear(): Promise<void> {
    await this.#cache.removeByTag(this.#tags[0]);
  }

  /** The live entries, read quietly, and some at a time so that Redis is not waited for once for each. */
  async *entries(): AsyncGenerator<[string, V], void> {
    const keys = (await this.#cache.getKeys()).filter((key) => typeof key === 'string' && key.startsWith(this.#prefix));
    for (let at = 0; at < keys.length; at += READ_AT_ONCE) {
      const reads = keys.slice(at, at + READ_AT_ONCE).map((key) => this.#cache.getQuiet(key));
      for (const found of await Promise.all(reads)) {
        if (found?.getTags().includes(this.#tags[0]))
          yield [(found.key as string).slice(this.#prefix.length), found.value];
      }
    }
  }

  /** The old value must then go, or a cache that was disabled would serve it again later. */
  #isUnstorable(seconds: number | undefined): boolean {
    return (seconds !== undefined && seconds <= 0) || this.#cache.isDisabled();
  }

  #keyFor(key: string): string {
    if (typeof key === 'string') return this.#prefix + key;
    throw new IllegalArgumentException(`The key must be a string; got ${show(key)}.`);
  }

  #optionsFor(seconds: number | undefined): ElementOptions {
    return seconds === Infinity
      ? { tags: this.#tags, eternal: true }
      : { tags: this.#tags, timeToLiveSeconds: seconds };
  }
}

/** The cache beneath a blocking one, where a miss would hold the key until a put that a framework need never make. */
export function withoutBlocking<V>(cache: UntypedCache): AsyncEhcache<unknown, V> {
  return (cache instanceof BlockingCache ? sourceOf(cache as AnyCache) : cache) as AsyncEhcache<unknown, V>;
}

/** Refuses a framework's lifetime that is not a number. What a negative or infinite one means is for the caller to say. */
export function checkLifetime(name: string, unit: string, value: unknown): number {
  if (typeof value === 'number' && !Number.isNaN(value)) return value;
  throw new IllegalArgumentException(`${name} must be a number of ${unit}; got ${show(value)}.`);
}
