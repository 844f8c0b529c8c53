import { CacheManager } from '../../manager/cache-manager';
import { show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import { checkCache, type UntypedCache } from '../any-cache';
import { isBuilding } from './build';
import { FailSafeCache } from './fail-safe-cache';
import type { CacheGetter } from './types';

const BUILD_CONFIGURATION =
  '<ehcache name="ehcache-ts-next-build"><cache name="build" maxBytesLocalHeap="50M"/></ehcache>';

/** So that handlers over one cache wait for each other's revalidations. */
const opened = new WeakMap<UntypedCache, FailSafeCache>();

/** A function that gives a handler its cache. It asks `getCache` at first use, and again after a failure or a shutdown. */
export function cacheSource(user: string, getCache: CacheGetter): () => Promise<FailSafeCache> {
  if (typeof getCache !== 'function') {
    const example = "() => manager.getAsyncCache('next')";
    throw new IllegalArgumentException(`${user} needs a function, such as ${example}; got ${show(getCache)}.`);
  }
  let current: FailSafeCache | undefined;
  let opening: Promise<FailSafeCache> | undefined;

  async function open(): Promise<FailSafeCache> {
    const cache = isBuilding() ? buildCache() : await getCache();
    checkCache(user, cache);
    if (!opened.has(cache)) opened.set(cache, new FailSafeCache(cache));
    return (current = opened.get(cache)!);
  }

  return async () => (current?.isAlive ? current : (opening ??= open().finally(() => (opening = undefined))));
}

/** A build must not need Redis, nor take data from the running site. This spares it fetching the same for each page. */
function buildCache(): UntypedCache {
  return CacheManager.newInstance(BUILD_CONFIGURATION).requireCache('build');
}
