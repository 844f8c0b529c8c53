import { expect } from 'chai';
import { Element, RefreshAheadCache, SelfPopulatingCache } from 'ehcache-ts';
import { deferred, fakeTimers, openCache, putEach, range, runNode, settle } from '../support/index.mjs';
import { partsOf } from '../support/invariants.mjs';

/** Each gives a function that reads a key, and refreshes it after 10 seconds. */
const FORMS = {
  getOrLoad: (cache, loader) => (key) => cache.getOrLoad(key, loader, { refreshAfterSeconds: 10 }),
  getAllWithLoader: (cache, loader) => async (key) =>
    (await cache.getAllWithLoader([key], loader, { refreshAfterSeconds: 10 })).get(key),
  SelfPopulatingCache(cache, loader) {
    const loading = new SelfPopulatingCache(cache, loader, { refreshAfterSeconds: 10 });
    return (key) => loading.getValue(key);
  },
  RefreshAheadCache(cache, loader) {
    cache.registerCacheLoader(loader);
    const ahead = new RefreshAheadCache(cache, {
      timeToRefreshSeconds: 10,
      maximumBacklogItems: 10,
      evictOnLoadMiss: true,
    });
    return async (key) => ahead.getValue(key);
  },
};

for (const [form, readerFor] of Object.entries(FORMS)) {
  describe(`refreshing through ${form}`, () => {
    function open() {
      const opened = openCache('timeToLiveSeconds="300"');
      const loads = [];
      const reader = readerFor(opened.cache, () => loads[loads.push(deferred()) - 1].promise);
      opened.cache.put('k', 'old', { tags: ['t'] });
      const read = async (times = 1) => {
        const values = await Promise.all(range(times).map(() => reader('k')));
        await settle();
        return [...new Set(values)].join();
      };
      return { ...opened, loads, read };
    }

    it('serves a hundred readers at once, and reloads once', async () => {
      const { cache, clock, loads, read } = open();
      clock.advance(9.999);
      expect([await read(), loads.length]).to.eql(['old', 0]);
      clock.advance(0.001);
      expect([await read(100), await read(100), loads.length]).to.eql(['old', 'old', 1]);
      loads[0].resolve('new');
      await settle();
      expect([await read(), loads.length, cache.get('k').getTags()]).to.eql(['new', 1, ['t']]);
    });

    const overtakers = {
      put: [(cache) => cache.put('k', 'written'), 'written'],
      remove: [(cache) => cache.remove('k')],
      removeAll: [(cache) => cache.removeAll()],
      removeByTag: [(cache) => cache.removeByTag('t')],
      'the removal of a tag that only the new value has': [(cache) => cache.removeByTag('new'), 'old'],
    };
    for (const [name, [overtake, expected]] of Object.entries(overtakers)) {
      it(`does not store a reload that was overtaken by ${name}`, async () => {
        const { cache, clock, loads, read } = open();
        clock.advance(10);
        await read();
        overtake(cache);
        loads[0].resolve(new Element('k', 'stale', { tags: ['new'] }));
        await settle();
        expect(cache.getValue('k')).to.equal(expected);
      });
    }

    it('serves the old value through failures, which are logged, counted and backed off from', async () => {
      const { cache, clock, loads, read, logger } = open();
      const attemptsAt = [];
      for (let second = 1; second <= 300; second++) {
        clock.advance(1);
        expect(await read()).to.equal('old');
        if (loads.length > attemptsAt.length) loads[attemptsAt.push(second) - 1].reject(new Error('down'));
        await settle();
      }
      expect(attemptsAt).to.eql([10, 11, 13, 17, 25, 41, 73, 133, 193, 253]);
      expect([logger.errors.length, cache.getStatistics().loadFailures]).to.eql([10, 10]);
      clock.advance(1);
      expect([cache.getValue('k'), partsOf(cache).coordinator.backoff.size]).to.eql([undefined, 0]);
    });

    it('removes an entry that is no longer found', async () => {
      const { cache, clock, loads, read } = open();
      clock.advance(10);
      await read();
      loads[0].resolve(null);
      await settle();
      expect(cache.getSize()).to.equal(0);
    });
  });
}

describe('a background refresh', () => {
  it('gives up on a loader that hangs, and tries again', async () => {
    const timers = fakeTimers();
    const { cache, logger } = openCache('cacheLoaderTimeoutMillis="100"', { clock: () => Date.now() });
    cache.put('k', 'old');
    await cache.getOrLoad('k', () => new Promise(() => {}), { refreshAfterSeconds: 0 });
    await timers.tickAsync(1100);
    await cache.getOrLoad('k', () => 'new', { refreshAfterSeconds: 0 });
    await timers.tickAsync(0);
    expect([cache.getValue('k'), logger.errors.length]).to.eql(['new', 1]);
  });

  it('does not hold the process open', async () => {
    const { status } = await runNode(`
      const cache = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="1"/></ehcache>').requireCache('c');
      cache.put('k', 1);
      cache.getOrLoad('k', () => new Promise(() => {}), { refreshAfterSeconds: 0, maxLockMillis: 0 });`).ended;
    expect(status).to.equal(0);
  });
});

describe('RefreshAheadCache', () => {
  function open(options) {
    const opened = openCache();
    const batches = [];
    const loadAll = (keys) => batches[batches.push({ keys, ...deferred() }) - 1].promise;
    opened.cache.registerCacheLoader({ load() {}, loadAll });
    putEach(opened.cache, 'abcdefg');
    opened.clock.advance(1);
    const ahead = new RefreshAheadCache(opened.cache, {
      timeToRefreshSeconds: 1,
      maximumBacklogItems: 100,
      ...options,
    });
    return { ...opened, ahead, batches, asked: () => batches.map(({ keys }) => keys.join('')) };
  }

  it('loads in batches, so many at a time, and nothing on a miss', async () => {
    const { ahead, batches, asked, cache } = open({ batchSize: 2, numberOfThreads: 2 });
    ahead.getAll([...'abcdefz']);
    await settle();
    expect(asked()).to.eql(['ab', 'cd']);
    cache.remove('e');
    batches[0].resolve(new Map([['a', 'new']]));
    await settle();
    expect([asked(), ahead.getValue('a'), ahead.getValue('b')]).to.eql([['ab', 'cd', 'f'], 'new', 'value of b']);
  });

  it('drops the oldest request from a full backlog', async () => {
    const { ahead, asked } = open({ maximumBacklogItems: 3 });
    for (const key of 'abcde') ahead.get(key);
    await settle();
    expect(asked()).to.eql(['cde']);
  });

  it('needs its age and its backlog', () => {
    expect(() => open({ maximumBacklogItems: undefined })).to.throw('maximumBacklogItems');
    expect(() => open({ timeToRefreshSeconds: -1 })).to.throw('timeToRefreshSeconds');
  });
});
