import { AsyncCache, strongViewOf } from '../cache/async-cache';
import type { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import { brand } from '../core/copies';
import { cacheBehind } from './blocking-cache';

/** Strong access to an eventual cache: its reads go to Redis, so none is older than a write that has completed. */
export class StronglyConsistentCacheAccessor<K = unknown, V = unknown> extends AsyncCache<K, V> {
  /** Wraps a local cache, which is strongly consistent as it is, so that the same code runs without Redis. */
  constructor(cache: Cache<K, V>);
  /** Wraps a clustered cache, from `manager.getAsyncCache(name)`, or a decorator. */
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>);
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>) {
    super(strongViewOf(cacheBehind(cache)) as Ehcache<K, V>);
  }
}

brand({ StronglyConsistentCacheAccessor });
