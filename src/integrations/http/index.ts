/**
 * A page cache for Express, Fastify and `fetch` handlers, and a store for the responses that undici receives.
 *
 * @module ehcache-ts/http
 */

export { fastifyPageCache, type FastifyPageCacheOptions } from './fastify';
export { cacheFetchHandler } from './fetch-handler';
export { pageCache } from './node/middleware';
export type { PageCacheOptions } from './pages/options';
export type { UndiciRequest, UndiciResponse, UndiciResponseHead } from './undici/types';
export { EhcacheUndiciStore } from './undici/undici-store';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../../index';
