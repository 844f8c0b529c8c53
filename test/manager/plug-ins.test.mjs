import { expect } from 'chai';
import {
  BlockingCache,
  Cache,
  EhcacheDecoratorAdapter,
  InvalidConfigurationException,
  RefreshAheadCache,
  SelfPopulatingCache,
  UpdatingSelfPopulatingCache,
} from 'ehcache-ts';
import {
  cacheXml,
  deferred,
  openCache,
  putEach,
  recordingLogger,
  rejectionOf,
  scratchDirectory,
  settle,
  startManager,
  watch,
} from '../support/index.mjs';
import { openPersistent } from '../support/persistent.mjs';

const start = (children, options) => startManager(cacheXml('', { children, directory: scratchDirectory() }), options);

describe('plug-ins from a file', () => {
  it('start once every cache is there, and stop in order', async () => {
    const log = [];
    const part = (name, more) => (_, cache) => ({
      init: () => log.push(`${name} starts with ${cache.getCacheManager().getCacheNames()}`),
      dispose: () => log.push(`${name} stops`),
      ...more,
    });
    const factories = {
      L: part('loader', { load: (key) => key }),
      W: part('writer', { write: () => log.push('write'), delete() {} }),
      X: part('extension'),
      E: () => ({ dispose: () => log.push('listener stops') }),
    };
    const manager = startManager(
      `<ehcache><cache name="c" maxEntriesLocalHeap="1">
         <cacheLoaderFactory class="L"/><cacheExtensionFactory class="X"/><cacheEventListenerFactory class="E"/>
         <cacheWriter writeMode="write-behind"><cacheWriterFactory class="W"/></cacheWriter>
       </cache><cache name="d" maxEntriesLocalHeap="1"/></ehcache>`,
      { factories },
    );
    expect(log.splice(0)).to.eql(['writer', 'loader', 'extension'].map((name) => `${name} starts with c,d`));
    expect((await manager.requireCache('c').getWithLoader('k')).value).to.equal('k');
    manager.requireCache('c').putWithWriter('k', 1);
    await manager.shutdown();
    expect(log).to.eql(['extension stops', 'loader stops', 'write', 'writer stops', 'listener stops']);
  });

  it('are refused, with their line, if they are not what the element needs', () => {
    for (const element of [
      'cacheLoaderFactory',
      'cacheExtensionFactory',
      'cacheDecoratorFactory',
      'bootstrapCacheLoaderFactory',
      'cacheExceptionHandlerFactory',
    ]) {
      for (const X of [() => ({}), async () => ({ load() {}, init() {} })]) {
        expect(() => start(`<${element} class="X"/>`, { factories: { X } }), element).to.throw(
          InvalidConfigurationException,
          'line 1',
        );
      }
    }
  });
});

describe('an extension', () => {
  it('starts with its cache or when it is registered, and is waited for', async () => {
    const { manager, logger } = openCache();
    const [starting, stopping, cache] = [deferred(), deferred(), new Cache('d', 1)];
    cache.registerCacheExtension({ init: () => starting.promise, dispose: () => stopping.promise });
    manager.addCache(cache);
    cache.registerCacheExtension({ init: () => JSON.parse('{') });
    const ready = watch(manager.ready());
    await settle();
    expect([ready.state, logger.errors.length]).to.eql(['pending', 1]);
    starting.resolve();
    await settle();
    const stopped = watch(manager.shutdown());
    await settle();
    expect([ready.state, stopped.state]).to.eql(['resolved', 'pending']);
    stopping.resolve();
  });
});

describe('a bootstrap loader', () => {
  const children = '<bootstrapCacheLoaderFactory class="B"/>';

  it('fills the cache before ready() resolves', async () => {
    const { cache, manager } = openCache('', {
      children,
      factories: { B: () => ({ load: (it) => settle().then(() => it.put('k', 1)) }) },
    });
    expect([cache.getSize(), await manager.ready(), cache.getSize()]).to.eql([0, undefined, 1]);
  });

  it('is logged and counted if it fails', async () => {
    const { cache, manager, logger } = openCache('', { children, factories: { B: () => () => JSON.parse('{') } });
    await manager.ready();
    expect([logger.errors.length, cache.getStatistics().loadFailures]).to.eql([1, 1]);
  });

  it('warms the heap from a persistent disk', async () => {
    const first = openPersistent('maxEntriesLocalHeap="2"', {
      children: '<bootstrapCacheLoaderFactory class="net.sf.ehcache.store.DiskStoreBootstrapCacheLoaderFactory"/>',
    });
    putEach(first.cache, 'abcd');
    const { cache, manager } = first.restart();
    await manager.ready();
    expect([cache.getKeys().filter((key) => cache.isElementInMemory(key)), cache.getStatistics().hits]).to.eql([
      ['c', 'd'],
      0,
    ]);
  });
});

describe('an exception handler', () => {
  function open(onException) {
    return openCache('copyOnWrite="true"', {
      children: '<cacheExceptionHandlerFactory class="H"/>',
      factories: { H: () => ({ onException }) },
    });
  }

  it('takes the errors of operations, which answer as on a miss, and of background work', async () => {
    const seen = [];
    const { cache } = open((it, key, error) => seen.push(`${it.getName()} ${key} ${error.name}`));
    const failing = () => JSON.parse('{');
    const answers = [
      cache.putIfAbsent('a', Math.max),
      await cache.getWithLoader('b', failing),
      await cache.getAllWithLoader(['c'], failing),
    ];
    await rejectionOf(cache.load('d', failing));
    expect([answers, seen]).to.eql([
      [null, null, new Map()],
      ['c a CacheException', 'c b SyntaxError', 'c null SyntaxError', 'c d SyntaxError'],
    ]);
    cache.setCacheExceptionHandler(null);
    expect(() => cache.put('a', Math.max)).to.throw();
  });

  it('passes an error on by throwing', () => {
    const { cache } = open(() => JSON.parse('{'));
    expect(() => cache.put('a', Math.max)).to.throw(SyntaxError);
  });
});

describe('cacheDecoratorFactory', () => {
  const loader = '<cacheLoaderFactory class="L"/>';
  const factories = { L: () => ({ load: (key) => [key], updateEntryValue: (_, value) => value.push('updated') }) };

  it('makes the built-in decorators, under the name of the cache or their own', async () => {
    const logger = recordingLogger();
    const manager = start(
      `${loader}
       <cacheDecoratorFactory class="net.sf.ehcache.constructs.refreshahead.RefreshAheadCacheFactory"
                              properties="name=ahead, timeToRefreshSeconds=5, maximumBacklogItems=9, evictOnLoadMiss=TRUE, batchSise=2"/>
       <cacheDecoratorFactory class="BlockingCacheFactory" properties="timeoutMillis=7"/>
       <cacheDecoratorFactory class="SelfPopulatingCache" properties="name=loading, refreshAfterSeconds=0.5"/>
       <cacheDecoratorFactory class="UpdatingSelfPopulatingCacheFactory" properties="name=updating"/>`,
      { factories, logger },
    );
    const fronts = [
      manager.getEhcache('ahead'),
      ...['c', 'loading', 'updating'].map((name) => manager.getAsyncCache(name)),
    ];
    expect(fronts.map((front) => front.constructor)).to.eql([
      RefreshAheadCache,
      BlockingCache,
      SelfPopulatingCache,
      UpdatingSelfPopulatingCache,
    ]);
    await fronts[2].get('k');
    expect([fronts[1].getTimeoutMillis(), await fronts[3].getValue('k')]).to.eql([7, ['k', 'updated']]);
    expect(logger.warnings.join()).to.include('Did you mean "batchSize"');
    manager.removeCache('c');
    expect(manager.getCacheNames()).to.eql([]);
  });

  it("stacks a user's decorators", () => {
    class Suffixing extends EhcacheDecoratorAdapter {
      constructor({ suffix }, cache) {
        super(cache);
        this.suffix = suffix;
      }
      put(key, value) {
        super.put(key, value + this.suffix);
      }
    }
    const layer = (suffix) => `<cacheDecoratorFactory class="Suffixing" properties="suffix=${suffix}"/>`;
    const cache = start(layer('1') + layer('2'), { factories: { Suffixing } }).getEhcache('c');
    cache.put('k', 'v');
    expect(cache.getValue('k')).to.equal('v21');
  });

  it('gives each copy of the default cache a decorator of its own', () => {
    const manager = startManager(
      '<ehcache><defaultCache maxEntriesLocalHeap="1"><cacheDecoratorFactory class="BlockingCache" properties="name=b"/></defaultCache></ehcache>',
    );
    for (const name of ['x', 'y']) manager.addCache(name);
    expect(manager.getCacheNames()).to.eql(['x', 'x-b', 'y', 'y-b']);
  });

  it('refuses a bad property', () => {
    expect(() => start('<cacheDecoratorFactory class="BlockingCache" properties="timeoutMillis=soon"/>')).to.throw(
      InvalidConfigurationException,
      'timeoutMillis',
    );
  });
});
