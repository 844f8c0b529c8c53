// Finds the caches of a call. Nothing is remembered, so a manager or cache that has been replaced is never used.
import { BlockingCache } from '../../constructs/blocking-cache';
import { AsyncCache, sourceOf } from '../../cache/async-cache';
import { isDirectInstance, shared } from '../../core/copies';
import { CacheManager } from '../../manager/cache-manager';
import { type AnyCache, checkCache } from '../any-cache';
import { checkManager, type Defaults } from './operation';

const injected = shared<{ manager: CacheManager | null }>('injected manager', () => ({ manager: null }));

/** Sets the manager of all decorated methods that have no `cacheManager` option. Null goes back to the singleton. */
export function setCacheManager(manager: CacheManager | null): void {
  injected.manager = manager === null ? null : checkManager('The argument of setCacheManager', manager);
}

/** @internal The manager that an option stands for, on one instance. */
export function managerOf(option: Defaults['cacheManager'], target: unknown, method: { title: string }): CacheManager {
  if (typeof option !== 'function') return option ?? injected.manager ?? CacheManager.getInstance();
  const found = option.call(target, target);
  return found instanceof CacheManager ? found : checkManager(`The cacheManager of ${method.title}`, found);
}

/** @internal A local cache comes without its promises, so that a synchronous method can use it. */
export function cacheNamed(manager: CacheManager, name: string): AnyCache {
  return withoutPromises(manager.getAsyncCache(name));
}

/** @internal The same for a cache that a `cacheResolver` has returned. */
export function cacheGiven(cache: unknown, method: { title: string }): AnyCache {
  checkCache(`The cacheResolver of ${method.title}`, cache);
  return withoutPromises(cache as AnyCache);
}

/** @internal A clustered cache counts with Redis or without, so that what works on a laptop works in production. */
export function isAsynchronous(cache: AnyCache): boolean {
  return cache instanceof AsyncCache || cache.getCacheConfiguration().isTerracottaClustered();
}

/** @internal What a cache's loads go through. Loads through the same one are merged. */
export function loadSourceOf(cache: AnyCache): object {
  return cache instanceof BlockingCache ? sourceOf(cache) : cache;
}

function withoutPromises(cache: AnyCache): AnyCache {
  return isDirectInstance(cache, AsyncCache) ? sourceOf(cache) : cache;
}
