// Bundled, and then run where there is nothing but its configurations. It prints what it found.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Cache, CacheException, CacheManager } from 'ehcache-ts';
import { memoize } from 'ehcache-ts/decorators';
import { createManagementHandler } from 'ehcache-ts/management';

class Price {
  constructor(cents) {
    this.cents = cents;
  }
}

async function onFailsafe() {
  const manager = new CacheManager();
  manager.addCache('any');
  return manager.requireCache('any').getCacheConfiguration().getTimeToLiveSeconds();
}

async function fromXml() {
  const manager = new CacheManager(undefined, { classes: { Price } });
  const [overflowing, kept] = [manager.requireCache('overflowing'), manager.requireCache('kept')];
  for (const cents of [1, 2, 3]) overflowing.put(cents, new Price(cents));
  const server = createServer(createManagementHandler(manager)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const found = {
    onDisk: overflowing.getDiskStoreSize(),
    keepsClass: overflowing.getValue(1) instanceof Price,
    runs: (kept.getValue('runs') ?? 0) + 1,
    loaded: await kept.getWithLoader('key').then((element) => element.value),
    memoized: await memoize(overflowing, async (id) => `user ${id}`)(7),
    hasPage: (await (await fetch(`http://127.0.0.1:${server.address().port}/`)).text()).includes('<script'),
    isCache: kept instanceof Cache,
  };
  try {
    manager.requireCache('absent');
  } catch (error) {
    found.error = error instanceof CacheException && error.name;
  }
  kept.put('runs', found.runs);
  server.close();
  await manager.shutdown();
  return found;
}

async function fromJson() {
  return new CacheManager(process.argv[3]).getCacheNames();
}

async function inRedis() {
  const xml = '<ehcache name="bundled"><cache name="c" maxEntriesLocalHeap="9"><terracotta/></cache></ehcache>';
  const manager = new CacheManager(xml, { redis: { url: process.argv[3] } });
  await manager.getAsyncCache('c').put('k', 'from Redis');
  const value = await manager.getAsyncCache('c').getValue('k');
  await manager.shutdown();
  return value;
}

({ onFailsafe, fromXml, fromJson, inRedis })[process.argv[2]]().then(
  (found) => console.log(JSON.stringify(found)),
  (error) => console.log(JSON.stringify(error.message)),
);
