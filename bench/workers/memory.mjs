import { makeKeys, memoryInUse, openCache, report, settings } from './common.mjs';

const SIZE = 100_000;
const { contender, policy = 'LRU' } = settings;
const { LRUCache } = await import('lru-cache');
const keys = makeKeys(3 * SIZE);

/** Keys and the value are there beforehand, so what is measured is the cache's own. It has been evicting for a while. */
async function fill(size) {
  const attributes = `maxEntriesLocalHeap="${size}" timeToLiveSeconds="3600" memoryStoreEvictionPolicy="${policy}"`;
  const cache = contender === 'ours' ? await openCache(attributes) : new LRUCache({ max: size, ttl: 3_600_000 });
  for (const key of keys) cache[contender === 'ours' ? 'put' : 'set'](key, keys);
  return cache;
}

globalThis.caches = [await fill(10)];
const before = await memoryInUse();
globalThis.caches.push(await fill(SIZE));
report(((await memoryInUse()) - before) / SIZE);
