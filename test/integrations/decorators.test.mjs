import { expect } from 'chai';
import { CacheManager, IllegalArgumentException } from 'ehcache-ts';
import * as decorators from 'ehcache-ts/decorators';
import { afterTest, deferred, errorOf, openCache, recordingLogger, startManager } from '../support/index.mjs';
import { cachesXml, contentsOf, serviceOf, useManager } from './decorators/support.mjs';

const { Cacheable, CacheConfig, CacheEvict, cacheKey, CachePut, CacheRemove, CacheRemoveAll, CacheResult } = decorators;
const { Caching, memoize, setCacheManager } = decorators;

function count() {
  return ++this.runs;
}

function fail(_, error) {
  this.runs++;
  throw error;
}

describe('@Cacheable', () => {
  it('takes its caches in every form that Spring has', async () => {
    const { a, b } = useManager();
    const forms = [['a'], [['a', 'b']], [{ cacheNames: ['b'] }], [{ cacheName: 'a', sync: true }], [{ value: 'b' }]];
    forms.forEach((form, id) => serviceOf({ find: [Cacheable(...form), count] }).find(id));
    expect([(await a.getKeys()).sort(), (await b.getKeys()).sort()]).to.eql([
      [0, 1, 3],
      [1, 2, 4],
    ]);
  });

  it('runs the method again when the entry has expired', () => {
    const { clock } = useManager();
    const service = serviceOf({ find: [Cacheable('a'), count] });
    expect([service.find(1), service.find(1), (clock.advance(61), service.find(1))]).to.eql([1, 1, 2]);
  });

  it('serves what was put by hand, from the first cache that has it', async () => {
    const { a, b } = useManager();
    await b.put(1, 'x');
    expect([serviceOf({ find: [Cacheable(['a', 'b']), count] }).find(1), await a.getSize()]).to.eql(['x', 0]);
  });

  it('caches null and false, but not undefined', () => {
    let runs = 0;
    const find = memoize(useManager().a, (index) => (runs++, [null, false, undefined][index]));
    expect([[0, 0, 1, 1, 2, 2].map((index) => find(index)), runs]).to.eql([
      [null, null, false, false, undefined, undefined],
      4,
    ]);
  });

  it('leaves the cache alone when the condition fails, and stores nothing that unless names', async () => {
    const { a } = useManager();
    await a.put(-1, 'x');
    const options = { condition: (id) => id > 0, unless: (run, id) => run + id === 4 };
    const service = serviceOf({ find: [Cacheable('a', options), count] });
    expect([-1, 2, 2, 2].map((id) => service.find(id))).to.eql([1, 2, 3, 3]);
  });

  it('asks a cacheResolver at each call', async () => {
    const { a, b } = useManager();
    const cacheResolver = (service, name, id) => (id === 1 ? 'a' : [b, name === 'find' && service.runs && 'a']);
    const service = serviceOf({ find: [Cacheable({ cacheResolver }), count] });
    [1, 2].forEach((id) => service.find(id));
    expect([await contentsOf(a), await contentsOf(b)]).to.eql([{ 1: 1, 2: 2 }, { 2: 2 }]);
  });

  it('does not store the result of a method that evicted its key meanwhile', async () => {
    const { a } = useManager();
    const service = serviceOf({
      find: [Cacheable('a'), (id) => (service.remove(1), id)],
      remove: [CacheEvict('a'), count],
    });
    [2, 1].forEach((id) => service.find(id));
    expect(await a.getKeys()).to.eql([2]);
  });

  it('does not overtake a write that is on its way to the writer', async () => {
    const [{ a }, gate] = [useManager(), deferred()];
    a.registerCacheWriter({ write: () => gate.promise, delete() {} });
    const written = a.putWithWriter(1, 'new');
    expect(memoize(a, () => 'old')(1)).to.equal('old');
    gate.resolve();
    await written;
    expect(await a.getValue(1)).to.equal('new');
  });
});

describe('the default key', () => {
  it('differs for all arguments that differ', () => {
    useManager();
    const service = serviceOf({ find: [Cacheable('a'), count] });
    const calls = [[], [null], [1], ['1'], [[1]], [1, 2], [[1, 2]], [2, 1], [cacheKey(1, 2)], [undefined, 1], [[]]];
    const expected = calls.map((_, index) => index + 1);
    expect([...calls, ...calls].map((args) => service.find(...args))).to.eql([...expected, ...expected]);
  });

  it('is what cacheKey gives, and takes a trailing undefined for an argument left out', async () => {
    const { a } = useManager();
    const service = serviceOf({ find: [Cacheable('a'), count] });
    [[undefined], [null], ['x', undefined], [{ b: 1, a: 2 }, 3]].forEach((args) => service.find(...args));
    const keys = [cacheKey(), cacheKey(null), 'x', cacheKey('x'), cacheKey({ a: 2, b: 1 }, 3)];
    expect(await Promise.all(keys.map((key) => a.getValue(key)))).to.eql([1, 2, 3, 3, 4]);
  });

  it('is taken before the method can change its argument', async () => {
    const { a } = useManager();
    memoize(a, (list) => list.pop())([1, 2]);
    expect(await a.getValue([1, 2])).to.equal(2);
  });

  it('survives a restart', async () => {
    const first = openCache('diskPersistent="true" overflowToDisk="true"');
    memoize(first.cache, () => 'before')(1n, new Date(5));
    await first.manager.shutdown();
    const { cache } = openCache('diskPersistent="true" overflowToDisk="true"', { directory: first.directory });
    expect(memoize(cache, () => 'after')(1n, new Date(5))).to.equal('before');
  });

  it('names the method and the remedy for an argument that cannot be one, before the method runs', () => {
    useManager();
    const service = serviceOf({ find: [Cacheable('a'), count], save: [CachePut('a'), count] });
    for (const name of ['find', 'save']) {
      const { message } = errorOf(() => service[name](1, new Map()));
      expect(message).to.include(`Service.${name}`).and.include('an instance of Map').and.include('a key option');
    }
    expect(service.runs).to.equal(0);
  });

  it('is warned of once when two cached methods use it in one cache', () => {
    const { logger } = useManager();
    const service = serviceOf({
      find: [Cacheable('a'), count],
      save: [CachePut('a'), count],
      refresh: [CacheResult('a', { skipGet: true }), count],
      remove: [CacheEvict('a'), count],
      keyed: [Cacheable('a', { key: (id) => [id] }), count],
      elsewhere: [Cacheable('b'), count],
      clash: [Cacheable('a'), () => 'other'],
    });
    for (const name of ['find', 'save', 'refresh', 'remove', 'keyed', 'elsewhere']) service[name](1);
    expect(logger.warnings).to.eql([]);
    [1, 2].forEach((id) => service.clash(id));
    expect(logger.warnings).to.have.length(1);
    expect(logger.warnings[0]).to.include('cache "a": Service.find and Service.clash both use default keys');
  });
});

describe('@CachePut and @CacheEvict', () => {
  it('store the result, or what value picks, unless that is vetoed', async () => {
    const { a, b } = useManager();
    const picking = { key: (id) => id, value: (run, _, name) => `${name} ${run}`, unless: (run) => run > 2 };
    const service = serviceOf({ save: [CachePut({ value: 'a', key: (id) => id }), CachePut('b', picking), count] });
    ['x', 'y', 'z'].forEach((name) => service.save(1, name));
    expect([await contentsOf(a), await contentsOf(b)]).to.eql([{ 1: 3 }, { 1: 'y 2' }]);
  });

  it('see an id that the method has filled in', async () => {
    const { a } = useManager();
    serviceOf({ save: [CachePut('a', { key: ({ id }) => id }), (user) => (user.id = 7)] }).save({});
    expect(await contentsOf(a)).to.eql({ 7: 7 });
  });

  it('remove the old entry when there is nothing to store', async () => {
    const { a } = useManager();
    await a.put(1, 'old');
    serviceOf({ save: [CachePut('a'), () => {}] }).save(1);
    expect(await a.getSize()).to.equal(0);
  });

  it('change nothing when the method throws, except for an eviction before it', async () => {
    const { a, b } = useManager();
    await Promise.all([a.put(1, 'x'), b.put(1, 'x'), b.put(2, 'y')]);
    const early = CacheEvict('b', { allEntries: true, beforeInvocation: true });
    const key = (id) => id;
    const service = serviceOf({ save: [CachePut('a', { key }), CacheEvict('a', { key }), early, fail] });
    expect(() => service.save(1, new Error('no'))).to.throw('no');
    expect([await contentsOf(a), await contentsOf(b)]).to.eql([{ 1: 'x' }, {}]);
  });

  it('evict on a hit too, in whichever order they are stacked or listed', async () => {
    const { a, b } = useManager();
    await a.put(1, 'hit');
    const [lookup, eviction] = [Cacheable('a'), CacheEvict('b')];
    for (const stack of [
      [lookup, eviction],
      [eviction, lookup],
      [Caching({ cacheable: ['a'], evict: { value: 'b' } })],
    ]) {
      await b.put(1, 'x');
      expect([serviceOf({ find: [...stack, count] }).find(1), await b.has(1)]).to.eql(['hit', false]);
    }
  });
});

describe("JCache's decorators", () => {
  class Slight extends RangeError {}
  const ERRORS = [new RangeError(), new Slight(), new TypeError()];
  const key = (id) => id;

  for (const [lists, cached] of [
    [{}, [0, 1, 2]],
    [{ cachedExceptions: [RangeError] }, [0, 1]],
    [{ nonCachedExceptions: [RangeError] }, [2]],
    [{ cachedExceptions: [RangeError], nonCachedExceptions: [Slight] }, [0]],
  ]) {
    it(`cache the errors that ${Object.keys(lists).join(' and ') || 'no lists'} allow`, async () => {
      const { errors } = useManager();
      const service = serviceOf({ find: [CacheResult('a', { key, exceptionCacheName: 'errors', ...lists }), fail] });
      for (const id of [0, 1, 2, 0, 1, 2]) expect(errorOf(() => service.find(id, ERRORS[id]))).to.equal(ERRORS[id]);
      expect([(await errors.getKeys()).sort(), service.runs]).to.eql([cached, 6 - cached.length]);
    });
  }

  for (const [options, left] of [
    [{}, [0, 1, 2]],
    [{ evictFor: [RangeError] }, [2]],
    [{ noEvictFor: [RangeError] }, [0, 1]],
    [{ evictFor: [RangeError], noEvictFor: [Slight] }, [1, 2]],
    [{ afterInvocation: false }, []],
  ]) {
    it(`remove after an error as ${Object.keys(options).join(' and ') || 'no options'} say`, async () => {
      const { a } = useManager();
      await a.putAll(ERRORS.entries());
      const service = serviceOf({ remove: [CacheRemove({ cacheName: 'a', key, ...options }), fail] });
      ERRORS.forEach((error, id) => expect(() => service.remove(id, error)).to.throw(error));
      expect((await a.getKeys()).sort()).to.eql(left);
    });
  }

  it('read neither cache with skipGet, and store the result', async () => {
    const { a, errors } = useManager();
    await Promise.all([a.put(1, 'old'), errors.put(1, new Error())]);
    const service = serviceOf({ find: [CacheResult('a', { skipGet: true, exceptionCacheName: 'errors' }), count] });
    expect([service.find(1), await a.getValue(1)]).to.eql([1, 1]);
  });

  it('add a cache named after the method when none is named', () => {
    const { manager } = useManager();
    const service = serviceOf({ find: [CacheResult(), count], clear: [CacheRemoveAll('Service.find'), () => {}] });
    expect([service.find(1), service.find(1), manager.requireCache('Service.find').getKeys()]).to.eql([1, 1, [1]]);
    service.clear(new Map());
    expect(service.find(1)).to.equal(2);
  });
});

describe('the manager of a cached method', () => {
  it('is the singleton at the time of the call', async () => {
    const service = serviceOf({ find: [Cacheable('a'), count] });
    for (const run of [1, 2]) {
      const manager = CacheManager.create(cachesXml(), { logger: recordingLogger() });
      afterTest(() => manager.shutdown());
      expect([service.find(1), service.find(1), manager.requireCache('a').getValue(1)]).to.eql([run, run, run]);
      await manager.shutdown();
    }
  });

  it("is the method's, else the class's, else the one that was set", () => {
    const managers = [startManager(cachesXml()), startManager(cachesXml()), useManager().manager];
    const own = serviceOf({
      find: [Cacheable('a', { cacheManager: managers[0] }), count],
      other: [Cacheable('a'), count],
    });
    own.other('set');
    CacheConfig({ cacheManager: managers[1] })(own.constructor);
    own.find('method');
    own.other('class');
    expect(managers.map((manager) => manager.requireCache('a').getKeys())).to.eql([['method'], ['class'], ['set']]);
  });

  it('is asked again after a cache was replaced', () => {
    const { manager } = useManager();
    const service = serviceOf({ find: [Cacheable('a'), count] });
    service.find(1);
    manager.removeCache('a');
    manager.addCache('a');
    expect(service.find(1)).to.equal(2);
  });
});

describe('mistakes with decorators', () => {
  const call = (decorator) => () => serviceOf({ find: [decorator, count] }).find(1);
  const MISTAKES = [
    [() => Cacheable({ cacheNams: 'a' }), 'Did you mean "cacheNames"?'],
    [() => Cacheable('a', { key: '#id' }), 'key must be a function, and not an expression'],
    [() => Cacheable([]), 'cacheNames must be the name of a cache'],
    [() => Cacheable('a', 'b'), 'Options must be an object'],
    [() => Cacheable('a', { cacheName: 'b' }), 'either a name or cacheName'],
    [() => Cacheable({ key: count, keyGenerator: count }), 'either key or keyGenerator'],
    [() => Cacheable({ value: count }), 'only on @CachePut'],
    [() => Cacheable({ sync: false }), 'always merged'],
    [() => Cacheable({ cacheManager: 'main' }), 'cacheManager must be a CacheManager'],
    [() => CacheEvict({ key: count, allEntries: true }), 'either key or allEntries'],
    [() => CacheResult({ cachedExceptions: [Error] }), 'need an exceptionCacheName'],
    [() => CacheRemove({ evictFor: Error }), 'evictFor must be an array of classes'],
    [() => CacheRemove({ evictFor: [Error], afterInvocation: false }), 'have no effect'],
    [() => Caching({ evicts: [] }), 'Did you mean "evict"?'],
    [() => Caching({}), 'at least one'],
    [() => setCacheManager(undefined), 'must be a CacheManager'],
    [() => memoize(null, count), 'memoize needs a cache'],
    [() => memoize(useManager().a, async () => {}, { returnsPromise: false }), 'cannot be false'],
    [() => memoize(useManager().a, async function* list() {}), 'The generator list'],
    [call(Cacheable()), 'No cache is named for Service.find'],
    [call(Cacheable('a', { key: () => undefined })), 'The key of Service.find returned what cannot be a key'],
    [call(Cacheable('a', { condition: async () => false })), 'The condition of Service.find must answer at once'],
    [call(CachePut('a', { value: async () => 1 })), 'The value of Service.find must answer at once'],
    [call(Cacheable('a', { cacheManager: (service) => service.manager })), 'The cacheManager of Service.find must be'],
    [call(Cacheable({ cacheResolver: () => null })), 'The cacheResolver of Service.find needs a cache'],
  ];
  for (const [mistake, message] of MISTAKES) {
    it(`are refused: ${message}`, () => {
      useManager();
      expect(mistake).to.throw(IllegalArgumentException, message);
    });
  }

  it('suggest the nearest cache', () => {
    useManager();
    expect(call(Cacheable('error'))).to.throw('Did you mean "errors"?');
  });
});
