import { expect } from 'chai';
import { Cache, EhcacheDecoratorAdapter, IllegalStateException, RefreshAheadCache, Status } from 'ehcache-ts';
import { CachePut } from 'ehcache-ts/decorators';
import { Caching } from 'ehcache-ts/jcache';
import { EhcacheKeyValueCache } from 'ehcache-ts/apollo';
import { serviceOf } from '../integrations/decorators/support.mjs';
import { deferred, openCache, range, recordEvents, rejectionOf, settle } from '../support/index.mjs';

const BEHIND = { children: '<cacheWriter writeMode="write-behind" minWriteDelay="100"/>' };

describe('disposing of a cache', () => {
  it('writes its queue, frees its name, and leaves the manager sound', async () => {
    const { cache, manager } = openCache('', BEHIND);
    const calls = [];
    manager.addCache(new Cache('other', 1));
    cache.registerCacheWriter({
      write: ({ key }) => calls.push(key),
      delete() {},
      dispose: () => calls.push('dispose'),
    });
    await cache.putWithWriter('k', 1);
    await Promise.all([cache.dispose(), cache.dispose(), new Cache('never added', 1).dispose()]);
    expect([calls, cache.getStatus(), manager.getCacheNames()]).to.eql([
      ['k', 'dispose'],
      Status.STATUS_SHUTDOWN,
      ['other'],
    ]);
    await manager.shutdown();
    await cache.dispose();
  });
});

describe('a loader', () => {
  const reads = {
    alone: (cache) => cache.getWithLoader('k'),
    'in bulk': (cache) => cache.getAllWithLoader(['k']),
    'through JCache': (cache) =>
      Caching.getCachingProvider().getCacheManager(cache.getCacheManager()).getCache('c').getAll(['k']),
  };
  const recording = (calls, more) => ({
    load: () => calls.push('load'),
    loadAll: () => calls.push('loadAll'),
    ...more,
  });

  for (const [title, read] of Object.entries(reads)) {
    it(`is not called ${title} for a load that a shutdown ended while it was starting`, async () => {
      const [{ cache, manager }, starting, calls] = [openCache(), deferred(), []];
      cache.registerCacheLoader(recording(calls, { init: () => starting.promise }));
      const rejection = rejectionOf(read(cache));
      await settle();
      const stopped = manager.shutdown();
      starting.resolve();
      await stopped.then(settle);
      expect([(await rejection).name, calls]).to.eql(['IllegalStateException', []]);
    });
  }

  it('is not called once it is disposed of, although one that is passed in still is', async () => {
    const [{ cache, manager }, writing, calls] = [openCache('', BEHIND), deferred(), []];
    const loader = recording(calls, { dispose: () => calls.push('dispose') });
    cache.registerCacheLoader(loader);
    cache.registerCacheWriter({ write: () => writing.promise, delete() {} });
    await cache.putWithWriter('queued', 1);
    const stopped = manager.shutdown();
    for (const read of [reads.alone, reads['in bulk']])
      expect(await rejectionOf(read(cache))).to.be.instanceOf(IllegalStateException);
    expect([await cache.getOrLoad('k', () => 'passed in'), calls]).to.eql(['passed in', ['dispose']]);
    writing.resolve();
    await stopped;
    expect(await openCache().cache.getOrLoad('k', loader)).to.equal(2);
  });
});

describe('a disabled cache', () => {
  const writes = {
    'a write-through': [{}, (cache) => cache.putWithWriter('k', 'new')],
    "a framework's set": [{}, (cache) => new EhcacheKeyValueCache(cache).set('k', 'new')],
    'a write behind': [BEHIND, (cache) => cache.putWithWriter('k', 'new')],
    '@CachePut': [
      {},
      (cache) => serviceOf({ save: [CachePut({ cacheResolver: () => cache }), () => 'new'] }).save('k'),
    ],
    "JCache's put": [
      {},
      (cache) => (
        cache.unregisterCacheWriter(),
        Caching.getCachingProvider().getCacheManager(cache.getCacheManager()).getCache('c').put('k', 'new')
      ),
    ],
  };
  for (const [title, [options, write]] of Object.entries(writes)) {
    it(`drops the value that ${title} makes stale`, async () => {
      const { cache } = openCache('', options);
      cache.registerCacheWriter({ write() {}, delete() {} });
      cache.put('k', 'old');
      cache.setDisabled(true);
      await write(cache);
      cache.setDisabled(false);
      expect(cache.getValue('k')).to.equal(undefined);
    });
  }

  it('neither remembers a miss nor answers from one', async () => {
    const { cache } = openCache();
    let loads = 0;
    const readWhile = (isDisabled, key) => (
      cache.setDisabled(isDisabled),
      cache.getOrLoad(key, () => void loads++, { cacheNotFoundSeconds: 60 })
    );
    for (const [isDisabled, key] of [
      [false, 'a'],
      [true, 'a'],
      [true, 'b'],
      [false, 'b'],
    ])
      await readWhile(isDisabled, key);
    expect(loads).to.equal(4);
  });
});

describe('an exception handler', () => {
  const [badKey, uncopyable] = [new Map(), () => Math.max];
  const failures = {
    ...Object.fromEntries(
      ['get', 'has', 'isKeyInCache', 'isElementInMemory', 'remove', 'getOrLoad', 'load'].map((name) => [
        `${name} of a bad key`,
        (cache) => cache[name](badKey, uncopyable),
      ]),
    ),
    'loadAll of a bad key': (cache) => cache.loadAll([badKey], uncopyable),
    'getOrLoad that cannot store': (cache) => cache.getOrLoad('k', uncopyable),
    'load that cannot store': (cache) => cache.load('k', uncopyable),
    "a decorator's load that cannot store": (cache) => new EhcacheDecoratorAdapter(cache).load('k', uncopyable),
    "an asynchronous view's put": (cache) => cache.getCacheManager().getAsyncCache('c').put('k', Math.max),
  };
  const handlers = {
    'takes it': () => {},
    'throws it again': (error) => {
      throw error;
    },
    'throws a string': () => {
      throw 'refused';
    },
    'rejects with another': (cause) => Promise.reject(new Error('wrapped', { cause })),
  };
  for (const [title, handle] of Object.entries(handlers)) {
    it(`that ${title} hears each error once`, async () => {
      const counts = {};
      for (const [failure, fail] of Object.entries(failures)) {
        const { cache } = openCache('copyOnWrite="true"');
        counts[failure] = 0;
        cache.setCacheExceptionHandler({ onException: (_, __, error) => (counts[failure]++, handle(error)) });
        await (async () => fail(cache))()
          .catch(() => {})
          .then(settle);
      }
      expect(Object.entries(counts).filter(([, count]) => count !== 1)).to.eql([]);
    });
  }

  it('hears the same error again when it comes up again', async () => {
    const [{ cache }, error] = [openCache(), new Error('down')];
    let count = 0;
    cache.setCacheExceptionHandler({ onException: () => (count++, Promise.reject(error)) });
    for (const key of 'ab')
      expect(await rejectionOf(cache.getOrLoad(key, () => Promise.reject(error)))).to.equal(error);
    expect(count).to.equal(2);
  });

  it('that rejects is logged, where the operation cannot wait for it', async () => {
    const { cache, logger } = openCache();
    cache.setCacheExceptionHandler({ onException: () => Promise.reject(new Error('late')) });
    expect(cache.get(badKey)).to.equal(null);
    await settle();
    expect(logger.errors).to.eql(['cache "c": The exception handler failed: late']);
  });

  it('hears once of a loadAll that fails the refresh of several keys', async () => {
    const { cache } = openCache();
    const keys = [];
    cache.setCacheExceptionHandler({ onException: (_, key) => keys.push(key) });
    cache.registerCacheLoader({ load() {}, loadAll: () => Promise.reject(new Error('down')) });
    cache.putAll([
      ['a', 1],
      ['b', 1],
    ]);
    new RefreshAheadCache(cache, { timeToRefreshSeconds: 0, maximumBacklogItems: 9 }).getAll(['a', 'b']);
    await settle();
    expect(keys).to.eql(['a']);
  });
});

describe('when a listener changes the cache', () => {
  it('the others hear of the changes in the order in which they were made', () => {
    const { cache } = openCache();
    cache.on('put', ({ key }) => key === 'a' && (cache.put('a', 2), cache.remove('b')));
    const events = recordEvents(cache);
    cache.putAll([
      ['a', 1],
      ['b', 1],
    ]);
    expect(events).to.eql(['put a', 'put b', 'updated a', 'removed b']);
  });

  it('and then shuts it down, that change is heard first', () => {
    const { cache, manager } = openCache();
    const events = recordEvents(cache);
    cache.on('put', ({ key }) => key === 'a' && (cache.remove('b'), manager.removeCache('c')));
    cache.putAll([
      ['a', 1],
      ['b', 1],
    ]);
    expect(events).to.eql(['put a', 'put b', 'removed b']);
  });

  it('it may cause any number of events', () => {
    const { cache, logger } = openCache('maxEntriesLocalHeap="0"');
    let heard = 0;
    cache.on('removeAll', () => cache.putAll(range(2000).map((key) => [key, key])));
    cache.on('put', () => heard++);
    cache.removeAll();
    expect([heard, logger.warnings]).to.eql([2000, []]);
  });

  it('events that multiply at each level come to an end', () => {
    const { cache, logger } = openCache();
    const keys = range(4);
    cache.on('removed', () => cache.removeAll(keys));
    cache.remove(0);
    expect(logger.warnings).to.have.length(1);
    expect(logger.warnings[0]).to.include('multiply');
  });
});
