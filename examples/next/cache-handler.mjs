import { CacheManager } from 'ehcache-ts';
import { createCacheHandler } from 'ehcache-ts/next';

export default createCacheHandler(() => CacheManager.create().getAsyncCache('next'));
