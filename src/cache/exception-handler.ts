import type { Ehcache } from './ehcache';

/** Takes the errors of a cache's operations, which then answer as on a miss. To pass an error on, throw it. */
export interface CacheExceptionHandler<K = unknown, V = unknown> {
  /** Is called with the error of an operation. `key` is null for an operation that has no single key. */
  onException(cache: Ehcache<K, V>, key: K | null, error: unknown): unknown;
}
