// Usage: node redis.mjs CLIENT URL CLUSTER_URL. Two managers share caches through each kind of client that the package has.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheManager } from 'ehcache-ts';

const [name, url, clusterUrl] = process.argv.slice(2);
const library = createRequire(import.meta.url)(name);
const ways = {
  redis: [
    () => ({ url }),
    () => ({ client: library.createClient({ url }) }),
    () => ({ client: library.createCluster({ rootNodes: [{ url: clusterUrl }] }) }),
  ],
  ioredis: [
    () => ({ client: new library(url, { lazyConnect: true }) }),
    () => ({ client: new library.Cluster([clusterUrl], { lazyConnect: true }) }),
  ],
};

async function until(check) {
  for (const end = Date.now() + 20_000; !(await check()); await sleep(10))
    assert.ok(Date.now() < end, `never: ${check}`);
}

for (const way of ways[name]) {
  const xml = `<ehcache name="${crypto.randomUUID()}">
    <cache name="near" maxEntriesLocalHeap="9"><terracotta/></cache>
    <cache name="strong" maxEntriesLocalHeap="9"><terracotta consistency="strong"/></cache>
  </ehcache>`;
  const managers = [new CacheManager(xml, { redis: way() }), new CacheManager(xml, { redis: way() })];
  await Promise.all(managers.map((manager) => manager.ready()));

  const [here, there] = managers.map((manager) => manager.getAsyncCache('strong'));
  const value = { bytes: Buffer.of(0, 255, 200), at: new Date(5) };
  await here.put('k', value, { tags: ['t'] });
  assert.deepEqual(await there.getValue('k'), value);
  assert.equal(await there.getOrLoad('loaded', async () => 7), 7);
  assert.deepEqual((await here.getKeys()).sort(), ['k', 'loaded']);
  await there.removeByTag('t');
  assert.equal(await here.getValue('k'), undefined);

  const [writer, reader] = managers.map((manager) => manager.getAsyncCache('near'));
  for (const version of [1, 2]) {
    await writer.put('k', version);
    await until(async () => (await reader.getValue('k')) === version);
  }
  await Promise.all(managers.map((manager) => manager.shutdown()));
}
