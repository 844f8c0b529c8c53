/**
 * JCache (JSR-107) with promises. Start from `Caching.getCachingProvider()`.
 *
 * @module ehcache-ts/jcache
 */

export { Duration, TimeUnit } from '../../core/duration';
export type { ExpiryPolicy } from '../../core/plug-ins';
export type { JCache as Cache } from './cache';
export type { JCacheManager as CacheManager } from './cache-manager';
export { Caching, type CachingProvider } from './caching';
export { MutableCacheEntryListenerConfiguration, MutableConfiguration } from './configuration';
export type { CacheEntry, CacheIterator } from './entry';
export type { EntryProcessor, EntryProcessorResult, MutableEntry } from './entry-processor';
export {
  CacheEntryListenerException,
  CacheLoaderException,
  CacheWriterException,
  EntryProcessorException,
} from './errors';
export {
  type CacheEntryEvent,
  type CacheEntryEventFilter,
  type CacheEntryListener,
  EventType,
  type SourceCache,
} from './events';
export {
  AccessedExpiryPolicy,
  CreatedExpiryPolicy,
  EternalExpiryPolicy,
  ModifiedExpiryPolicy,
  TouchedExpiryPolicy,
} from './expiry-policies';
export { type Factory, FactoryBuilder, type FactorySource } from './factory';
export type { CompletionListener } from './loading';
export type { CacheStatistics } from './statistics';
export type { RunTimeType, StaticTypeOf } from './values';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
