// The methods that programs from Java call, beside the everyday ones.
import { strict as assert } from 'node:assert';
import { expect } from 'chai';
import {
  Cache,
  CacheException,
  EhcacheDecoratorAdapter,
  IllegalArgumentException,
  Query,
  SearchException,
} from 'ehcache-ts';
import { overEveryKindOfCache, withRedis } from '../support/every-cache.mjs';
import { deferred, openCache, putEach, range, recordEvents, startManager } from '../support/index.mjs';
import { describeWithRedis } from '../support/redis.mjs';

const THREE_TIERS =
  'maxEntriesLocalHeap="1" overflowToOffHeap="true" maxBytesLocalOffHeap="1500" overflowToDisk="true"';

/** It has `c` on the heap, `b` off the heap and `a` on disk. */
function openThreeTiers() {
  const opened = openCache(THREE_TIERS);
  for (const key of 'abc') opened.cache.put(key, key.repeat(1000));
  return opened;
}

describe("Ehcache's names", () => {
  overEveryKindOfCache((open) => {
    it('removeAndReturnElement gives the live entry that it removes, and is no read', async () => {
      const { cache, clock } = await open('');
      await cache.put('k', { n: 1 }, { tags: ['t'] });
      await cache.put('brief', 2, { timeToLiveSeconds: 1 });
      expect(await cache.getKeysNoDuplicateCheck()).to.have.members(['k', 'brief']);
      const events = recordEvents(cache);
      const element = await cache.removeAndReturnElement('k');
      expect([element.key, element.value, element.getTags()]).to.eql(['k', { n: 1 }, ['t']]);
      expect([await cache.removeAndReturnElement('k'), events]).to.eql([null, ['removed k', 'removed k']]);
      clock.advance(2);
      expect([await cache.removeAndReturnElement('brief'), await cache.getSize()]).to.eql([null, 0]);
      expect(cache.getStatistics()).to.include({ hits: 0, misses: 0, removals: 1 });
    });

    it('removeAndReturnElement works in a disabled cache, and ends the load of an absent key', async () => {
      const { cache } = await open('');
      const [started, loading] = [deferred(), deferred()];
      const loaded = cache.getOrLoad('k', () => (started.resolve(), loading.promise));
      await started.promise;
      await cache.removeAndReturnElement('k');
      loading.resolve('stale');
      expect([await loaded, await cache.has('k')]).to.eql(['stale', false]);
      await cache.put('k', 1);
      cache.setDisabled(true);
      expect([(await cache.removeAndReturnElement('k')).value, await cache.getSize()]).to.eql([1, 0]);
    });

    it('dispose takes the cache out of its manager', async () => {
      const { cache, manager } = await open('');
      await cache.dispose();
      expect([cache.getStatus(), manager.getCacheNames()]).to.eql(['STATUS_SHUTDOWN', []]);
    });
  });

  describeWithRedis('in a fleet', () => {
    const open = withRedis();

    it('removeAndReturnElement hands each entry to one process, and loses none', async () => {
      const first = await open('<terracotta/>');
      const caches = [first.cache, (await open('<terracotta/>', { name: first.name })).cache];
      const taken = [];
      const take = async (cache) => taken.push((await cache.removeAndReturnElement('k'))?.value);
      let offered = 0;
      const offer = async () => {
        while (offered < 30) if ((await first.cache.putIfAbsent('k', offered)) === null) offered++;
      };
      const keepTaking = async (cache) => {
        while (offered < 30) await take(cache);
      };
      await Promise.all([offer(), ...caches.map(keepTaking)]);
      await take(first.cache);
      expect(taken.filter((value) => value !== undefined)).to.have.members(range(30));
      expect([first.cache.isTerracottaClustered(), openCache().cache.isTerracottaClustered()]).to.eql([true, false]);
    });
  });

  describe('for sizes', () => {
    it('tell where an entry is, and what each tier takes', () => {
      const { cache } = openThreeTiers();
      expect([...'abcd'].map((key) => cache.isElementOffHeap(key))).to.eql([false, true, false, false]);
      const sizes = [cache.calculateInMemorySize(), cache.calculateOffHeapSize(), cache.calculateOnDiskSize()];
      for (const bytes of sizes) expect(bytes).to.be.within(1000, 1200);
      const figures = cache.getStatistics();
      expect([
        figures.getLocalHeapSizeInBytes(),
        figures.getLocalOffHeapSizeInBytes(),
        figures.getLocalDiskSizeInBytes(),
      ]).to.eql(sizes);
      expect(figures).to.deep.include({ hits: 0, heap: { hits: 0, entries: 1, bytes: 0 } });
      expect(cache.removeAndReturnElement('a').value).to.equal('a'.repeat(1000));
      expect(cache.calculateOnDiskSize()).to.equal(0);
    });

    it('measure a heap without a byte limit as one with a limit is weighed', () => {
      for (const weigher of [undefined, () => 10]) {
        const [counted, weighed] = ['', 'maxBytesLocalHeap="1M"'].map((limit) => openCache(limit, { weigher }).cache);
        for (const cache of [counted, weighed])
          cache.putAll(
            [
              ['a', { list: range(50) }],
              ['b', null],
            ],
            { tags: ['t'] },
          );
        expect(counted.calculateInMemorySize()).to.equal(weighed.calculateInMemorySize()).and.to.be.above(0);
      }
    });

    it('recalculateSize notices a value that has grown, and keeps the limit', () => {
      const { cache } = openCache('maxBytesLocalHeap="100"', { weigher: (_, list) => list.length });
      const lists = { a: range(30), b: range(30), c: range(30) };
      cache.putAll(Object.entries(lists));
      const events = recordEvents(cache);
      const resize = (key, length) => (
        (lists[key].length = length),
        cache.recalculateSize(key),
        cache.calculateInMemorySize()
      );
      expect([resize('a', 10), resize('c', 70), events]).to.eql([70, 100, ['evicted a']]);
      expect([resize('a', 5), resize('c', 101), cache.getKeys()]).to.eql([100, 30, ['b']]);
    });
  });

  describe('for statistics', () => {
    it('count the hits and misses of each tier', () => {
      const { cache, clock } = openThreeTiers();
      for (const key of 'cbaaaz') cache.getValue(key);
      cache.put('brief', 1, { timeToLiveSeconds: 1 });
      cache.put('unseen', 1, { timeToLiveSeconds: 1 });
      clock.advance(2);
      expect([cache.get('brief'), cache.getQuiet('unseen')]).to.eql([null, null]);
      const statistics = cache.getStatistics();
      cache.clearStatistics();
      const expected = {
        getAssociatedCacheName: 'c',
        cacheHitCount: 5,
        cacheMissExpiredCount: 1,
        cacheMissNotFoundCount: 1,
        cacheExpiredCount: 2,
        localHeapHitCount: 3,
        localHeapMissCount: 4,
        localOffHeapHitCount: 1,
        localOffHeapMissCount: 3,
        localDiskHitCount: 1,
        localDiskMissCount: 2,
        getInMemoryMisses: 4,
        getOffHeapMisses: 3,
        getOnDiskMisses: 2,
        getObjectCount: 3,
      };
      expect(Object.fromEntries(Object.keys(expected).map((name) => [name, statistics[name]()]))).to.eql(expected);
      expect(cache.getStatistics().cacheMissExpiredCount()).to.equal(0);
    });

    it('leave the snapshot plain data', () => {
      const statistics = openThreeTiers().cache.getStatistics();
      for (const copy of [{ ...statistics }, JSON.parse(JSON.stringify(statistics)), structuredClone(statistics)]) {
        assert.deepEqual(statistics, copy);
      }
    });

    it('stand still while they are off, and then start from zero', () => {
      const cache = new Cache('late', 10);
      cache.setStatisticsEnabled(false);
      openCache().manager.addCache(cache);
      const use = (key) => {
        cache.put(key, 1);
        cache.getAll([key, 'absent']);
        const { hits, misses, puts, heap } = cache.getStatistics();
        return [cache.isStatisticsEnabled(), hits, misses, puts, heap.entries];
      };
      const steps = [false, true, true, false, true].map((isOn, key) => (cache.setStatisticsEnabled(isOn), use(key)));
      expect(steps).to.eql([
        [false, 0, 0, 0, 1],
        [true, 1, 1, 1, 2],
        [true, 2, 2, 2, 3],
        [false, 2, 2, 2, 4],
        [true, 1, 1, 1, 5],
      ]);
      expect(() => cache.setStatisticsEnabled('no')).to.throw(IllegalArgumentException, 'true or false');
    });
  });

  describe('for the bootstrap loader', () => {
    it('set one before the cache starts, and only then', async () => {
      const { manager } = openCache();
      const [cache, loader] = [new Cache('filled', 10), { load: async (given) => putEach(given, await ['a']) }];
      expect(cache.getBootstrapCacheLoader()).to.equal(null);
      expect(() => cache.setBootstrapCacheLoader({})).to.throw(IllegalArgumentException, 'load');
      new EhcacheDecoratorAdapter(cache).setBootstrapCacheLoader(loader);
      manager.addCache(cache);
      await manager.ready();
      expect([cache.getKeys(), cache.getBootstrapCacheLoader()]).to.eql([['a'], loader]);
      expect(() => cache.setBootstrapCacheLoader(null)).to.throw(CacheException, 'before the cache is added');
    });

    it('give the configured one', () => {
      const loader = { load() {} };
      const xml =
        '<ehcache><cache name="c" maxEntriesLocalHeap="1"><bootstrapCacheLoaderFactory class="Filler"/></cache></ehcache>';
      const manager = startManager(xml, { factories: { Filler: () => loader } });
      expect(manager.getCache('c').getBootstrapCacheLoader()).to.equal(loader);
    });
  });

  describe('a query over keys and values of mixed kinds', () => {
    const { KEY, VALUE } = Query;
    function openMixed() {
      const { cache } = openCache('', { children: '<searchable><searchAttribute name="part"/></searchable>' });
      cache.putAll([
        ['b', 2],
        [{ id: 1 }, { part: {} }],
        ['a', 1],
      ]);
      return cache;
    }

    it('passes over the objects', () => {
      const cache = openMixed();
      const keysOf = (query) => [...query.includeKeys().execute()].map((row) => row.getKey());
      const found = (criteria) => keysOf(cache.createQuery().addCriteria(criteria));
      expect([KEY.eq('a'), KEY.ilike('a*'), KEY.lt('b'), VALUE.between(0, 1)].map(found)).to.eql(Array(4).fill(['a']));
      expect([KEY.ne('a'), KEY.in([{ id: 1 }, 'b'])].map(found)).to.eql(Array(2).fill(['b', { id: 1 }]));
      expect(keysOf(cache.createQuery().addOrderBy(KEY, 'ASCENDING'))).to.eql([{ id: 1 }, 'a', 'b']);
      const [row] = cache.createQuery().includeAggregator(VALUE.sum(), KEY.min(), KEY.count()).execute();
      expect(row.getAggregatorResults()).to.eql([3, 'a', 3]);
    });

    it('still refuses what is a mistake', () => {
      const cache = openMixed();
      for (const criteria of [KEY.eq(1), VALUE.lt({}), VALUE.ilike('*'), cache.getSearchAttribute('part').eq('x')]) {
        expect(() => cache.createQuery().includeKeys().addCriteria(criteria).execute()).to.throw(SearchException);
      }
    });
  });
});
