/**
 * The cache manager, its caches and their configuration, and the classes that wrap a cache.
 *
 * @module ehcache-ts
 */

export type { AsyncEhcache } from './cache/generated/async-ehcache';
export type { AnyCache } from './cache/async-cache';
export { Cache } from './cache/cache';
export type { BootstrapLoader, Ehcache, NonNullableLoader, OwningManager } from './cache/ehcache';
export type { CacheEventListener, RegisteredEventListeners } from './cache/events';
export type { CacheEvent, ElementEvent, NotificationScope } from './engine/subscriptions';
export type { CacheExceptionHandler } from './cache/exception-handler';
export type { KeyRecording, RecordKeysOptions } from './engine/key-recorder';
export type { BatchOptions } from './core/batch-options';
export type { Clock } from './core/clock';
export type { LoaderArguments, LoadOptions } from './loading/load-options';
export type { LockedAction, LockOptions } from './cache/api/locks';
export type { Aggregator } from './search/aggregator';
export { Aggregators, Attribute } from './search/attribute';
export type { Criteria } from './search/criteria';
export { Direction, Query } from './search/query';
export type { Result, Results } from './search/results';
export type { RedisOptions } from './cluster/redis/options';
export { CacheConfiguration } from './config/cache-configuration';
export { Configuration } from './config/configuration';
export { ConfigurationFactory, type ConfigurationSource, type ParseOptions } from './config/configuration-factory';
export { CacheWriterConfiguration } from './config/elements/cache-writer-configuration';
export { CopyStrategyConfiguration } from './config/elements/copy-strategy-configuration';
export { DiskStoreConfiguration } from './config/elements/disk-store-configuration';
export type { ElementData } from './config/elements/element-configuration';
export { PersistenceConfiguration } from './config/elements/persistence-configuration';
export type {
  CacheWriterSettings,
  DiskStoreSettings,
  FactorySettings,
  ListenerFactorySettings,
  ManagementRESTServiceSettings,
  NonstopSettings,
  PersistenceSettings,
  PinningSettings,
  SearchableSettings,
  SearchAttributeSettings,
  SizeOfPolicySettings,
  TerracottaConfigSettings,
  TerracottaSettings,
  TimeoutBehaviorSettings,
} from './config/generated/settings';
export { MemoryStoreEvictionPolicy } from './config/memory-store-eviction-policy';
export { MemoryUnit, type MemoryUnitName } from './config/memory-unit';
export type { Properties as ConfigurationProperties } from './config/tokens';
export { BlockingCache, type BlockingCacheOptions } from './constructs/blocking-cache';
export { EhcacheDecoratorAdapter } from './constructs/ehcache-decorator-adapter';
export { RefreshAheadCache, type RefreshAheadCacheOptions } from './constructs/refresh-ahead-cache';
export { SelfPopulatingCache, type SelfPopulatingCacheOptions } from './constructs/self-populating-cache';
export { StronglyConsistentCacheAccessor } from './constructs/strongly-consistent-cache-accessor';
export { UpdatingSelfPopulatingCache } from './constructs/updating-self-populating-cache';
export { UrlCache, type UrlCacheOptions, type UrlReadOptions } from './constructs/url-cache/url-cache';
export { Duration, TimeUnit } from './core/duration';
export { Element, type LifetimeSettings } from './core/element';
export type { ElementOptions, PutOptions } from './core/entry-options';
export {
  CacheException,
  type ConfigurationFault,
  IllegalArgumentException,
  IllegalStateException,
  InvalidConfigurationException,
  LoaderTimeoutException,
  LockTimeoutException,
  NonStopCacheException,
  ObjectExistsException,
  SearchException,
  TransactionConflictException,
  TransactionException,
  TransactionTimeoutException,
} from './core/errors';
export type { Logger } from './core/logger';
export type {
  AttributeExtractor,
  CacheEntryFactory,
  CacheExtension,
  CacheLoader,
  CacheWriter,
  ClassCodec,
  Constructor,
  CopyStrategy,
  ElementValueComparator,
  EvictionAdvisor,
  EvictionPolicy,
  ExpiryPolicy,
  LoadContext,
  Loader,
  LoaderFunction,
  LoadResult,
  UpdatingCacheEntryFactory,
  ValueClasses,
  Weigher,
  WriterOperationType,
} from './core/plug-ins';
export type { CacheStatistics, StatisticsGateway, TierStatistics } from './core/statistics';
export { Status } from './core/status';
export type { UntypedCache } from './integrations/any-cache';
export type { BootstrapCacheLoader } from './manager/bootstrap';
export { CacheManager } from './manager/cache-manager';
export type { CacheLoaderWriter } from './manager/loader-writer';
export type { CacheManagerEventListener, CacheManagerEventListenerRegistry } from './manager/manager-events';
export type { CacheManagerOptions, Factory } from './manager/options';
export type { ConfigurationChange } from './manager/reload-plan';
export type { ReloadResult } from './manager/reloader';
export type { TransactionContext } from './transactions/transaction';
export type { TransactionController, TransactionOptions } from './transactions/transaction-controller';
