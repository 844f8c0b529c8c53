import { describeType } from '../core/built-ins';
import { brand, incompatibilityOf, shared } from '../core/copies';
import { IllegalArgumentException } from '../core/errors';
import type { Ehcache } from './ehcache';
import { EXTENSION_POINT, type Extensible, type ExtensionPoint } from './extension-point';
import type { AsyncEhcache } from './generated/async-ehcache';
import { AsyncCacheMethods } from './generated/async-cache-methods';
import type { CacheHooks } from './hooks';
import type { LoadingContext } from './loading-context';
import type { Router } from './router';

/** A cache or a decorator over one, whether it is synchronous or asynchronous. */
export type AnyCache<K = unknown, V = unknown> = Ehcache<K, V> | AsyncEhcache<K, V>;

/** What makes an `AsyncCache` a clustered cache, and not a view of another. */
export interface Clustering {
  readonly router: Router;
  readonly extensionPoint: () => ExtensionPoint;
  /** The same cache, with every read going to Redis. */
  readonly strongView: () => AsyncCache;
}

const clusterings = shared('clusterings', () => new WeakMap<object, Clustering>());
const sources = shared('sources of views', () => new WeakMap<object, object>());

/** So many entries of a clustered cache are read at a time while it is iterated. */
const PAGE = 100;

/**
 * A cache behind the asynchronous interface. Over a local cache, each call has done its work by the time that it returns.
 * A clustered cache is one too: `underlyingCache` then has its settings, listeners, plug-ins and near copies.
 */
export class AsyncCache<K = unknown, V = unknown> extends AsyncCacheMethods<K, V> implements AsyncEhcache<K, V> {
  /** `name` is a name of its own, for `manager.addDecoratedCache`. */
  constructor(underlyingCache: Ehcache<K, V>, name?: string);
  /** @internal */
  constructor(underlyingCache: Ehcache<K, V>, name: undefined, clustering: Clustering);
  constructor(underlyingCache: Ehcache<K, V>, name?: string, clustering?: Clustering) {
    checkIsSource(underlyingCache);
    super(underlyingCache, name, clustering?.router);
    if (clustering === undefined) sources.set(this, underlyingCache);
    else clusterings.set(this, clustering);
  }

  /** @internal */
  [EXTENSION_POINT](): ExtensionPoint {
    return clusterings.get(this)?.extensionPoint() ?? extensionPointOf(this.underlyingCache);
  }

  /** The live entries as `[key, value]`, for `for await`. They do not count as read. */
  async *[Symbol.asyncIterator](): AsyncIterator<[K, V]> {
    if (!isInRedis(this)) return void (yield* this.underlyingCache);
    for (const keys = await this.getKeys(); keys.length > 0;) {
      for (const element of await Promise.all(keys.splice(-PAGE).map((key) => this.getQuiet(key)))) {
        if (element !== null) yield [element.key, element.value];
      }
    }
  }
}

brand({ AsyncCache });

/** @throws IllegalStateException unless the cache is running. */
export function extensionPointOf(cache: object): ExtensionPoint {
  return (cache as Extensible)[EXTENSION_POINT]();
}

/** @throws IllegalStateException unless the cache is running. */
export function loadingOf(cache: object): LoadingContext {
  return extensionPointOf(cache).loading;
}

/** @throws IllegalStateException unless the cache is running. */
export function hooksOf(cache: object): CacheHooks {
  return extensionPointOf(cache).hooks;
}

/** Whether it is one of this library's caches or decorators. */
export function isCache(candidate: unknown): candidate is AnyCache {
  return typeof candidate === 'object' && candidate !== null && EXTENSION_POINT in candidate;
}

/** Whether it is a cache whose entries are in Redis, and not a decorator over one. */
export function isInRedis(cache: object): boolean {
  return clusterings.has(cache);
}

/** What an asynchronous view or decorator stands over. Any other cache is its own source. */
export function sourceOf<K, V>(cache: AnyCache<K, V>): AnyCache<K, V> {
  return (sources.get(cache) as AnyCache<K, V> | undefined) ?? cache;
}

/** A clustered cache with every read going to Redis. Any other cache is strongly consistent as it is. */
export function strongViewOf<K, V>(cache: AnyCache<K, V>): AnyCache<K, V> {
  return (clusterings.get(cache)?.strongView() as AnyCache<K, V> | undefined) ?? cache;
}

/** Refuses what a decorator cannot stand over. */
export function checkIsSource(cache: unknown): void {
  if (isCache(cache) && !sources.has(cache)) return;
  const got = incompatibilityOf(cache) && `; got ${describeType(cache)}`;
  throw new IllegalArgumentException(`Expected a Cache, or a decorator that extends EhcacheDecoratorAdapter${got}.`);
}

export function checkIsLocal(cache: unknown, decorator: string): void {
  checkIsSource(cache);
  if (isInRedis(cache as object))
    throw new IllegalArgumentException(`${decorator} needs a local cache, and not a clustered one.`);
}
