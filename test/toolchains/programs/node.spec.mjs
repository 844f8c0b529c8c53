import assert from 'node:assert/strict';
import { mock, test } from 'node:test';
import * as ehcache from 'ehcache-ts';
import * as management from 'ehcache-ts/management';
import defineTests from './under-fake-timers.cjs';

defineTests({
  test,
  timers: {
    install: () => mock.timers.enable({ apis: ['setTimeout', 'setInterval', 'Date'], now: Date.now() }),
    uninstall: () => mock.timers.reset(),
    advance: (millis) => mock.timers.tick(millis),
  },
  runAll: { runAll: () => mock.timers.runAll() },
  ehcache,
  management,
});

const start = (attributes, children = '') =>
  new ehcache.CacheManager(
    `<ehcache><cache name="c" maxEntriesLocalHeap="9" ${attributes}>${children}</cache></ehcache>`,
  );

test('nothing holds the process open when setInterval is left real', async (t) => {
  const countTimers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const before = countTimers();
  t.mock.timers.enable({ apis: ['Date', 'setTimeout'] });
  const manager = start('', '<cacheWriter writeMode="write-behind"/>');
  manager.requireCache('c').registerCacheWriter({ write() {}, delete() {} });
  await manager.requireCache('c').putWithWriter('k', 1);
  await manager.shutdown();
  assert.equal(countTimers(), before);
});

test('housekeeping goes on by itself once the fake timers are gone', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const manager = start('timeToLiveSeconds="1"');
  const cache = manager.requireCache('c');
  cache.put('k', 1);
  t.mock.timers.reset();
  const limit = setTimeout(() => {}, 20_000);
  await new Promise((resolve) => cache.on('expired', resolve));
  clearTimeout(limit);
  await manager.shutdown();
});
