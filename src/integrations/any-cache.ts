import { type AnyCache, hooksOf, isCache } from '../cache/async-cache';
import { show } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import { Log } from '../core/logger';
import { Status } from '../core/status';

export type { AnyCache };

/** Refuses what is not one of this library's caches, such as the null of `getCache` for an unknown name. */
export function checkCache(user: string, cache: unknown): void {
  if (isCache(cache)) return;
  throw new IllegalArgumentException(
    `${user} needs a cache, from manager.requireCache(name) or manager.getAsyncCache(name); got ${show(cache)}.`,
  );
}

/**
 * Any cache or decorator of this library, whatever its types of key and value, as the integrations take it. A
 * `Cache<string, User>` is not an `AnyCache<unknown, unknown>`, so this names only methods that mention neither.
 */
export type UntypedCache = Pick<AnyCache, 'getName' | 'getStatus' | 'getCacheConfiguration' | 'removeByTag'>;

/** The cache's log or, when it is not running, the default one. */
export function logOf(cache: UntypedCache): Log {
  if (cache.getStatus() !== Status.STATUS_ALIVE) return new Log(undefined);
  return hooksOf(cache).log;
}
