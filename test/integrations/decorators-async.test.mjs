import { expect } from 'chai';
import { BlockingCache, EhcacheDecoratorAdapter, Element, LoaderTimeoutException } from 'ehcache-ts';
import { Cacheable, CacheEvict, cacheKey, CachePut, CacheResult, memoize } from 'ehcache-ts/decorators';
import { deferred, errorOf, fakeTimers, range, rejectionOf, settle } from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, startRedis } from '../support/redis.mjs';
import { cachesXml, contentsOf, serviceOf, useManager } from './decorators/support.mjs';

/** The same body as an async method, and as a plain one that returns a promise. */
const FORMS = {
  'an async method': (body) =>
    async function (...args) {
      return body(++this.runs, ...args);
    },
  'a method that returns a promise': (body) =>
    function (...args) {
      return (async () => body(++this.runs, ...args))();
    },
};

function behavesOn(open) {
  for (const [title, method] of Object.entries(FORMS)) {
    describe(title, () => {
      let a, b, errors;
      beforeEach(async () => ({ a, b, errors } = await open()));

      it('runs once for concurrent calls, and gives a promise on a hit', async () => {
        const service = serviceOf({ find: [Cacheable('a'), method((run, x, y) => `${x}${y} ${run}`)] });
        expect(new Set(await Promise.all(range(20).map(() => service.find('x', 1))))).to.eql(new Set(['x1 1']));
        expect(await service.find('x', 1).then((value) => [value, service.runs])).to.eql(['x1 1', 1]);
        expect(await a.getValue(cacheKey('x', 1))).to.equal('x1 1');
      });

      it('shares a rejection, and does not cache it', async () => {
        const [error, gate] = [new Error('down'), deferred()];
        const service = serviceOf({ find: [Cacheable('a'), method((run) => (run === 1 ? gate.promise : 'up'))] });
        const calls = [service.find(1), service.find(1)].map(rejectionOf);
        await eventually(() => service.runs === 1);
        gate.reject(error);
        expect([await Promise.all(calls), await service.find(1)]).to.eql([[error, error], 'up']);
      });

      it('caches null, but not undefined', async () => {
        const service = serviceOf({ find: [Cacheable('a'), method((_, id) => (id === 1 ? null : undefined))] });
        for (const id of [1, 1, 2, 2]) expect(await service.find(id)).to.equal(id === 1 ? null : undefined);
        expect([service.runs, await contentsOf(a)]).to.eql([3, { 1: null }]);
      });

      it('shares a result that unless keeps out of the cache', async () => {
        const service = serviceOf({ find: [Cacheable('a', { unless: (run) => run === 1 }), method((run) => run)] });
        expect([await Promise.all([service.find(1), service.find(1)]), await a.getKeys()]).to.eql([[1, 1], []]);
        expect([await service.find(1), await service.find(1)]).to.eql([2, 2]);
      });

      for (const [change, decorator, left] of [
        ['an eviction', CacheEvict('a'), {}],
        ['an eviction of all', CacheEvict('a', { allEntries: true }), {}],
        ['a put', CachePut('a'), { 1: 'new' }],
      ]) {
        it(`does not store a result that ${change} has overtaken`, async () => {
          const gate = deferred();
          const service = serviceOf({
            find: [Cacheable('a'), method(() => gate.promise)],
            change: [decorator, method(() => 'new')],
          });
          const running = service.find(1);
          await eventually(() => service.runs === 1);
          await service.change(1);
          gate.resolve('stale');
          await running;
          expect(await contentsOf(a)).to.eql(left);
        });
      }

      it('searches several caches in order, and stores a result in all', async () => {
        const service = serviceOf({ find: [Cacheable(['a', 'b', 'a']), method((run) => run)] });
        expect(await Promise.all([service.find(1), service.find(1)])).to.eql([1, 1]);
        await b.put(2, 'in b');
        expect(await service.find(2)).to.equal('in b');
        expect([await contentsOf(a), await contentsOf(b)]).to.eql([{ 1: 1 }, { 1: 1, 2: 'in b' }]);
      });

      it('runs a call from within the load of its own key, instead of waiting for itself', async () => {
        const retry = async (run, id) => (await settle(), run < 3 ? service.find(id) : `try ${run}`);
        const service = serviceOf({ find: [Cacheable('a'), method(retry)] });
        expect([await service.find(1), await contentsOf(a)]).to.eql(['try 3', { 1: 'try 3' }]);
      });

      it('caches each step of a recursion', async () => {
        const fib = async (_, n) => (n < 2 ? n : (await service.fib(n - 1)) + (await service.fib(n - 2)));
        const service = serviceOf({ fib: [Cacheable('a'), method(fib)] });
        expect([await service.fib(20), service.runs]).to.eql([6765, 21]);
      });

      it('evicts when the promise has resolved, and not when it is rejected', async () => {
        const gates = [deferred(), deferred()];
        const service = serviceOf({ remove: [CacheEvict('a'), method((run) => gates[run - 1].promise)] });
        await a.put(1, 'x');
        const [failing, succeeding] = [service.remove(1), service.remove(1)];
        gates[0].reject(new Error('no'));
        expect([(await rejectionOf(failing)).message, await a.has(1)]).to.eql(['no', true]);
        gates[1].resolve('done');
        expect([await succeeding, await a.has(1)]).to.eql(['done', false]);
      });

      it('runs every time with a put beside its lookup', async () => {
        const service = serviceOf({ find: [Cacheable('a'), CachePut('b'), method((run) => run)] });
        expect([await service.find(1), await service.find(1)]).to.eql([1, 2]);
        expect([await contentsOf(a), await contentsOf(b)]).to.eql([{ 1: 2 }, { 1: 2 }]);
      });

      it('is rejected from the exception cache without running', async () => {
        const fail = (run) => Promise.reject(new RangeError(`run ${run}`));
        const service = serviceOf({ find: [CacheResult('a', { exceptionCacheName: 'errors' }), method(fail)] });
        await rejectionOf(service.find(1));
        const again = await rejectionOf(service.find(1));
        expect([again instanceof RangeError, again.message, await errors.getKeys()]).to.eql([true, 'run 1', [1]]);
      });

      it('does not cache an error that a removal has overtaken', async () => {
        const fail = async () => {
          await a.remove(1);
          throw new RangeError('no such user yet');
        };
        const service = serviceOf({ find: [CacheResult('a', { exceptionCacheName: 'errors' }), method(fail)] });
        await rejectionOf(service.find(1));
        expect(await errors.getKeys()).to.eql([]);
      });

      it("passes its error on in spite of the cache's exception handler", async () => {
        a.setCacheExceptionHandler({ onException() {} });
        const service = serviceOf({ find: [Cacheable('a'), method((run) => Promise.reject(new Error(run)))] });
        for (const run of ['1', '2']) expect((await rejectionOf(service.find(1))).message).to.equal(run);
      });
    });
  }
}

function refusesSynchronousMethods(open, reason) {
  it('refuses a synchronous method, hit or miss', async () => {
    const { a } = await open();
    await a.put(1, 'x');
    const service = serviceOf({ find: [Cacheable('a'), () => 'y'] });
    for (const id of [1, 2])
      expect(errorOf(() => service.find(id)).message).to.equal(
        `Service.find is synchronous, but the cache "a" ${reason}. Make it async.`,
      );
  });
}

describe('cached methods on a local cache', () => {
  behavesOn(useManager);

  it('share a load with getOrLoad', async () => {
    const { a } = useManager();
    const find = memoize(a, async () => 'method');
    expect(await Promise.all([find(1), a.getOrLoad(1, () => 'loader')])).to.eql(['method', 'method']);
  });

  it('count one miss for the call that shows that a method returns promises', async () => {
    const { a } = useManager();
    const find = memoize(a, (id) => Promise.resolve(id));
    await find(1).then(find);
    expect(a.getStatistics()).to.include({ misses: 1, hits: 1, loads: 1 });
  });

  it('give a promise on a first hit with returnsPromise, and without it warn once that shows', async () => {
    const { a, b, logger } = useManager();
    const find = (id) => Promise.resolve(id);
    await Promise.all([a.put(1, 'x'), b.put(1, 'x')]);
    expect(await memoize(a, find, { returnsPromise: true })(1).then(String)).to.equal('x');
    const unknown = memoize(b, find);
    expect([unknown(1), await unknown(2), await unknown(1).then(String)]).to.eql(['x', 2, 'x']);
    expect(logger.warnings).to.have.length(1);
    expect(logger.warnings[0]).to.include('find returns a promise').and.include('returnsPromise: true');
  });

  it('never store the promise of a method that returns one only at times', async () => {
    const { a } = useManager();
    const find = memoize(a, (id) => (id === 0 ? 'none' : Promise.resolve('some')));
    expect([find(0), await find(1), await contentsOf(a)]).to.eql(['none', 'some', { 0: 'none', 1: 'some' }]);
  });

  it('run a thenable once', async () => {
    let runs = 0;
    const find = memoize(useManager().a, () => ({ then: (resolve) => resolve(++runs) }));
    expect([await find(1), await find(1), runs]).to.eql([1, 1, 1]);
  });

  it('take an Element as a value like any other', async () => {
    const element = new Element('other', 1);
    const find = memoize(useManager().a, async () => element);
    for (const result of [await find(1), await find(1)]) expect(result).to.equal(element);
  });

  it('reject, and do not throw, when an argument cannot be a key', async () => {
    const error = await rejectionOf(memoize(useManager().a, async function find() {})(new Map()));
    expect(error.message).to.include('The arguments of find cannot be its key');
  });

  it('fail a call that outlasts maxLockMillis', async () => {
    const [timers, gate] = [fakeTimers(), deferred()];
    const failure = rejectionOf(memoize(useManager().a, async () => gate.promise, { maxLockMillis: 500 })(1));
    timers.tick(500);
    expect(await failure).to.be.instanceOf(LoaderTimeoutException);
    gate.resolve();
  });
});

const decorated = (decorate) => () => {
  const { manager } = useManager();
  const names = manager.getCacheNames();
  for (const cache of names.map((name) => manager.requireCache(name)))
    manager.replaceCacheWithDecoratedCache(cache, decorate(cache));
  return Object.fromEntries(names.map((name) => [name, manager.getAsyncCache(name)]));
};

describe('cached methods on a synchronous decorator', () =>
  behavesOn(decorated((cache) => new EhcacheDecoratorAdapter(cache))));

describe('cached methods on a BlockingCache', () => {
  const open = decorated((cache) => new BlockingCache(cache));
  behavesOn(open);
  refusesSynchronousMethods(open, 'has an asynchronous decorator');
});

describe('cached methods on a clustered cache with no Redis', () =>
  refusesSynchronousMethods(() => useManager(cachesXml('<terracotta/>')), 'is clustered'));

describeWithRedis('cached methods on a clustered cache', () => {
  let redis, name;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());
  beforeEach(() => (name = newManagerName()));

  async function open(children = '<terracotta/>') {
    const opened = useManager(cachesXml(children, `name="${name}"`), { redis: { url: redis.url }, clock: Date.now });
    await opened.manager.ready();
    return opened;
  }
  behavesOn(open);
  refusesSynchronousMethods(open, 'is clustered');

  it('run once for the callers of all managers', async () => {
    let runs = 0;
    const finders = [await open(), await open()].map(({ a }) => memoize(a, async () => (await settle(), ++runs)));
    expect(await Promise.all(finders.map((find) => find('x', new Date(0))))).to.eql([1, 1]);
  });

  it("let a replica's put win over the unsent result of a synchronous miss", async () => {
    const replicator = (properties) =>
      `<cacheEventListenerFactory class="RMICacheReplicatorFactory" properties="${properties}"/>`;
    const { a: here } = await open(replicator('asynchronousReplicationIntervalMillis=60000'));
    const { a: there } = await open(replicator('replicateAsynchronously=false'));
    const find = memoize(here, () => 'older');
    expect(find(1)).to.equal('older');
    await there.put(1, 'newer');
    await eventually(() => find(1) === 'newer');
  });

  it('still evict when a put fails', async () => {
    const { b } = await open();
    await b.put(1, 'old');
    const service = serviceOf({ save: [CachePut('a'), CacheEvict('b'), async () => () => {}] });
    expect([(await rejectionOf(service.save(1))).message.includes('function'), await b.has(1)]).to.eql([true, false]);
  });

  it("throw the method's own error when that cannot be cached", async () => {
    const { logger } = await open();
    const error = new (class Unregistered extends Error {})();
    const service = serviceOf({
      find: [CacheResult('a', { exceptionCacheName: 'errors' }), async () => Promise.reject(error)],
    });
    expect(await rejectionOf(service.find(1))).to.equal(error);
    expect(logger.errors.join()).to.include('Caching the error of Service.find failed');
  });
});
