/**
 * A store for Keyv, and through it for cache-manager and NestJS.
 *
 * @module ehcache-ts/keyv
 */

export { type Entry as KeyvEntry, KeyvEhcache } from './keyv-ehcache';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
