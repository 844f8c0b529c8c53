import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { BlockingCache, EhcacheDecoratorAdapter } from 'ehcache-ts';
import { createManagementHandler } from 'ehcache-ts/management';
import express from 'express';
import { afterTest, putEach, range, START } from '../support/index.mjs';
import { describeWithRedis, startRedis } from '../support/redis.mjs';
import { clientOf, listen, managerOf, ONE_CACHE, serve, TOKEN } from './support.mjs';

const [DETAIL, SETTINGS] = ['GET /api/cache?name=c', 'PATCH /api/cache/settings?name=c'];
const [REMOVE, CLEAR] = ['POST /api/cache/remove?name=c', 'POST /api/cache/clear?name=c'];

describe('the management API', () => {
  it('shows the fill of each tier, and no key or value', async () => {
    const xml =
      '<cache name="c" maxEntriesLocalHeap="2"/><cache name="d" maxEntriesLocalHeap="0" overflowToDisk="false"/>';
    const { manager, ask } = await serve(xml, { root: 'name="m" maxBytesLocalDisk="1M"' });
    putEach(manager.getCache('c'), ['secret 1', 'secret 2', 'secret 3']);
    const [all, one] = [await ask('GET /api/caches'), await ask(DETAIL)];
    expect(all.json).to.include({ manager: 'm', isReadOnly: false });
    const heap = { tier: 'heap', bytes: null, maxBytes: null, isPooled: false };
    const { bytes } = manager.getCache('c').getStatistics().disk;
    expect(all.json.caches.map(({ tiers }) => tiers)).to.eql([
      [
        { ...heap, entries: 2, maxEntries: 2 },
        { tier: 'disk', entries: 1, maxEntries: null, bytes, maxBytes: 1024 * 1024, isPooled: true },
      ],
      [{ ...heap, entries: 0, maxEntries: null }],
    ]);
    expect(one.json.statistics).to.eql(manager.getCache('c').getStatistics());
    expect(all.text + one.text).not.to.include('secret');
  });

  it('keeps the latest samples, until the manager is shut down', async () => {
    const { manager } = managerOf();
    const timers = FakeTimers.install({ toFake: ['setInterval', 'clearInterval'] });
    afterTest(() => timers.uninstall());
    const handler = createManagementHandler(manager, { sampleHistorySize: 2, sampleIntervalSeconds: 5 });
    const cache = manager.getCache('c');
    timers.tick(5000);
    putEach(cache, range(12));
    cache.getAll([0, 9, 10, 11]);
    cache.clearStatistics();
    timers.tick(10_000);
    const ask = clientOf(await listen(handler));
    expect((await ask(DETAIL)).json.history).to.eql([
      { time: START, hitRatio: 0.75, evictions: 2, averageLoadMillis: null },
      { time: START, hitRatio: null, evictions: 0, averageLoadMillis: null },
    ]);
    await manager.shutdown();
    const running = timers.countTimers();
    timers.tick(5000);
    expect([(await ask(DETAIL)).status, timers.countTimers()]).to.eql([503, running - 1]);
  });

  it('changes lifetimes, limits and policy, and logs that', async () => {
    const { manager, ask, logger, clock } = await serve('<cache name="c" maxEntriesLocalHeap="10" eternal="true"/>');
    const cache = manager.getCache('c');
    putEach(cache, range(10));
    const changes = { timeToLiveSeconds: 5, eternal: false, maxEntriesLocalHeap: 3, memoryStoreEvictionPolicy: 'LFU' };
    expect((await ask(SETTINGS, changes)).json.settings).to.include(changes);
    expect([cache.getSize(), cache.getMemoryStoreEvictionPolicy()]).to.eql([3, 'LFU']);
    clock.advance(6);
    expect(cache.getKeysWithExpiryCheck()).to.eql([]);
    expect(logger.warnings).to.eql([
      'cache "c": The management client at 127.0.0.1 changed maxEntriesLocalHeap from 10 to 3, eternal from true to ' +
        'false, timeToLiveSeconds from 0 to 5, memoryStoreEvictionPolicy from LRU to LFU.',
    ]);
  });

  it('reads numbers in text as a file does', async () => {
    const { ask, logger } = await serve('<cache name="c" maxEntriesLocalHeap="10" eternal="true"/>');
    const { json } = await ask(SETTINGS, { maxEntriesLocalHeap: ' 020', timeToLiveSeconds: '0' });
    expect(json.settings).to.include({ maxEntriesLocalHeap: 20, eternal: true });
    expect(logger.warnings[0]).to.include('has a leading zero');
    expect((await ask(SETTINGS, { eternal: false, timeToLiveSeconds: 0.5 })).json.settings.timeToLiveSeconds).to.equal(
      0.5,
    );
  });

  it('warns of a size in a file that it would refuse itself', async () => {
    const { ask, logger } = await serve('<cache name="c" maxEntriesLocalHeap="10" maxBytesLocalDisk="10.000"/>');
    expect(logger.warnings.join()).to.include('"10.000" is not a whole number of bytes, so 0 is used');
    expect((await ask(SETTINGS, { maxBytesLocalHeap: '10.000', maxEntriesLocalHeap: 0 })).status).to.equal(400);
  });

  it('makes changes that are valid only together', async () => {
    const { ask } = await serve();
    const { json } = await ask(SETTINGS, { maxBytesLocalHeap: '1M', maxEntriesLocalHeap: 0 });
    expect(json.tiers[0]).to.include({ maxEntries: null, maxBytes: 1024 * 1024 });
  });

  it('makes no change if one is refused', async () => {
    const { manager, ask, logger } = await serve('<cache name="c" maxEntriesLocalHeap="10" maxBytesLocalDisk="1M"/>');
    putEach(manager.getCache('c'), range(10));
    const before = (await ask(DETAIL)).json;
    for (const [change, status, message] of [
      [{ timeToLiveSeconds: -1 }, 400, 'timeToLiveSeconds'],
      [{ timeToLiveSeconds: '${HOME}' }, 400, '${HOME}'],
      [{ timeToLiveSeconds: '1.500' }, 400, 'a whole number of seconds; got "1.500"'],
      [{ maxEntriesLocalHeap: '10.000' }, 400, 'a whole number'],
      [{ maxEntriesLocalDisk: '10,000' }, 400, 'a whole number'],
      [{ maxBytesLocalDisk: '10.000' }, 400, 'not a whole number of bytes. Write'],
      [{ timeToLiveSeconds: null }, 400, 'a single value'],
      [{ timeToLiveSecond: 1 }, 400, '"timeToLiveSeconds"'],
      [{ overflowToDisk: false }, 400, 'not a setting that can change'],
      [{ memoryStoreEvictionPolicy: 'MRU' }, 400, 'not one of LRU'],
      [{ maxBytesLocalHeap: '1M' }, 400, 'cannot be used with maxBytesLocalHeap'],
      [{ maxBytesLocalOffHeap: '1M' }, 409, 'no offHeap tier'],
      [{ maxBytesLocalDisk: 0 }, 409, 'needs a restart'],
      [{ eternal: true, timeToIdleSeconds: 1 }, 409, 'eternal'],
    ]) {
      const refused = await ask(SETTINGS, { maxEntriesLocalHeap: 1, ...change });
      expect(refused.status, refused.text).to.equal(status);
      expect(refused.json.error).to.include(message);
    }
    const after = (await ask(DETAIL)).json;
    expect([after.settings, after.tiers, logger.warnings]).to.eql([before.settings, before.tiers, []]);
  });

  it('respects dynamicConfig="false", which does not forbid removals', async () => {
    const { ask } = await serve(ONE_CACHE, { root: 'dynamicConfig="false"' });
    const { status, json } = await ask(SETTINGS, { timeToLiveSeconds: 1 });
    expect([status, (await ask(DETAIL)).json.isFrozen, (await ask(REMOVE, { key: 1 })).status]).to.eql([
      409,
      true,
      200,
    ]);
    expect(json.error).to.include('dynamicConfig is false');
  });

  it('removes a key of any JSON type or a tag, and clears only when that is confirmed', async () => {
    const { manager, ask, logger } = await serve();
    const cache = manager.getCache('c');
    putEach(cache, [1, '1', ['a\n', { b: 2 }]]);
    for (const key of ['x', 'y']) cache.put(key, 0, { tags: ['t'] });
    const removed = async (body) => (await ask(REMOVE, body)).json.removed;
    const bodies = [{ key: 1 }, { key: 1 }, { key: ['a\n', { b: 2 }] }, { tag: 't' }];
    for (const [index, body] of bodies.entries()) expect(await removed(body)).to.equal([1, 0, 1, 2][index]);
    for (const body of [{}, { key: null }, { tag: 1 }, { key: '1', tag: 't' }]) {
      expect((await ask(REMOVE, body)).status).to.equal(400);
    }
    for (const body of [{}, { confirm: true }]) expect((await ask(CLEAR, body)).status).to.equal(400);
    expect(cache.getKeys()).to.eql(['1']);
    expect([(await ask(CLEAR, { confirm: 'c' })).status, cache.getSize()]).to.eql([200, 0]);
    expect(logger.warnings.map((line) => line.split('asked to ')[1]).slice(2)).to.eql([
      "remove the key [ 'a\\n', { b: 2 } ].",
      "remove the tag 't'.",
      'clear it.',
    ]);
  });

  it('reaches a cache by any name, and through its decorators', async () => {
    const { manager, ask } = await serve('<defaultCache maxEntriesLocalHeap="1"/>');
    for (const name of ['..', 'a/b?c=%+ é#', '__proto__']) {
      manager.addCache(name);
      expect((await ask(`GET /api/cache?name=${encodeURIComponent(name)}`)).json.name).to.equal(name);
    }
    const cache = manager.getCache('..');
    cache.put(1, 1);
    manager.addDecoratedCache(new EhcacheDecoratorAdapter(cache, 'c'));
    manager.replaceCacheWithDecoratedCache(cache, new BlockingCache(cache));
    expect((await ask(DETAIL)).json).to.deep.include({ name: '..', decorators: ['c'] });
    expect((await ask(REMOVE, { key: 1 })).json).to.eql({ removed: 1 });
  });

  it('says what is wrong with a request', async () => {
    const { ask } = await serve();
    for (const [status, ...request] of [
      [404, 'GET /nothing'],
      [404, 'GET /api/cache?name=%E0%A4%A'],
      [400, 'GET /api/cache'],
      [405, 'GET /api/cache/clear?name=c'],
      [400, SETTINGS, {}],
      [400, SETTINGS, '{'],
      [400, SETTINGS, []],
      [400, SETTINGS, '{"__proto__":1}'],
      [400, REMOVE, `{"key":${'['.repeat(8000)}${']'.repeat(8000)}}`],
      [415, REMOVE, { key: 1 }, { 'content-type': 'text/plain' }],
      [413, REMOVE, { key: 'k'.repeat(17_000) }],
      [413, REMOVE, { key: 'k'.repeat(17_000) }, { 'transfer-encoding': 'chunked' }],
    ]) {
      const refused = await ask(...request);
      expect([refused.status, typeof refused.json.error], refused.text).to.eql([status, 'string']);
    }
  });

  it('logs an unexpected error, and keeps it from the client', async () => {
    const { manager, ask, logger } = await serve();
    manager.getCache('c').remove = () => JSON.parse('secret');
    const { status, text } = await ask(REMOVE, { key: 1 });
    expect([status, text.includes('secret'), logger.errors.length]).to.eql([500, false, 1]);
  });
});

describe('a management handler at a sub-path', () => {
  const inExpress = (parser) => (manager) =>
    express()
      .use(parser)
      .use('/admin', createManagementHandler(manager, { token: TOKEN }));
  for (const [where, mount] of Object.entries({
    'under node:http': (manager) => createManagementHandler(manager, { token: TOKEN, basePath: '/admin/' }),
    'in Express': inExpress(express.urlencoded()),
    'after express.json()': inExpress(express.json()),
    'after express.raw()': inExpress(express.raw({ type: '*/*' })),
  })) {
    it(`works ${where}`, async () => {
      const ask = clientOf(`${await listen(mount(managerOf().manager))}/admin`, TOKEN);
      for (const path of ['', '/', '/?x=1']) expect((await ask(`GET ${path}`)).text).to.include('<!doctype html>');
      expect((await ask(SETTINGS, { timeToIdleSeconds: 2 })).json.settings.timeToIdleSeconds).to.equal(2);
      expect((await ask(REMOVE, { key: 'k'.repeat(17_000) }, { 'transfer-encoding': 'chunked' })).status).to.equal(413);
      expect((await ask('GET istrator')).status).to.equal(404);
    });
  }
});

describeWithRedis('the management API over a clustered cache', () => {
  for (const type of ['exception', 'localReads']) {
    it(`removes entries from Redis, and says when that does not answer, under ${type}`, async () => {
      const redis = await startRedis();
      afterTest(redis.stop);
      const xml = `<cache name="c" maxEntriesLocalHeap="9"><terracotta><nonstop timeoutMillis="2000" immediateTimeout="true">
        <timeoutBehavior type="${type}"/></nonstop></terracotta></cache>`;
      const { manager, ask } = await serve(xml, { root: 'name="m"', redis: { url: redis.url }, clock: Date.now });
      await manager.ready();
      const cache = manager.getAsyncCache('c');
      await cache.putAll(range(3).map((key) => [key, key]));
      expect([(await ask(REMOVE, { key: 1 })).json.removed, await cache.getSize()]).to.eql([1, 2]);
      expect([(await ask(CLEAR, { confirm: 'c' })).status, await cache.getSize()]).to.eql([200, 0]);
      await redis.kill();
      expect([(await ask(REMOVE, { key: 1 })).status, (await ask(DETAIL)).json.isClustered]).to.eql([503, true]);
    });
  }
});
