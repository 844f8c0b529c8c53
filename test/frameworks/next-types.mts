// Compiled beside the example's Next.js: the handlers fit its own types.
import { CacheManager } from 'ehcache-ts';
import { createCacheHandler, createUseCacheHandler } from 'ehcache-ts/next';
import type { CacheHandler as UseCacheHandler } from 'next/dist/server/lib/cache-handlers/types.js';
import type { CacheHandler } from 'next/dist/server/lib/incremental-cache/index.js';

const manager = CacheManager.create();

export const handler: typeof CacheHandler = createCacheHandler(() => manager.requireCache<string, number>('next'));
export const useCacheHandler: UseCacheHandler = createUseCacheHandler(async () => manager.getAsyncCache('next'));

// @ts-expect-error It takes a function.
createCacheHandler(manager.requireCache('next'));
