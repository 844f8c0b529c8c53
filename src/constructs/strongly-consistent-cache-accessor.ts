import type { AsyncEhcache } from '../cache/async-ehcache';
import type { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import { sharingOf } from '../cache/sharing';
import { cacheBehind } from './blocking-cache';
import { AsyncCache } from './async-cache';

/** Strong access to an eventual cache: its reads go to Redis, so none is older than a write that has completed. */
export class StronglyConsistentCacheAccessor<K = unknown, V = unknown> extends AsyncCache<K, V> {
  constructor(cache: Cache<K, V>);
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>);
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>) {
    const source = cacheBehind(cache);
    super((sharingOf(source)?.strongView() as Ehcache<K, V> | undefined) ?? source);
  }
}
