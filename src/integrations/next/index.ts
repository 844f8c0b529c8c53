export { createCacheHandler } from './cache-handler';
export { createUseCacheHandler } from './use-cache-handler';
