import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import * as ours from 'ehcache-ts';
import * as ourDecorators from 'ehcache-ts/decorators';
import * as ourJCache from 'ehcache-ts/jcache';
import * as ourManagement from 'ehcache-ts/management';
import { Registry } from 'prom-client';
import { evaluateLibrary } from '../support/copies.mjs';
import { afterTest, cacheXml, errorOf, openCache, recordingLogger, rejectionOf } from '../support/index.mjs';
import { scratchDirectory, startManager } from '../support/index.mjs';

const XML = '<ehcache><defaultCache maxEntriesLocalHeap="9"/><cache name="c" maxEntriesLocalHeap="9"/></ehcache>';

function closing(manager) {
  afterTest(() => manager.shutdown());
  return manager;
}

function decorate(type, name, ...decorators) {
  const descriptor = Object.getOwnPropertyDescriptor(type.prototype, name);
  for (const decorator of decorators) decorator(type.prototype, name, descriptor);
  Object.defineProperty(type.prototype, name, descriptor);
}

describe('two copies of the library', () => {
  let other, theirs;
  before(() => (theirs = (other = evaluateLibrary())('index')));

  it('share the singleton and the managers by name, until they are shut down', async () => {
    const logger = recordingLogger();
    const singleton = closing(ours.CacheManager.create(XML, { logger }));
    const named = closing(theirs.CacheManager.newInstance('<ehcache name="shop"/>'));
    expect(theirs.CacheManager).not.to.equal(ours.CacheManager);
    expect(theirs.CacheManager.create(XML)).to.equal(singleton);
    expect(ours.CacheManager.newInstance('<ehcache name="shop"/>')).to.equal(named);
    expect(other('jcache').Caching.getCachingProvider().getCacheManager().unwrap(theirs.CacheManager)).to.equal(
      singleton,
    );
    expect(other('jcache').Caching.getCache('c')).to.equal(ourJCache.Caching.getCache('c'));
    theirs.CacheManager.create('<ehcache/>');
    expect(logger.warnings).to.have.length(1);
    await singleton.shutdown();
    expect(closing(theirs.CacheManager.create(XML))).not.to.equal(singleton);
  });

  it("know each other's instances of every exported class", () => {
    for (const [entryPoint, exports] of Object.entries({ index: ours, jcache: ourJCache })) {
      const classes = Object.entries(exports).filter(([, each]) => /^class\b/.test(each?.prototype ? each : ''));
      for (const [name, type] of classes) {
        const instance = Object.create(other(entryPoint)[name].prototype);
        for (const [, candidate] of classes)
          expect(instance instanceof candidate, `${name}, ${candidate.name}`).to.equal(
            type === candidate || Object.prototype.isPrototypeOf.call(candidate, type),
          );
      }
      expect(classes.length).to.be.above(10);
    }
  });

  it('leave instanceof as it is for subclasses and for strangers', () => {
    class Mine extends ours.Element {}
    const [mine, foreign] = [new Mine(1, 2), new theirs.Element(1, 2)];
    expect([mine instanceof Mine, mine instanceof theirs.Element, foreign instanceof Mine]).to.eql([true, true, false]);
    const strangers = [null, 1, Object.create(null), new Proxy({}, { get: () => true }), theirs.Element.prototype];
    expect(strangers.filter((each) => each instanceof ours.Element)).to.eql([]);
  });

  it("take each other's Elements, Durations and criteria", async () => {
    const { cache, clock, configuration } = openCache('', { children: '<searchable/>' });
    cache.put(new theirs.Element('a', 1, { timeToLiveSeconds: 5, tags: ['t'] }));
    expect(cache.replace(new theirs.Element('a', 1), new theirs.Element('a', 2, { tags: ['t'] }))).to.equal(true);
    expect(await cache.getOrLoad('b', () => new theirs.Element('b', 3, { timeToLiveSeconds: 5 }))).to.equal(3);
    expect([cache.get('a').getTags(), cache.get('b').getTimeToLive()]).to.eql([['t'], 5]);
    const query = cache.createQuery().addCriteria(theirs.Query.VALUE.gt(1).and(ours.Query.VALUE.lt(9)));
    const [row] = query.includeAggregator(theirs.Query.VALUE.sum()).execute();
    expect(row.getAggregatorResults()).to.eql([5]);
    configuration.setExpiryPolicy(new ourJCache.CreatedExpiryPolicy(theirs.Duration.ofSeconds(2)));
    cache.put('d', 1);
    expect(cache.get('d').getExpirationTime()).to.equal(clock() + 2000);
  });

  it("take each other's configurations, caches and decorators", async () => {
    const file = join(scratchDirectory(), 'ehcache.xml');
    writeFileSync(file, XML);
    const manager = startManager(theirs.ConfigurationFactory.parseConfiguration(file));
    writeFileSync(file, XML.replace('9', '7'));
    expect(manager.reloadConfiguration().error).to.equal(null);
    manager.addCache(new theirs.CacheConfiguration('configured', 1));
    manager.addCache(new theirs.Cache('made', 1));
    for (const name of ['configured', 'made']) {
      const cache = manager.requireCache(name);
      manager.replaceCacheWithDecoratedCache(cache, new theirs.SelfPopulatingCache(cache, (key) => key + 1));
      expect([await manager.getAsyncCache(name).getValue(1), cache.getValue(1)]).to.eql([2, 2]);
      expect(() => manager.getEhcache(name)).to.throw(theirs.CacheException, 'asynchronous decorator');
    }
  });

  it('start a plug-in once, and dispose of it after its last cache', async () => {
    const calls = [];
    const extension = { init: () => calls.push('init'), dispose: () => calls.push('dispose') };
    const managers = [ours, theirs].map(({ CacheManager }) => closing(new CacheManager(XML)));
    for (const manager of managers) manager.requireCache('c').registerCacheExtension(extension);
    await managers[0].shutdown();
    expect(calls).to.eql(['init']);
    await managers[1].shutdown();
    expect(calls).to.eql(['init', 'dispose']);
  });

  it('listen for the exit as one', () => {
    const counts = [ours, theirs].map(({ CacheManager }) => {
      const xml = cacheXml('maxEntriesLocalHeap="1" diskPersistent="true"', { directory: scratchDirectory() });
      closing(new CacheManager(xml, { logger: recordingLogger() }))
        .requireCache('c')
        .put('k', 1);
      return process.listenerCount('exit');
    });
    expect(counts[1]).to.equal(counts[0]);
  });

  it("run each other's method decorators, on the manager that either has set", async () => {
    const { manager, cache } = openCache();
    ourDecorators.setCacheManager(manager);
    afterTest(() => ourDecorators.setCacheManager(null));
    const { Cacheable, memoize } = other('decorators');
    class Service {
      runs = 0;
      find() {
        return ++this.runs;
      }
    }
    decorate(Service, 'find', ourDecorators.CacheEvict({ key: () => 'old' }), Cacheable());
    ourDecorators.CacheConfig('c')(Service);
    const service = new Service();
    expect([service.find(1), cache.put('old', 0), service.find(1)]).to.eql([1, undefined, 1]);
    const inner = memoize(cache, async () => 'inner');
    const outer = ourDecorators.memoize(cache, async (key) => `outer, ${await inner(key)}`);
    expect([await outer(2), await inner(3)]).to.eql(['outer, inner', 'inner']);
    expect(Object.fromEntries(cache)).to.eql({ 1: 1, 2: 'outer, inner', 3: 'inner' });
  });

  it("put their adapters, JCache and metrics over each other's caches", async () => {
    const manager = startManager(XML);
    const cache = manager.getAsyncCache('c');
    for (const adapter of [new (other('keyv').KeyvEhcache)(cache), new (other('apollo').EhcacheKeyValueCache)(cache)]) {
      await adapter.set('k', 'v');
      expect(await adapter.get('k')).to.equal('v');
    }
    const store = new (other('session').EhcacheStore)(cache);
    await new Promise((resolve) => store.set('s', { cookie: {}, user: 'Ada' }, resolve));
    expect(await new Promise((resolve) => store.get('s', (_, { user }) => resolve(user)))).to.equal('Ada');

    const configuration = new (other('jcache').MutableConfiguration)().setReadThrough(true);
    configuration.setCacheLoaderFactory({ create: () => ({ load: () => Promise.reject(new Error('down')) }) });
    const jcache = ourJCache.Caching.getCachingProvider().getCacheManager(manager).createCache('j', configuration);
    expect(await rejectionOf(jcache.get(1))).to.be.instanceOf(other('jcache').CacheLoaderException);

    const registry = new Registry();
    other('management').registerPrometheusMetrics(manager, registry, { managerName: 'one' });
    ourManagement.registerPrometheusMetrics(startManager(XML), registry, { managerName: 'two' });
    expect(await registry.metrics())
      .to.include('manager="one"')
      .and.include('manager="two"');
  });

  it('say so if they cannot work together', async () => {
    const warned = once(process, 'warning');
    const listeners = process.listeners('warning').slice(0, -1);
    for (const listener of listeners) process.off('warning', listener);
    afterTest(() => listeners.forEach((listener) => process.on('warning', listener)));
    const later = evaluateLibrary((source) => source.replace(/\bPROTOCOL = \d+/, 'PROTOCOL = 1e6'))('index');
    expect((await warned)[0].message).to.include('copies of ehcache-ts that cannot work together');
    const { cache, manager } = openCache();
    const errors = [
      errorOf(() => cache.put(new later.Element('k', 1))),
      errorOf(() => manager.addCache(new later.Cache('d', 1))),
      errorOf(() => new later.BlockingCache(cache)),
      await rejectionOf(cache.getOrLoad('k', () => new later.Element('k', 1))),
    ];
    for (const { message } of errors) expect(message).to.include('a copy of ehcache-ts that cannot work with this one');
  });
});

describe('classes that are given to a manager that exists', () => {
  const evaluateMoney = () =>
    class Money {
      cents = 250;
    };
  const ways = {
    create: (xml, options) => ours.CacheManager.create(xml, options),
    newInstance: (xml, options) => ours.CacheManager.newInstance(xml, options),
    JCache: (xml, options) => ourJCache.Caching.getCachingProvider().getCacheManager(xml, options).unwrap(),
  };
  for (const [name, open] of Object.entries(ways)) {
    it(`are registered by ${name}, and old instances come back as the newest class`, () => {
      const [Old, New, logger] = [evaluateMoney(), evaluateMoney(), recordingLogger()];
      const xml = cacheXml('overflowToDisk="true"', { directory: scratchDirectory(), root: 'name="late"' });
      const cache = closing(open(xml, { logger })).requireCache('c');
      for (const Money of [Old, New]) open(xml, { classes: { Money } });
      expect(() => open(xml, { classes: { Money: Old, Url: URL } })).to.throw(ours.IllegalArgumentException);
      cache.put('k', [new Old(), new New()]);
      cache.flush();
      expect([cache.getValue('k').map((each) => each instanceof New), logger.warnings]).to.eql([[true, true], []]);
    });
  }
});
