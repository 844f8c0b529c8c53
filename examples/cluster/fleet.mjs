// Four workers share two caches. With a Redis running:
//
//   EHCACHE_REDIS_URL=redis://127.0.0.1:6379 node examples/cluster/fleet.mjs
import cluster from 'node:cluster';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheManager, SelfPopulatingCache } from 'ehcache-ts';

const [WORKERS, REQUESTS] = [4, 1000];

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const [settings, products] = [manager.requireCache('settings'), manager.getAsyncCache('products')];
await manager.ready();

if (cluster.isPrimary) {
  const workers = Array.from({ length: WORKERS }, () => cluster.fork());
  const answers = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  await answers();

  await products.removeAll();
  settings.put('banner', 'Sale');
  await settings.replicated();
  for (const worker of workers) worker.send('go');
  const reports = await answers();
  console.log(`${WORKERS * REQUESTS} requests, ${reports.reduce((sum, { queries }) => sum + queries, 0)} query`);
  console.log(`The workers' banners: ${reports.map(({ banner }) => banner).join(', ')}`);
} else {
  let queries = 0;
  const catalogue = new SelfPopulatingCache(products, (id) => (queries++, sleep(200, { id, name: 'Teapot' })));
  process.send('ready');
  await once(process, 'message');
  await Promise.all(Array.from({ length: REQUESTS }, () => catalogue.getValue(42)));
  process.send({ queries, banner: settings.getValue('banner') }, () => cluster.worker.disconnect());
}
await manager.shutdown();
