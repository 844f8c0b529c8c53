import { expect } from 'chai';
import { Cache } from 'ehcache-ts';
import { Cacheable, memoize } from 'ehcache-ts/decorators';
import { Caching } from 'ehcache-ts/jcache';
import { DOWN, origin, STALE } from '../origin/support.mjs';
import { entryKeyOf, EVENTUAL, join, keyOf, keysIn, nonstop, ownCluster, ownRedis } from '../support/fleet.mjs';
import { deferred, manualClock, range, recordEvents } from '../support/index.mjs';
import { describeWithRedis, eventually, sleep, startProxy } from '../support/redis.mjs';

const answerOf = (cache, key) => cache.getOrLoad(key, origin()).catch((error) => (error === DOWN ? null : error));

describeWithRedis('a stale copy in Redis', () => {
  for (const [title, start] of Object.entries({ 'one server': ownRedis, 'a Cluster': ownCluster })) {
    it(`answers a process that never saw the entry, until another process ends it, on ${title}`, async () => {
      const [redis, clock] = [await start(), manualClock()];
      const settings = { attributes: STALE, children: EVENTUAL, clock };
      const [a, b] = [await join(redis, settings), await join(redis, settings)];
      const endings = [
        () => a.remove('k'),
        () => a.removeAll(),
        () => a.removeByTag('t'),
        () => a.removeByPrefix('k'),
        () => a.put('k', 'new').then(() => a.removeQuiet('k')),
      ];
      for (const end of endings) {
        await a.put('k', 'old', { tags: ['t'] });
        clock.advance(61);
        expect(await answerOf(b, 'k')).to.equal('old');
        clock.advance(61);
        const outcome = deferred();
        const slow = origin(() => outcome.promise);
        const load = b.getOrLoad('k', slow).catch(() => null);
        await eventually(() => slow.calls === 1);
        await end();
        outcome.reject(DOWN);
        expect([await load, await answerOf(b, 'k')]).to.eql([null, null]);
      }
      await a.put('k', 'old');
      await a.expire('k');
      await a.getOrLoad('k', () => null);
      expect(await answerOf(b, 'k')).to.equal(null);
    });

    it(`is one of many, which are batched, limited and removed by prefix, on ${title}`, async () => {
      const [redis, clock] = [await start(), manualClock()];
      const settings = { attributes: `${STALE} maxEntriesInCache="1500"`, children: EVENTUAL, clock };
      const [a, b] = [await join(redis, settings), await join(redis, settings)];
      const keys = range(1500).map((index) => `${index % 3 ? 'user' : 'post'}:${index}`);
      await a.putAll(
        keys.map((key) => [key, 'old']),
        { tags: ['t'] },
      );
      expect([await a.expireByTag('t'), await b.getSize()]).to.eql([1500, 0]);
      const loader = { load: origin(), loadAll: origin() };
      const answers = (some) =>
        Promise.all(some.map((key) => b.getOrLoad(key, loader, { batch: true }).catch(() => null)));
      expect([new Set(await answers(keys.slice(0, 200))), loader.loadAll.calls < 10]).to.eql([new Set(['old']), true]);

      await a.putAll(range(100).map((index) => [`user:new ${index}`, 1]));
      expect((await answers(keys)).filter(Boolean)).to.have.length(1400);
      await b.get('user:new 1');
      expect(await a.removeByPrefix('user:')).to.equal(100);
      const left = await answers(keys);
      expect(new Set(keys.filter((_, at) => left[at]).map((key) => key.slice(0, 4)))).to.eql(new Set(['post']));
      await eventually(async () => (await b.get('user:new 1')) === null);

      await a.putAll(keys.map((key) => [key, 'old']));
      clock.advance(61);
      await Caching.getCachingProvider().getCacheManager(a.manager).getCache('c').removeAll();
      expect((await answers(keys)).filter(Boolean)).to.eql([]);
    });
  }

  it("is not stored in a method's first cache when the method ends just after the soft time-out", async () => {
    const cache = await join(await ownRedis(), { attributes: `${STALE} copyOnRead="true"` });
    cache.manager.addCache(new Cache('front', 100));
    const front = cache.manager.requireCache('front');
    const descriptor = { value: async (_, millis) => sleep(millis).then(() => ({ age: 'new' })) };
    const options = { cacheManager: cache.manager, key: (key) => key, softTimeoutMillis: 20 };
    Cacheable(['front', 'c'], options)({}, 'find', descriptor);
    for (const key of range(30)) {
      await cache.put(key, { age: 'old' });
      await cache.expire(key);
      await descriptor.value(key, 19 + (key % 3));
      await sleep(5);
    }
    expect([...front].filter(([, { age }]) => age === 'old')).to.eql([]);
    await descriptor.value('never cached', 0);
    expect(front.getValue('never cached')).to.eql({ age: 'new' });
  });

  it('is loaded anew in one batch with the other misses of a cached function, on a Cluster', async () => {
    const cache = await join(await ownCluster(), { attributes: STALE });
    const loadAll = origin((keys) => new Map(keys.map((key) => [key, 'new'])));
    cache.registerCacheLoader({ load: origin(), loadAll });
    const find = memoize(cache, async (key) => key, { batch: true });
    // The first calls load the scripts, which the servers may take very different times for.
    await Promise.all(range(50).map((key) => find(key)));
    loadAll.calls = 0;
    for (let round = 0; round < 5; round++) {
      await Promise.all(range(50).map((key) => cache.expire(key)));
      await Promise.all(range(200).map((index) => find(index % 50)));
    }
    // A server that is very late is not waited for.
    expect(loadAll.calls).to.be.within(5, 9);
    expect(cache.warnings).to.eql([]);
  });

  it('is announced once, and leaves Redis by itself when its time is up', async () => {
    const redis = await ownRedis();
    const settings = { attributes: 'timeToLiveSeconds="1" staleIfErrorSeconds="4"' };
    const [a, b] = [await join(redis, settings), await join(redis, settings)];
    const events = [recordEvents(a), recordEvents(b)];
    await a.put('k', 'old', { tags: ['t'] });
    expect(Number(redis.cli('pttl', entryKeyOf('k')))).to.be.within(4000, 5000);
    await eventually(() => events.every(({ length }) => length === 2));
    expect(await answerOf(b, 'k')).to.equal('old');
    await eventually(() => redis.cli('exists', entryKeyOf('k')) === '0');
    await eventually(() => redis.cli('zcard', keyOf('deadlines')) === '1' && redis.cli('zcard', keyOf('tags')) === '1');
    await sleep(100);
    expect(events).to.eql(Array(2).fill(['put k', 'expired k']));
  });

  it('follows a change of staleIfErrorSeconds in any process', async () => {
    const redis = await ownRedis();
    const [a, b] = [await join(redis, { attributes: STALE }), await join(redis, { attributes: STALE })];
    await b.put('plain', 1);
    await b.put('own', 1, { timeToLiveSeconds: 1000 });
    await b.put('stale', 1);
    await b.expire('stale');
    const secondsLeft = () =>
      ['plain', 'own', 'stale'].map((key) => Math.ceil(redis.cli('ttl', entryKeyOf(key)) / 20) * 20);
    a.configuration.setStaleIfErrorSeconds(10_000);
    await a.replicated();
    expect(secondsLeft()).to.eql([10_060, 11_000, 10_000]);
    await eventually(() => b.configuration.getStaleIfErrorSeconds() === 10_000);
    a.configuration.setStaleIfErrorSeconds(0);
    await a.replicated();
    expect([secondsLeft().slice(0, 2), redis.cli('exists', entryKeyOf('stale'))]).to.eql([[60, 1000], '0']);
  });

  it('is still ended by tag and by prefix after Redis has evicted an index', async () => {
    const redis = await ownRedis();
    const cache = await join(redis, { attributes: STALE });
    for (const end of [() => cache.removeByTag('t'), () => cache.removeByPrefix('k')]) {
      await cache.put('k', 'old', { tags: ['t'] });
      await cache.put('other', 'old');
      await Promise.all([cache.expire('k'), cache.expire('other')]);
      redis.cli('del', keyOf('deadlines'), keyOf('tags'));
      await end();
      expect([await answerOf(cache, 'k'), await answerOf(cache, 'other')]).to.eql([null, 'old']);
    }
  });

  it('answers while Redis takes no writes', async () => {
    const [redis, clock] = [await ownRedis(), manualClock()];
    const cache = await join(redis, { attributes: STALE, clock });
    await cache.put('k', 'old');
    clock.advance(61);
    redis.cli('config', 'set', 'min-replicas-to-write', '1');
    expect([await answerOf(cache, 'k'), await cache.get('k')]).to.eql(['old', null]);
  });

  it('is out of reach while Redis is, and is ended by what was dropped meanwhile', async () => {
    const redis = await ownRedis();
    const proxy = await startProxy(redis);
    const cache = await join(proxy, { attributes: STALE, children: nonstop(200, 'noop') });
    const keys = ['removed', 'prefix:1', 'not found', 'left'];
    await cache.putAll(keys.map((key) => [key, 'old']));
    await Promise.all(keys.map((key) => cache.expire(key)));
    proxy.close();
    expect(await answerOf(cache, 'left')).to.equal(null);
    await cache.remove('removed');
    await cache.removeByPrefix('prefix:');
    await cache.getOrLoad('not found', () => null);
    proxy.isClosed = false;
    await eventually(() => keysIn(redis, keyOf('e:*')).length === 1);
    expect(await Promise.all(keys.map((key) => answerOf(cache, key)))).to.eql([null, null, null, 'old']);
  });
});
