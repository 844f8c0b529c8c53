import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { entryKeyOf, EVENTUAL, fleetXml, join, keysIn, ownCluster, ownRedis, plainClient } from '../support/fleet.mjs';
import { manualClock, range, scratchDirectory, startManager } from '../support/index.mjs';
import { describeWithRedis, eventually, sleep, startProxy } from '../support/redis.mjs';

const living = (seconds, more) => ({ attributes: `timeToLiveSeconds="${seconds}"`, ...more });
const liveOf = (cache) => cache.getCacheConfiguration().getTimeToLiveSeconds();

describeWithRedis('a setting that is changed at run time', () => {
  let redis;
  beforeEach(async () => (redis = await ownRedis()));

  it("reaches the other processes, and Redis's expiry of the entries that have no lifetime of their own", async () => {
    const [a, b, client] = [await join(redis, living(100)), await join(redis, living(100)), await plainClient(redis)];
    await b.putAll(range(1500).map((key) => [key, key]));
    await b.put('own', 1, { timeToLiveSeconds: 200 });
    const lifetimes = async () => {
      const all = await Promise.all([...range(1500), 'own'].map((key) => client.ttl(entryKeyOf(key))));
      return [...new Set(all.map((seconds) => (seconds < 0 ? 'none' : Math.ceil(seconds / 50) * 50)))];
    };
    const changes = [
      [() => a.configuration.setTimeToLiveSeconds(1000), 1000],
      [() => a.configuration.setTimeToIdleSeconds(50), 50],
      [() => a.configuration.setEternal(true), 'none'],
      [() => a.configuration.eternal(false).setTimeToLiveSeconds(300), 300],
    ];
    const settingsOf = ({ configuration: own }) => [
      own.isEternal(),
      own.getTimeToLiveSeconds(),
      own.getTimeToIdleSeconds(),
    ];
    for (const [change, seconds] of changes) {
      change();
      await a.replicated();
      expect(await lifetimes()).to.eql([seconds, 200]);
      await eventually(() => expect(settingsOf(b)).to.eql(settingsOf(a)));
    }
    expect([...a.warnings, ...b.warnings]).to.eql([]);
  });

  it('holds at once for a process that has not heard of it', async () => {
    const [clock, proxy] = [manualClock(), await startProxy(redis)];
    const [a, deaf] = [await join(redis, living(100, { clock })), await join(proxy, living(100, { clock }))];
    await deaf.put('before', 1);
    proxy.stall((pair) => pair.isSubscriber);
    a.configuration.setTimeToLiveSeconds(10);
    await a.replicated();
    await deaf.put('after', 1);
    clock.advance(11);
    expect([await deaf.get('before'), await a.get('after')]).to.eql([null, null]);
  });

  it('ends near copies that would outlive it', async () => {
    const [a, b] = [await join(redis, living(100)), await join(redis, living(500, { children: EVENTUAL }))];
    await a.put('k', 1);
    await b.get('k');
    a.configuration.setTimeToLiveSeconds(0.01);
    await eventually(async () => (await b.get('k')) === null);
  });

  it('is taken by a later process whose file is the same, and not by a new deploy', async () => {
    const a = await join(redis, living(100));
    a.configuration.setTimeToLiveSeconds(50);
    a.configuration.setTimeToLiveSeconds(20);
    await a.manager.shutdown();
    const [same, deployed] = [await join(redis, living(100)), await join(redis, living(300))];
    await deployed.put('k', 1);
    expect([liveOf(same), liveOf(deployed), (await same.get('k')).getTimeToLive()]).to.eql([20, 300, 300]);
  });

  it('is sent although it is made before Redis is connected, or while that is away', async () => {
    const proxy = await startProxy(redis);
    const other = await join(redis, living(100));
    const configuration = startManager(fleetXml(living(100)), { redis: { url: proxy.url } })
      .getAsyncCache('c')
      .getCacheConfiguration();
    configuration.setTimeToLiveSeconds(50);
    await eventually(() => liveOf(other) === 50);
    proxy.close();
    await sleep(50);
    configuration.setTimeToLiveSeconds(20);
    proxy.open();
    await eventually(() => liveOf(other) === 20);
  });

  it('is sent by a process that shuts down at once, and can be taken back by one that has yet to connect', async () => {
    const other = await join(redis, living(100));
    for (const seconds of [50, 100]) {
      const manager = startManager(fleetXml(living(100)), { redis: { url: redis.url } });
      manager.getAsyncCache('c').getCacheConfiguration().setTimeToLiveSeconds(seconds);
      await manager.shutdown();
      await eventually(() => liveOf(other) === seconds);
    }
  });

  it('leaves reads ahead of the writes that are called for after them', async () => {
    const cache = await join(redis, living(100));
    await cache.putAll(range(2000).map((key) => [key, 'earlier']));
    await cache.put('idle', 'earlier', { timeToIdleSeconds: 99 });
    const readAndRemove = async (key) => (await Promise.all([cache.getValue(key), cache.remove(key)]))[0];
    const values = [await readAndRemove('idle')];
    cache.configuration.setTimeToLiveSeconds(200);
    for (const key of range(20)) values.push(await readAndRemove(key));
    expect(values).to.eql(Array(21).fill('earlier'));
  });

  it('is put back by a running process when Redis has lost it', async () => {
    const a = await join(redis, living(100));
    a.configuration.setTimeToLiveSeconds(50);
    await a.replicated();
    redis.cli('flushall');
    await eventually(() => keysIn(redis, '*:head').length > 0);
    expect(liveOf(await join(redis, living(100)))).to.equal(50);
  });

  it('ends up the same everywhere when several processes change it at once', async () => {
    const caches = await Promise.all(range(4).map(() => join(redis, living(100))));
    caches.forEach(({ configuration }, index) => configuration.setTimeToLiveSeconds(10 + index));
    caches[0].configuration.setMaxEntriesInCache(7);
    const states = () =>
      new Set(caches.map((cache) => `${liveOf(cache)} ${cache.configuration.getMaxEntriesInCache()}`));
    await eventually(() => expect([...states()]).to.eql(['13 7']));
  });

  it('is refused by a frozen configuration, with a warning', async () => {
    const [a, frozen] = [
      await join(redis, living(100)),
      await join(redis, living(100, { root: 'dynamicConfig="false"' })),
    ];
    a.configuration.setTimeToLiveSeconds(50);
    await eventually(() => frozen.warnings.length === 1);
    await frozen.put('k', 1);
    expect(liveOf(frozen)).to.equal(100);
  });

  it('by a reload reaches the stored entries, and overrides no file that is deployed later', async () => {
    const file = `${scratchDirectory()}/ehcache.xml`;
    writeFileSync(file, fleetXml(living(100)));
    const manager = startManager(file, { redis: { url: redis.url } });
    const cache = manager.getAsyncCache('c');
    await cache.put('k', 1);
    writeFileSync(file, fleetXml(living(50)));
    manager.reloadConfiguration();
    expect([(await cache.get('k')).getTimeToLive(), liveOf(await join(redis, living(100)))]).to.eql([50, 100]);
    cache.getCacheConfiguration().setTimeToLiveSeconds(20);
    await cache.replicated();
    expect(liveOf(await join(redis, living(50)))).to.equal(20);
  });

  for (const [title, start] of Object.entries({ 'one server': () => redis, 'a Cluster': ownCluster })) {
    it(`evicts down to a new maxEntriesInCache, the oldest first, on ${title}`, async () => {
      const where = await start();
      const [a, b] = [await join(where), await join(where)];
      await b.putAll(range(1500).map((key) => [key, key]));
      for (const key of 'abc') await b.put(key, 1);
      a.configuration.setMaxEntriesInCache(3);
      await a.replicated();
      await eventually(() => b.configuration.getMaxEntriesInCache() === 3);
      await b.get('a');
      await b.put('d', 1);
      expect((await a.getKeys()).sort()).to.eql([...'acd']);
    });
  }
});
