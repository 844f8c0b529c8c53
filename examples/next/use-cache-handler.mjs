import { CacheManager } from 'ehcache-ts';
import { createUseCacheHandler } from 'ehcache-ts/next';

export default createUseCacheHandler(() => CacheManager.create().getAsyncCache('next'));
