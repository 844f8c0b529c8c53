export { fastifyPageCache } from './fastify';
export { cacheFetchHandler } from './fetch-handler';
export { pageCache } from './node/middleware';
export type { PageCacheOptions } from './pages/options';
export { EhcacheUndiciStore } from './undici/undici-store';
