import { expect } from 'chai';
import { BlockingCache, Cache, EhcacheDecoratorAdapter, Element, SelfPopulatingCache } from 'ehcache-ts';
import { openCache } from '../support/index.mjs';

class Prefixing extends EhcacheDecoratorAdapter {
  constructor(cache, prefix) {
    super(cache);
    this.prefix = prefix;
  }
  get(key) {
    return super.get(this.prefix + key);
  }
  put({ key, value }) {
    super.put(new Element(this.prefix + key, value));
  }
}

describe('decorators', () => {
  it('offer every method of a cache', () => {
    const { cache, manager } = openCache();
    const internal = ['constructor', 'start'];
    const prototypes = [Cache.prototype, Object.getPrototypeOf(Cache.prototype)];
    const methods = prototypes.flatMap(Object.getOwnPropertyNames).filter((name) => !internal.includes(name));
    expect(methods).to.include.members(['getName', 'putAll']);
    for (const front of [new EhcacheDecoratorAdapter(cache), manager.getAsyncCache('c'), new BlockingCache(cache)]) {
      expect(methods.filter((name) => typeof front[name] !== 'function')).to.eql([]);
    }
  });

  it('may be subclasses of Cache, whose loads then go through their own methods', async () => {
    const calls = [];
    class Logging extends Cache {
      getValue = (key) => (calls.push(`read ${key}`), super.getValue(key));
      put = (element) => (calls.push(`put ${element.key}`), super.put(element));
    }
    const cache = new Logging('logging', 10);
    openCache().manager.addCache(cache);
    expect([await cache.getOrLoad('k', () => 1), await cache.getOrLoad('k', () => 2)]).to.eql([1, 1]);
    expect(calls).to.eql(['read k', 'put k', 'read k']);
  });

  it("get the key of a load in the caller's own form", async () => {
    class ByText extends EhcacheDecoratorAdapter {
      get = (key) => super.get(JSON.stringify(key));
      has = (key) => super.has(JSON.stringify(key));
      remove = (key) => super.remove(JSON.stringify(key));
      put = ({ key, value }) => super.put(JSON.stringify(key), value);
    }
    const [cache, key] = [new ByText(openCache().cache), { user: 1, page: 2 }];
    const values = [await cache.getOrLoad(key, () => 1), await cache.getOrLoad(key, () => 2)];
    cache.remove(key);
    await cache.getOrLoad(key, () => cache.put({ key, value: 3 }), { cacheNotFoundSeconds: 60 });
    cache.remove(key);
    values.push(await cache.getOrLoad(key, () => 4, { cacheNotFoundSeconds: 60 }));
    cache.put({ key: new URL('http://a/'), value: 5 });
    expect([...values, await cache.getOrLoad(new URL('http://a/'), () => 6)]).to.eql([1, 1, 4, 5]);
  });

  const calls = [
    ['put', 'a', 1, { tags: ['t'] }],
    ['putQuiet', new Element('b', 2)],
    [
      'putAll',
      [
        ['c', 3],
        ['d', 4],
      ],
    ],
    ['putIfAbsent', 'a', 9],
    ['replace', 'b', 5],
    ['replace', new Element('b', 5), new Element('b', 6)],
    ['replaceIf', 'b', 6, 7],
    ['get', 'b'],
    ['getValue', 'b'],
    ['getQuiet', 'c'],
    ['getAll', ['a', 'z']],
    ['getOrLoad', 'e', () => 8],
    ['has', 'e'],
    ['isKeyInCache', 'z'],
    ['isValueInCache', 8],
    ['isElementInMemory', 'a'],
    ['isElementOnDisk', 'a'],
    ['getMemoryStoreSize'],
    ['flush'],
    ['getDiskStoreSize'],
    ['getOffHeapStoreSize'],
    ['removeElement', 'b', 7],
    ['removeByTag', 't'],
    ['remove', 'c'],
    ['removeQuiet', 'd'],
    ['evictExpiredElements'],
    ['getKeys'],
    ['getKeysWithExpiryCheck'],
    ['removeAll', ['z']],
    ['getSize'],
    ['getName'],
  ];
  for (const [name, wrap] of Object.entries({
    EhcacheDecoratorAdapter: ({ cache }) => new EhcacheDecoratorAdapter(cache),
    getAsyncCache: ({ manager }) => manager.getAsyncCache('c'),
  })) {
    it(`${name} answers as the cache does`, async () => {
      const [plain, decorated] = [1, 2].map(() => openCache('overflowToDisk="true"'));
      const front = wrap(decorated);
      for (const [method, ...args] of calls)
        expect(await front[method](...args), method).to.eql(await plain.cache[method](...args));
      const entries = [];
      for await (const entry of front) entries.push(entry);
      expect(entries).to.eql([['e', 8]]);
    });
  }

  it('have written by the time that an asynchronous call returns, and reject rather than throw', async () => {
    const { cache, manager } = openCache();
    const pending = [
      manager.getAsyncCache('c').put('a', 1),
      new BlockingCache(cache).put('b', 2),
      manager.getAsyncCache('c').put(null, 1),
    ];
    expect(cache.getKeys()).to.eql(['a', 'b']);
    expect((await Promise.allSettled(pending)).map(({ status }) => status)).to.eql([
      'fulfilled',
      'fulfilled',
      'rejected',
    ]);
  });

  it("load through a user's get and put, without mixing up two decorators' keys", async () => {
    const { cache } = openCache();
    const values = await Promise.all([
      new Prefixing(cache, 'en:').getOrLoad('k', async () => 'hello'),
      new SelfPopulatingCache(new Prefixing(cache, 'fr:'), async () => 'bonjour').getValue('k'),
    ]);
    expect([values, Object.fromEntries(cache)]).to.eql([['hello', 'bonjour'], { 'en:k': 'hello', 'fr:k': 'bonjour' }]);
  });
});
