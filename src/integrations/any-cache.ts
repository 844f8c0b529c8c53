import { Cache } from '../cache/cache';
import { EhcacheDecoratorAdapter } from '../constructs/ehcache-decorator-adapter';
import { LocalAsyncCache } from '../constructs/local-async-cache';
import { show } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import type { AnyCache } from '../manager/cache-registry';

export type { AnyCache };

/** Refuses what is not one of this library's caches, such as the null of `getCache` for an unknown name. */
export function checkCache(user: string, cache: unknown): void {
  if (cache instanceof Cache || cache instanceof EhcacheDecoratorAdapter || cache instanceof LocalAsyncCache) return;
  throw new IllegalArgumentException(
    `${user} needs a cache, from manager.requireCache(name) or manager.getAsyncCache(name); got ${show(cache)}.`,
  );
}
