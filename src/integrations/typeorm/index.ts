/**
 * A query result cache for TypeORM.
 *
 * @module ehcache-ts/typeorm
 */

export type { TypeOrmQueryRunner } from './next-query';
export { EhcacheQueryResultCache, type TypeOrmCachedQuery } from './query-result-cache';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
