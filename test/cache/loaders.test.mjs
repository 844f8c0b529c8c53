import { expect } from 'chai';
import {
  BlockingCache,
  CacheException,
  Element,
  IllegalArgumentException,
  LoaderTimeoutException,
  SelfPopulatingCache,
} from 'ehcache-ts';
import { deferred, fakeTimers, openCache, range, rejectionOf, runNode, settle, watch } from '../support/index.mjs';
import { partsOf } from '../support/invariants.mjs';

/** A loader over some rows, which notes what it is asked. */
function tableLoader(rows, calls = []) {
  return {
    calls,
    load: async (key) => (calls.push(key), rows[key]),
    loadAll: async (keys) => (
      calls.push(keys),
      new Map(keys.filter((key) => key in rows).map((key) => [key, rows[key]]))
    ),
  };
}

describe('registered loaders', () => {
  it('are asked in order until one finds the key, and never by a plain get', async () => {
    const { cache } = openCache();
    const [first, second] = [tableLoader({ a: 0 }), tableLoader({ a: 'unused', b: false })];
    for (const loader of [first, second]) cache.registerCacheLoader(loader);
    expect(cache.get('a')).to.equal(null);
    const found = await Promise.all(['a', 'a', 'b', 'c'].map((key) => cache.getWithLoader(key)));
    expect(found.map((element) => element?.value)).to.eql([0, 0, false, undefined]);
    expect([first.calls, second.calls, cache.getKeys()]).to.eql([
      ['a', 'b', 'c'],
      ['b', 'c'],
      ['a', 'b'],
    ]);
    cache.unregisterCacheLoader(first);
    expect(cache.getRegisteredCacheLoaders()).to.eql([second]);
  });

  it("give way to a loader of the call's, which gets its argument", async () => {
    const { cache } = openCache();
    cache.registerCacheLoader(() => 'registered');
    const own = (_, { argument }) => argument;
    expect((await cache.getWithLoader('a', own, { loaderArgument: 7, tags: ['t'].values() })).getTags()).to.eql(['t']);
    await cache.getWithLoader('b', null, null);
    await cache.getWithLoader('c', { timeToLiveSeconds: 5 });
    expect([[...cache].map(([, value]) => value), cache.get('c').getTimeToLive()]).to.eql([
      [7, 'registered', 'registered'],
      5,
    ]);
    expect(await rejectionOf(cache.getWithLoader('d', 'nonsense'))).to.be.instanceOf(IllegalArgumentException);
  });

  it('are missed with one warning', async () => {
    const { cache, logger } = openCache();
    expect([await cache.getWithLoader('a'), [...(await cache.getAllWithLoader(['a']))]]).to.eql([null, [['a', null]]]);
    expect(logger.warnings).to.have.lengthOf(1);
  });

  it('are not reached through a BlockingCache, as in Ehcache', async () => {
    expect(await rejectionOf(new BlockingCache(openCache().cache).getWithLoader('k'))).to.be.instanceOf(CacheException);
  });
});

describe('getAllWithLoader', () => {
  it('makes one loadAll of the keys that are neither stored nor being loaded', async () => {
    const { cache } = openCache();
    const loader = tableLoader({ c: 3, d: new Element('d', 4, { timeToLiveSeconds: 9 }) });
    cache.registerCacheLoader(loader);
    cache.put('a', 1);
    const slow = deferred();
    cache.getOrLoad('b', () => slow.promise);
    const all = cache.getAllWithLoader(['e', 'a', 'b', 'c', 'd', 'c']);
    const single = cache.getWithLoader('c');
    slow.resolve(2);
    expect([...(await all)]).to.eql([
      ['e', null],
      ['a', 1],
      ['b', 2],
      ['c', 3],
      ['d', 4],
    ]);
    expect([(await single).value, loader.calls, cache.get('d').getTimeToLive()]).to.eql([3, [['e', 'c', 'd']], 9]);
  });

  it('asks each loader only for what those before did not find', async () => {
    const { cache } = openCache();
    const calls = [];
    cache.registerCacheLoader(tableLoader({ a: 1 }, calls));
    cache.registerCacheLoader((key) => (calls.push(key), key === 'b' ? 2 : null));
    cache.registerCacheLoader(tableLoader({ c: 3 }, calls));
    expect([...(await cache.getAllWithLoader([...'abcd'])).values()]).to.eql([1, 2, 3, null]);
    expect(calls).to.eql([[...'abcd'], 'b', 'c', 'd', ['c', 'd']]);
  });

  it('matches keys by value', async () => {
    const loader = { load() {}, loadAll: (keys) => new Map(keys.map(([id]) => [[id], id])) };
    const keys = [[1], [2], [1]];
    const all = await openCache().cache.getAllWithLoader(keys, loader);
    expect(keys.map((key) => all.get(key))).to.eql([1, 2, 1]);
  });

  it("rejects with the loader's own error, and keeps what was loaded", async () => {
    const { cache } = openCache();
    const error = new Error('down');
    expect(
      await rejectionOf(cache.getAllWithLoader([...'abc'], (key) => (key === 'a' ? key : Promise.reject(error)))),
    ).to.equal(error);
    expect(
      await rejectionOf(cache.getAllWithLoader(['x'], { load() {}, loadAll: () => Promise.reject(error) })),
    ).to.equal(error);
    expect((await rejectionOf(cache.getAllWithLoader(['x'], { load() {}, loadAll: () => ({}) }))).message).to.include(
      'Map',
    );
    expect(cache.getKeys()).to.eql(['a']);
  });

  it('stores only the keys that were not changed meanwhile', async () => {
    const { cache } = openCache();
    const rows = deferred();
    const all = cache.getAllWithLoader([...'abc'], { load() {}, loadAll: () => rows.promise });
    cache.put('a', 'written');
    cache.remove('b');
    rows.resolve(new Map([...'abc'].map((key) => [key, 'loaded'])));
    await all;
    expect(Object.fromEntries(cache)).to.eql({ a: 'written', c: 'loaded' });
  });

  it('times out, and aborts the loadAll', async () => {
    const timers = fakeTimers();
    let context;
    const loader = { load() {}, loadAll: (_, given) => ((context = given), new Promise(() => {})) };
    const caller = watch(openCache('cacheLoaderTimeoutMillis="50"').cache.getAllWithLoader([1, 2], loader));
    await timers.tickAsync(50);
    expect([caller.error instanceof LoaderTimeoutException, context.signal.aborted]).to.eql([true, true]);
  });

  it('stores nothing that a loadAll returns on being aborted', async () => {
    const timers = fakeTimers();
    const { cache } = openCache('cacheLoaderTimeoutMillis="50"');
    const loadAll = (keys, { signal }) =>
      new Promise((resolve) => (signal.onabort = () => resolve(new Map(keys.map((key) => [key, 1])))));
    watch(cache.getAllWithLoader([1, 2, 3], { load() {}, loadAll }));
    await timers.tickAsync(50);
    expect([cache.getSize(), cache.getStatistics().loadFailures]).to.eql([0, 3]);
  });

  it('passes a key on to the next loader while another hangs', async () => {
    const { cache } = openCache();
    cache.registerCacheLoader((key) => (key === 'slow' ? new Promise(() => {}) : null));
    cache.registerCacheLoader(() => 'found');
    watch(cache.getAllWithLoader(['slow', 'k']));
    expect((await cache.getWithLoader('k')).value).to.equal('found');
  });

  it('serves SelfPopulatingCache.getAll too', async () => {
    const loader = tableLoader({ a: 1, b: 2 });
    await new SelfPopulatingCache(openCache().cache, loader).getAll([...'abc']);
    expect(loader.calls).to.eql([[...'abc']]);
  });
});

describe('load and loadAll', () => {
  it('skip stored keys, and count no hit or miss', async () => {
    const { cache } = openCache();
    const loader = tableLoader({ a: 1, b: 2, c: 3 });
    cache.registerCacheLoader(loader);
    await cache.load('a');
    await cache.loadAll([...'abc']);
    expect([loader.calls, cache.getSize()]).to.eql([['a', ['b', 'c']], 3]);
    expect(cache.getStatistics()).to.include({ hits: 0, misses: 0, loads: 3 });
  });

  it('log and count a failure, which rejects only for a caller who waits', async () => {
    const { cache, manager, logger } = openCache();
    const error = new Error('down');
    cache.registerCacheLoader(() => Promise.reject(error));
    cache.load('a');
    manager.getAsyncCache('c').loadAll(['b', 'c']);
    await settle();
    expect([logger.errors.length, cache.getStatistics().loadFailures]).to.eql([2, 3]);
    expect(await rejectionOf(cache.load('a'))).to.equal(error);
  });
});

describe('a load that came to nothing', () => {
  const error = new Error('down');
  const cases = {
    cacheNotFoundSeconds: [() => null, undefined],
    cacheErrorSeconds: [() => Promise.reject(error), error],
  };
  for (const [option, [loader, outcome]] of Object.entries(cases)) {
    it(`is remembered for ${option}, until the key changes, and only for those who ask`, async () => {
      const { cache, clock } = openCache();
      let loads = 0;
      const loadsAfterAsking = async (options = { [option]: 5 }) => {
        expect(await cache.getOrLoad('k', () => (loads++, loader()), options).catch((thrown) => thrown)).to.equal(
          outcome,
        );
        return loads;
      };
      expect([await loadsAfterAsking(), await loadsAfterAsking(), await loadsAfterAsking({}), cache.getSize()]).to.eql([
        1, 1, 2, 0,
      ]);
      for (const change of [
        () => clock.advance(5),
        () => cache.remove('k'),
        () => cache.removeByTag('t'),
        () => cache.removeAll(),
      ]) {
        const before = loads;
        change();
        expect([await loadsAfterAsking(), await loadsAfterAsking()]).to.eql([before + 1, before + 1]);
      }
    });
  }

  it('is not remembered if a write overtook it', async () => {
    const { cache } = openCache();
    const options = { cacheNotFoundSeconds: 5 };
    const early = cache.getOrLoad('k', async () => null, options);
    cache.remove('k');
    await early;
    expect(await cache.getOrLoad('k', () => 1, options)).to.equal(1);
  });

  it('takes bounded room, and none once its time is up', async () => {
    const timers = fakeTimers();
    const { cache } = openCache('', { clock: () => Date.now() });
    for (const key of range(12_000)) await cache.getOrLoad(key, () => null, { cacheNotFoundSeconds: 5 });
    expect(partsOf(cache).coordinator.negativeCache.size).to.equal(10_000);
    timers.tick(7000);
    expect([partsOf(cache).coordinator.negativeCache.size, timers.countTimers()]).to.eql([0, 0]);
  });
});

describe('lifetimeJitter', () => {
  it('spreads lifetimes, and never lengthens one', async () => {
    const { cache } = openCache('timeToLiveSeconds="100" timeToIdleSeconds="7"');
    await cache.getAllWithLoader(range(100), () => 1, { lifetimeJitter: 0.2 });
    const lifetimes = range(100).map((key) => cache.get(key).getTimeToLive());
    expect([Math.min(...lifetimes) >= 80, Math.max(...lifetimes) <= 100, new Set(lifetimes).size > 90]).to.eql([
      true,
      true,
      true,
    ]);
    expect(cache.get(0).getTimeToIdle()).to.equal(7);
    expect(await rejectionOf(cache.getOrLoad(0, () => 1, { lifetimeJitter: 1 }))).to.be.instanceOf(
      IllegalArgumentException,
    );
  });
  it("neither builds up over refreshes, nor takes an entry's own lifetime away", async () => {
    const { cache } = openCache('timeToLiveSeconds="100"');
    const loading = new SelfPopulatingCache(cache, () => 1, { lifetimeJitter: 0.2 });
    cache.put('own', 1, { timeToLiveSeconds: 5 });
    await loading.get('k');
    for (let times = 0; times < 20; times++) await loading.refresh();
    expect([cache.get('own').getTimeToLive(), cache.get('k').getTimeToLive() >= 80]).to.eql([5, true]);
  });
});

describe('bookkeeping', () => {
  it('is gone after a million keys were loaded, locked or written', async function () {
    this.timeout(120_000);
    const { stdout } = await runNode(
      `const cache = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="100"/></ehcache>').requireCache('c');
       const blocking = new ehcache.BlockingCache(cache);
       cache.registerCacheWriter({ write() {}, delete() {} });
       const uses = [
         (key) => blocking.getOrLoad(key, () => key, { tags: [String(key)] }),
         (key) => blocking.get(key).then(() => blocking.release(key)),
         (key) => cache.acquireReadLockOnKey(key).then(() => cache.releaseReadLockOnKey(key)),
         (key) => cache.putWithWriter(key, key),
       ];
       const heapAfter = async (from, to) => {
         for (let key = from; key < to; key++) await uses[key % 4](key);
         await new Promise(setImmediate);
         gc();
         return process.memoryUsage().heapUsed;
       };
       heapAfter(2e6, 2e6 + 1e4).then(async (before) => console.log((await heapAfter(0, 1e6)) - before));`,
      { flags: ['--expose-gc'] },
    ).ended;
    expect(parseInt(stdout)).to.be.below(1_000_000);
  });
});
