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
          <cache name="heap" maxEntriesLocalHeap="9" timeToLiveSeconds="600" cacheLoaderTimeoutMillis="0"/>
          <cache name="idle" maxEntriesLocalHeap="1" timeToIdleSeconds="600" overflowToDisk="true"/>
          <cache name="kept" maxEntriesLocalHeap="1" timeToLiveSeconds="86400" overflowToDisk="true" diskPersistent="true"/>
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

  for (const [way, run] of Object.entries(runAll)) {
    withManager(`${way} ends, and leaves the entries`, async (manager, cache) => {
      management.createManagementHandler(manager);
      const caches = manager.getCacheNames().map((name) => manager.requireCache(name));
      for (const each of caches) for (const key of ['a', 'b']) each.put(key, new Date(1));
      await cache.getOrLoad('nothing', async () => undefined, { cacheNotFoundSeconds: 86_400 });
      const slow = cache.getOrLoad('slow', () => new Promise((resolve) => setTimeout(resolve, 100, 'late')));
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
