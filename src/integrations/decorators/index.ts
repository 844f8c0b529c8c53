/**
 * Spring's and JCache's annotations as decorators that cache the results of methods, and `memoize` for plain functions.
 *
 * @module ehcache-ts/decorators
 */

export { cacheKey } from './cache-key';
export { setCacheManager } from './caches';
export { CacheDefaults, CacheRemove, CacheRemoveAll, CacheResult } from './jcache';
export { memoize } from './memoize';
export type {
  AnyFunction,
  CacheableOptions,
  CacheConfigOptions,
  CacheEvictOptions,
  CacheNames,
  CachePutOptions,
  CacheRemoveAllOptions,
  CacheRemoveOptions,
  CacheResultOptions,
  CachingClassDecorator,
  CachingDecorator,
  CachingOptions,
  MemoizeOptions,
} from './options';
export { Cacheable, CacheConfig, CacheEvict, CachePut, Caching } from './spring';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
