/**
 * Cache handlers for Next.js.
 *
 * @module ehcache-ts/next
 */

export { createCacheHandler } from './cache-handler';
export type {
  CacheControl,
  CacheGetter,
  CacheHandler,
  CacheHandlerContext,
  CacheHandlerGetContext,
  CacheHandlerSetContext,
  CacheHandlerValue,
  RevalidateDurations,
  UseCacheEntry,
  UseCacheHandler,
} from './types';
export { createUseCacheHandler } from './use-cache-handler';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
