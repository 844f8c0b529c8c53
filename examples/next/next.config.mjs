import { join } from 'node:path';

const useCacheHandler = join(import.meta.dirname, 'use-cache-handler.mjs');

export default {
  cacheHandler: join(import.meta.dirname, 'cache-handler.mjs'),
  cacheHandlers: { default: useCacheHandler, remote: useCacheHandler },
  cacheComponents: true,
  partialPrefetching: true,
  outputFileTracingIncludes: { '/*': ['./ehcache.xml'] },
  // Only because this example lies inside another package.
  outputFileTracingRoot: import.meta.dirname,
};
