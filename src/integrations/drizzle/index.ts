/**
 * A query cache for Drizzle.
 *
 * @module ehcache-ts/drizzle
 */

export type { DrizzleMutation } from './dependencies';
export { EhcacheDrizzleCache, type EhcacheDrizzleCacheOptions } from './drizzle-cache';
export type { DrizzleCacheConfig } from './lifetime';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
