import { hooksOf } from '../cache/async-cache';
import { messageOf } from '../core/errors';
import type { UntypedCache } from './any-cache';

/**
 * A deep copy of a query's result, made as the cache copies values, so that no caller shares an object with the cache.
 * Undefined if it cannot be copied exactly: the query then goes uncached, and does not fail.
 */
export function copyRows<T>(cache: UntypedCache, rows: T): T | undefined {
  const { values, log } = hooksOf(cache);
  try {
    return values.copy(rows) as T;
  } catch (error) {
    log.warnOnce('rows', `The result of a query is not cached: ${messageOf(error)}`);
    return undefined;
  }
}
