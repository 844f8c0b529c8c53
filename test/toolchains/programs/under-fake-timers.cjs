// The same tests for each runner. `timers` has `install`, `uninstall`, `advance` and each way to run them all.
const assert = require('node:assert/strict');
const { mkdtempSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

module.exports = function defineTests({ test, timers, runAll, ehcache, management }) {
  function withManager(name, body) {
    test(name, async () => {
      const file = join(mkdtempSync('run-'), 'ehcache.xml');
      writeFileSync(
        file,
        `<ehcache>
          <diskStore path="${join(process.cwd(), file, '..')}"/>
          <cache name="heap" maxEntriesLocalHeap="9" timeToLiveSeconds="600"/>
          <cache name="idle" maxEntriesLocalHeap="1" timeToIdleSeconds="600" overflowToDisk="true"/>
          <cache name="kept" maxEntriesLocalHeap="1" timeToLiveSeconds="86400" overflowToDisk="true" diskPersistent="true"/>
          <cache name="behind" maxEntriesLocalHeap="9"><cacheWriter writeMode="write-behind"/></cache>
        </ehcache>`,
      );
      timers.install();
      const manager = new ehcache.CacheManager(file, { watch: true });
      try {
        await body(manager, manager.requireCache('heap'));
      } finally {
        timers.uninstall();
        await manager.shutdown();
      }
    });
  }

  withManager('moving the clock expires an entry, with an event', (_manager, cache) => {
    const expired = [];
    cache.on('expired', ({ key }) => expired.push(key));
    cache.put('k', 1);
    for (let second = 0; second < 599; second++) timers.advance(1000);
    assert.equal(cache.getSize(), 1);
    for (let second = 0; second < 3; second++) timers.advance(1000);
    assert.deepEqual([expired.join(), cache.getSize()], ['k', 0]);
  });

  function writesOf(cache, onWrite = () => {}) {
    const written = [];
    cache.registerCacheWriter({ write: ({ key }) => onWrite(written.push(key)), delete() {} });
    return written;
  }

  async function settle() {
    for (let step = 0; step < 200; step++) await null;
  }

  withManager('what waits for no time needs no move of the clock', async (manager, cache) => {
    const loader = { load: (key) => key, loadAll: (keys) => new Map(keys.map((key) => [key, keys.length])) };
    const batched = ['a', 'b'].map((key) => cache.getOrLoad(key, loader, { batch: true }));
    assert.equal((await Promise.all(batched)).join(), '2,2');

    const metrics = new Map();
    const registry = { registerMetric: (each) => metrics.set(each.name, each), getSingleMetric() {} };
    management.registerPrometheusMetrics(manager, registry);
    const misses = async () =>
      (await metrics.get('ehcache_misses_total').get()).values.reduce((sum, { value }) => sum + value, 0);
    const before = await misses();
    cache.getValue('absent');
    assert.equal(await misses(), before + 1);

    cache.registerCacheLoader({ load: () => 'fresh' });
    const ahead = new ehcache.RefreshAheadCache(cache, { timeToRefreshSeconds: 5, maximumBacklogItems: 9 });
    timers.advance(6000);
    ahead.getValue('a');
    await settle();
    assert.equal(cache.getValue('a'), 'fresh');

    const behind = manager.requireCache('behind');
    const written = writesOf(behind, () => timers.advance(10));
    for (const key of ['a', 'b']) await behind.putWithWriter(key, 1);
    await manager.shutdown();
    assert.equal(written.join(), 'a,b');
  });

  withManager('a manager outlives the fake timers of one test', async (manager, cache) => {
    const behind = manager.requireCache('behind');
    const written = writesOf(behind);
    await behind.putWithWriter('a', 1);
    cache.put('long', 1);
    timers.uninstall();

    timers.install();
    await behind.putWithWriter('b', 1);
    cache.put('short', 1, { timeToLiveSeconds: 1 });
    for (let second = 0; second < 3; second++) {
      timers.advance(1000);
      await settle();
    }
    assert.equal(`${written} ${cache.getSize()}`, 'a,b 1');
  });

  for (const [way, run] of Object.entries(runAll)) {
    withManager(`${way} ends, and leaves the entries`, async (manager, cache) => {
      management.createManagementHandler(manager);
      const caches = manager.getCacheNames().map((name) => manager.requireCache(name));
      for (const each of caches) for (const key of ['a', 'b']) each.put(key, new Date(1));
      await cache.getOrLoad('nothing', async () => undefined, { cacheNotFoundSeconds: 86_400 });
      const slow = cache.getOrLoad('slow', () => new Promise((resolve) => setTimeout(resolve, 100, 'late')), {
        maxLockMillis: 0,
      });
      await run();
      assert.equal(await slow, 'late');
      for (const each of caches) assert.equal(each.getValue('a').getTime(), 1);

      cache.put('short', 1, { timeToLiveSeconds: 1 });
      const size = cache.getSize();
      for (let second = 0; second < 3; second++) timers.advance(1000);
      assert.equal(cache.getSize(), size - 1);
    });
  }
};
