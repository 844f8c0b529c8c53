export { cacheKey } from './cache-key';
export { setCacheManager } from './caches';
export { CacheDefaults, CacheRemove, CacheRemoveAll, CacheResult } from './jcache';
export { memoize } from './memoize';
export type {
  CacheableOptions,
  CacheConfigOptions,
  CacheEvictOptions,
  CachePutOptions,
  CacheRemoveAllOptions,
  CacheRemoveOptions,
  CacheResultOptions,
  CachingDecorator,
  CachingOptions,
  MemoizeOptions,
} from './options';
export { Cacheable, CacheConfig, CacheEvict, CachePut, Caching } from './spring';
