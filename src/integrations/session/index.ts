/**
 * A store for express-session.
 *
 * @module ehcache-ts/session
 */

export { EhcacheStore, type EhcacheStoreOptions, type SessionCallback } from './ehcache-store';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
