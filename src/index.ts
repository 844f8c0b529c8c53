export type { AsyncEhcache } from './cache/async-ehcache';
export { Cache } from './cache/cache';
export type { Ehcache } from './cache/ehcache';
export type { CacheEventListener } from './cache/events';
export type { LoadOptions } from './cache/load-through';
export { CacheConfiguration } from './config/cache-configuration';
export { Configuration } from './config/configuration';
export { ConfigurationFactory, type ConfigurationSource } from './config/configuration-factory';
export { BlockingCache, type BlockingCacheOptions } from './constructs/blocking-cache';
export { EhcacheDecoratorAdapter } from './constructs/ehcache-decorator-adapter';
export { SelfPopulatingCache } from './constructs/self-populating-cache';
export { Element } from './core/element';
export type { ElementOptions, PutOptions } from './core/entry-options';
export {
  CacheException,
  type ConfigurationFault,
  IllegalArgumentException,
  IllegalStateException,
  InvalidConfigurationException,
  LoaderTimeoutException,
  LockTimeoutException,
  ObjectExistsException,
} from './core/errors';
export type { Logger } from './core/logger';
export type {
  CopyStrategy,
  ElementValueComparator,
  EvictionPolicy,
  LoadContext,
  Loader,
  Weigher,
} from './core/plug-ins';
export type { CacheStatistics } from './core/statistics';
export { Status } from './core/status';
export { CacheManager } from './manager/cache-manager';
export type { CacheManagerEventListener } from './manager/manager-events';
export type { CacheManagerOptions } from './manager/options';
