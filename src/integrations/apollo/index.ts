/**
 * A cache for Apollo Server.
 *
 * @module ehcache-ts/apollo
 */

export { EhcacheKeyValueCache } from './key-value-cache';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
