import { setTimeout as sleep } from 'node:timers/promises';
import { BlockingCache, CacheManager } from 'ehcache-ts';

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const ids = Array.from({ length: 1000 }, (_, id) => id);

console.log('Overflow to disk');
const products = manager.requireCache('products');
for (const id of ids) products.put(id, { id, name: `Product ${id}`, added: new Date() });
console.log(
  `  ${ids.length} puts: ${products.getMemoryStoreSize()} on the heap, ${products.getDiskStoreSize()} on disk`,
);
const intact = ids.filter((id) => products.getValue(id)?.name === `Product ${id}`).length;
console.log(`  ${intact} read back, ${products.getStatistics().disk.hits} of them from disk`);

console.log('A lifetime changed at run time');
const configuration = products.getCacheConfiguration();
const reportAlive = () =>
  console.log(
    `  time to live ${configuration.getTimeToLiveSeconds()} s: ${products.getKeysWithExpiryCheck().length} alive`,
  );
await sleep(200);
reportAlive();
configuration.setTimeToLiveSeconds(0.1);
reportAlive();

console.log('A stampede stopped');
const prices = manager.requireCache('prices');

async function stampede(read) {
  let queries = 0;
  const query = () => sleep(20, ++queries);
  await Promise.all(Array.from({ length: 10_000 }, () => read(query)));
  return queries;
}

const unguarded = await stampede(async (query) => prices.getValue('tea') ?? prices.put('tea', await query()));
console.log(`  10000 callers, get then put: ${unguarded} queries`);
const blocking = new BlockingCache(prices, { timeoutMillis: 5000 });
const guarded = await stampede((query) => blocking.getOrLoad('coffee', query));
console.log(`  10000 callers, BlockingCache: ${guarded} query`);

await manager.shutdown();
