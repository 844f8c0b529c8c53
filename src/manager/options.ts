import type { RedisOptions } from '../cluster/redis/options';
import type { ParseOptions } from '../config/configuration-factory';
import { checkBoolean, checkFunction, show } from '../core/arguments';
import type { Clock } from '../core/clock';
import { IllegalArgumentException } from '../core/errors';
import type { ValueClasses, Weigher } from '../core/plug-ins';

/**
 * Makes the plug-in that a `class=` names. It is given the element's `properties`, and the cache or the manager that
 * the plug-in is for, which has not started yet. A class is constructed with the same; any other object is the plug-in.
 */
export type Factory =
  | {
      // As a method, so that a factory may declare the type of owner that it expects.
      make(properties: Record<string, string>, owner: unknown): unknown;
    }['make']
  | object;

/** What you give a `CacheManager` in code, beside its configuration: a logger, plug-ins, classes, Redis and more. */
export interface CacheManagerOptions extends ParseOptions {
  /** The time in epoch milliseconds. Default: `Date.now`, looked up at each call so that fake timers work. */
  clock?: Clock;
  /** What each `class=` means: `{ 'com.acme.AuditFactory': (properties) => listener }`. */
  factories?: Record<string, Factory>;
  /** What to do about a `class=` that is neither built in nor in `factories`. Default: `'error'`. */
  unknownClasses?: 'error' | 'warn';
  /** The classes whose instances may leave the heap: `{ Money }`, or `{ Url: { type: URL, encode, decode } }`. */
  classes?: ValueClasses;
  /** Sizes entries under `maxBytesLocalHeap`, in place of the estimate, in caches that have no weigher of their own. */
  weigher?: Weigher;
  /** Applies the configuration file whenever it is edited, as `reloadConfiguration()` does. Default: false. */
  watch?: boolean;
  /** Where replicated and clustered caches are shared. Default: `EHCACHE_REDIS_URL`, or a `redis://` URL in the file. */
  redis?: RedisOptions;
}

export function checkManagerOptions(options: CacheManagerOptions): void {
  const { clock, weigher, factories = {}, unknownClasses = 'error' } = options;
  checkBoolean('watch', options.watch ?? false);
  if (weigher !== undefined) checkFunction('weigher', weigher);
  if (clock !== undefined) {
    checkFunction('clock', clock);
    const now = clock();
    if (!Number.isFinite(now))
      throw new IllegalArgumentException(`clock must return epoch milliseconds; got ${show(now)}.`);
  }
  if (typeof factories !== 'object' || factories === null) {
    throw new IllegalArgumentException(`factories must be an object; got ${show(factories)}.`);
  }
  if (unknownClasses !== 'error' && unknownClasses !== 'warn') {
    throw new IllegalArgumentException(`unknownClasses must be "error" or "warn"; got ${show(unknownClasses)}.`);
  }
}
