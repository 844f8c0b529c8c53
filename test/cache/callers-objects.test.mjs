// What a caller does to its own objects never changes what is cached, and nobody is served what another has used up.
import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { SelfPopulatingCache, UpdatingSelfPopulatingCache } from 'ehcache-ts';
import { Cacheable, CachePut, memoize } from 'ehcache-ts/decorators';
import { Caching, MutableConfiguration } from 'ehcache-ts/jcache';
import { BehaviorSubject, firstValueFrom, from } from 'rxjs';
import { serviceOf } from '../integrations/decorators/support.mjs';
import { openCache, range, settle } from '../support/index.mjs';

describe('a key object that is changed while its load runs', () => {
  const rowsOf = async (query) => (await settle(), `page ${query.page}`);
  const readers = {
    getOrLoad: (cache) => (query) => cache.getOrLoad(query, rowsOf),
    getAllWithLoader: (cache) => async (query) => (await cache.getAllWithLoader([query], rowsOf)).get(query),
    SelfPopulatingCache: (cache) => (query) => new SelfPopulatingCache(cache, rowsOf).getValue(query),
    UpdatingSelfPopulatingCache: (cache) => (query) =>
      new UpdatingSelfPopulatingCache(cache, { createEntry: rowsOf, updateEntryValue() {} }).getValue(query),
  };
  for (const [title, readerOf] of Object.entries(readers)) {
    it(`still gets its own value from ${title}`, async () => {
      const { cache } = openCache();
      const [read, query] = [readerOf(cache), { page: 0 }];
      for (const round of ['miss', 'hit']) {
        const reads = [1, 2].map((page) => read(Object.assign(query, { page })));
        expect(await Promise.all(reads), round).to.eql(['page 1', 'page 2']);
        expect([...cache]).to.eql([1, 2].map((page) => [{ page }, `page ${page}`]));
      }
    });
  }

  it("keeps a memoized function's result out of the cache, and from those who share the call", async () => {
    const { cache } = openCache();
    const [find, query] = [memoize(cache, rowsOf), { page: 1 }];
    const [changing, sharing] = [find(query), find({ page: 1 })];
    query.page = 2;
    expect([await changing, await sharing, [...cache]]).to.eql(['page 2', 'page 1', [[{ page: 1 }, 'page 1']]]);
  });

  const keyMakers = { key: ({ page }) => page, keyGenerator: (target, name, { page }) => page };
  for (const [option, make] of Object.entries(keyMakers)) {
    it(`keeps the result out if it makes another ${option}, and says so`, async () => {
      const { cache, logger } = openCache();
      const service = serviceOf({ find: [Cacheable({ cacheResolver: () => cache, [option]: make }), rowsOf] });
      const queries = [{ page: 1 }, { page: 3 }];
      const finds = queries.map((query) => service.find(query));
      queries[0].page = 2;
      queries[1].unrelated = true;
      await Promise.all(finds);
      expect([[...cache], await service.find({ page: 1 })]).to.eql([[[3, 'page 3']], 'page 1']);
      expect(logger.warnings.map((warning) => warning.includes('another key'))).to.eql([true]);
    });
  }

  it('is no change if the function itself fills in a default', async () => {
    const { cache } = openCache();
    await memoize(cache, async (query) => rowsOf(Object.assign(query, { page: 1 })))({});
    expect([...cache]).to.eql([[{}, 'page 1']]);
  });
});

describe('options that are changed while their load runs', () => {
  it('count as they were', async () => {
    const { cache } = openCache();
    const options = { timeToLiveSeconds: 0 };
    const loads = [5, 9].map((seconds) =>
      cache.getOrLoad(seconds, async () => 1, Object.assign(options, { timeToLiveSeconds: seconds })),
    );
    await Promise.all(loads);
    expect([5, 9].map((key) => cache.get(key).getTimeToLive())).to.eql([5, 9]);
  });
});

describe('with copyOnRead, changing the first result', () => {
  const putting = (cache) => serviceOf({ save: [CachePut({ cacheResolver: () => cache }), () => []] });
  const updating = (cache) => new UpdatingSelfPopulatingCache(cache, { createEntry: () => [], updateEntryValue() {} });
  const results = {
    'of a synchronous function': (cache) => memoize(cache, () => [])('k'),
    'of an asynchronous function': (cache) => memoize(cache, async () => [])('k'),
    'of a method with @CachePut': (cache) => putting(cache).save('k'),
    'of an update': (cache) => (cache.put('k', []), updating(cache).getValue('k')),
  };
  for (const [title, resultOf] of Object.entries(results)) {
    it(`${title} does not change the cache`, async () => {
      const { cache } = openCache('copyOnRead="true"');
      (await resultOf(cache)).push('changed');
      expect(cache.getValue('k')).to.eql([]);
    });
  }
});

describe('a result that can be read only once', () => {
  function* parts() {
    yield 'whole';
  }
  const kinds = {
    'a Node stream': [() => Readable.from(parts()), text],
    'a web stream': [() => new Response('whole').body, text],
    'a Response': [() => new Response('whole'), (response) => response.text()],
    'an iterator': [parts, (iterator) => [...iterator].join()],
    'an Observable': [() => from(parts()), firstValueFrom],
    'an object that holds a stream': [() => ({ body: Readable.from(parts()) }), ({ body }) => text(body)],
    'an object that holds an iterator': [
      () => [1, { file: { rows: parts() } }],
      ([, { file }]) => [...file.rows].join(),
    ],
  };
  const ways = {
    'a loader': (cache, make) => () => cache.getOrLoad('k', async () => make()),
    'a synchronous function': (cache, make) => memoize(cache, () => make()),
    'an asynchronous function': (cache, make) => memoize(cache, async () => make()),
  };
  for (const [way, cachedBy] of Object.entries(ways)) {
    it(`is made anew for each caller of ${way}, with one warning`, async () => {
      for (const [kind, [make, read]] of Object.entries(kinds)) {
        const { cache, logger } = openCache('copyOnRead="true"');
        const call = cachedBy(cache, make);
        const readOnce = async () => read(await call());
        expect([...(await Promise.all(range(3).map(readOnce))), await readOnce()]).to.eql(Array(4).fill('whole'));
        expect([cache.getSize(), logger.warnings.length]).to.eql([0, 1]);
        expect(logger.warnings[0]).to.include(`returned ${kind.replace(/(Node|web) /, '')}`);
      }
    });
  }

  it("is not kept from the read-through of JCache's invoke", async () => {
    const manager = Caching.getCachingProvider().getCacheManager(openCache().manager);
    const configuration = new MutableConfiguration()
      .setStoreByValue(false)
      .setReadThrough(true)
      .setCacheLoaderFactory(() => ({ load: () => Readable.from(parts()) }));
    const cache = manager.createCache('streams', configuration);
    const read = () => cache.invoke('k', (entry) => text(entry.getValue()));
    expect([await read(), await read()]).to.eql(['whole', 'whole']);
  });

  it('takes the place of nothing under @CachePut', () => {
    const { cache } = openCache();
    cache.put('k', 'old');
    serviceOf({ save: [CachePut({ cacheResolver: () => cache }), () => parts()] }).save('k');
    expect(cache.getSize()).to.equal(0);
  });

  it('is not what a connection, a collection or a holder of state is', async () => {
    const { cache } = openCache();
    const lazy = {
      get body() {
        return expect.fail();
      },
    };
    const values = [new Socket(), new Set([1]), [1], new BehaviorSubject(1), { next: 'a page', pipe: '|' }, lazy];
    const [selection, circle] = [Object.assign([1], { next() {} }), {}];
    values.push(selection, Object.assign(circle, { circle }));
    for (const [key, value] of values.entries()) await cache.getOrLoad(key, () => value);
    expect(cache.getSize()).to.equal(values.length);
  });
});
