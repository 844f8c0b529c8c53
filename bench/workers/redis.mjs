import assert from 'node:assert/strict';
import { importOurs, makeKeys, nanosPerOperation, report, settings } from './common.mjs';

const { contender, url, port } = settings;
const keys = makeKeys(1000);
const value = { id: 1, name: 'Ada', biography: 'x'.repeat(200) };

/** `near` has a local tier and invalidates others. `remote` always asks Redis. */
const CONTENDERS = {
  async ours() {
    const { CacheManager, StronglyConsistentCacheAccessor } = await importOurs();
    const xml =
      '<ehcache name="bench"><cache name="c" maxEntriesLocalHeap="1000" timeToLiveSeconds="3600"><terracotta/></cache>';
    const strong =
      '<cache name="s" maxEntriesLocalHeap="1000" timeToLiveSeconds="3600"><terracotta consistency="strong"/></cache>';
    const manager = new CacheManager(`${xml}${strong}</ehcache>`, { redis: { url } });
    const [cache, far] = [manager.getAsyncCache('c'), new StronglyConsistentCacheAccessor(manager.getAsyncCache('s'))];
    await Promise.all(keys.map((key) => far.put(key, value)));
    return {
      write: (key) => cache.put(key, value),
      near: (key) => cache.getValue(key),
      remote: (key) => far.getValue(key),
    };
  },
  async bentocache() {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const { redisBusDriver, redisDriver } = await import('bentocache/drivers/redis');
    const connection = { host: '127.0.0.1', port };
    const both = bentostore()
      .useL1Layer(memoryDriver({ maxItems: 1000, serialize: false }))
      .useL2Layer(redisDriver({ connection }))
      .useBus(redisBusDriver({ connection }));
    const cache = new BentoCache({
      default: 'both',
      ttl: '1h',
      stores: { both, far: bentostore().useL2Layer(redisDriver({ connection })) },
    });
    const far = cache.use('far');
    await Promise.all(keys.map((key) => far.set({ key, value })));
    return {
      write: (key) => cache.set({ key, value }),
      near: (key) => cache.get({ key }),
      remote: (key) => far.get({ key }),
    };
  },
};

const { write, near, remote } = await CONTENDERS[contender]();
const inTurn = (operation, passes = 1) =>
  nanosPerOperation(passes * keys.length, async () => {
    for (let pass = 0; pass < passes; pass++) for (const key of keys) await operation(key);
  });
const result = { write: await inTurn(write), near: await inTurn(near, 20), remote: await inTurn(remote) };
assert.deepEqual([await near(keys[0]), await remote(keys[0])], [value, value]);
report(result);
process.exit(0);
