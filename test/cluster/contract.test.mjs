// What every AsyncEhcache does, whether its entries are in this process or in Redis.
import { expect } from 'chai';
import {
  BlockingCache,
  Element,
  IllegalArgumentException,
  IllegalStateException,
  LoaderTimeoutException,
  LockTimeoutException,
  SelfPopulatingCache,
} from 'ehcache-ts';
import {
  deferred,
  manualClock,
  range,
  recordEvents,
  recordingLogger,
  rejectionOf,
  runNode,
  START,
  startManager,
  watch,
} from '../support/index.mjs';
import {
  describeWithRedis,
  eventually,
  newManagerName,
  sleep,
  startRedis,
  startRedisCluster,
} from '../support/redis.mjs';

function contract(children, redisOptions) {
  function open(attributes = '', clock = manualClock()) {
    const logger = recordingLogger();
    const xml = `<ehcache name="${newManagerName()}"><cache name="c {1}" maxEntriesLocalHeap="2000" ${attributes}>${children}</cache></ehcache>`;
    const manager = startManager(xml, { clock, logger, ...redisOptions() });
    return { cache: manager.getAsyncCache('c {1}'), manager, clock, logger };
  }

  it('stores keys and values of every kind', async () => {
    const { cache, logger } = open();
    const entries = [
      ['', null],
      [1, 0],
      ['1', Buffer.from([0, 255])],
      [2n, new Map([[1, new Date(5)]])],
      [['a b', { c: '\ud800' }], { n: [1] }],
    ];
    await cache.putAll(entries);
    for (const [key, value] of entries) expect(await cache.getValue(key)).to.eql(value);
    const found = [];
    for await (const entry of cache) found.push(entry);
    expect(found).to.have.deep.members(entries);
    expect([await cache.getSize(), await cache.has(1), await cache.isKeyInCache(3), await cache.get(3)]).to.eql([
      5,
      true,
      false,
      null,
    ]);
    expect([await cache.isValueInCache({ n: [1] }), (await cache.getAll([1, 3])).get(1).value, logger.warnings]).to.eql(
      [true, 0, []],
    );
    expect(await rejectionOf(cache.put('k', undefined))).to.be.instanceOf(IllegalArgumentException);
  });

  it('removes by key, by tag and all, with events and statistics', async () => {
    const { cache } = open();
    const events = recordEvents(cache);
    await cache.put('a', 1, { tags: ['x y', ''] });
    await cache.put('a', 2, { tags: [''] });
    await cache.putQuiet('b', 1, { tags: ['x'] });
    expect([(await cache.get('a')).getTags(), await cache.removeByTag('x y'), await cache.removeByTag('')]).to.eql([
      [''],
      0,
      1,
    ]);
    expect([await cache.remove('a'), await cache.remove('b'), await cache.getValue('b')]).to.eql([
      false,
      true,
      undefined,
    ]);
    await cache.put('c', 1);
    await cache.removeAll();
    expect([await cache.getKeys(), events]).to.eql([
      [],
      ['put a', 'updated a', 'removed a', 'removed a', 'removed b', 'put c', 'removeAll'],
    ]);
    expect(cache.getStatistics()).to.include({ hits: 1, misses: 1, puts: 2, updates: 1, removals: 2 });
  });

  it('lists and removes more than a page', async () => {
    const { cache } = open();
    await cache.putAll(
      range(1200).map((key) => [key, key]),
      { tags: ['t'] },
    );
    expect([(await cache.getKeys()).length, await cache.removeByTag('t'), await cache.getSize()]).to.eql([
      1200, 1200, 0,
    ]);
  });

  it('has atomic operations', async () => {
    const { cache } = open();
    expect([
      await cache.replace('k', 0),
      await cache.putIfAbsent('k', { n: 1 }),
      (await cache.putIfAbsent('k', 2)).value,
    ]).to.eql([null, null, { n: 1 }]);
    expect([
      await cache.replaceIf('k', 9, 2),
      await cache.replaceIf('k', { n: 1 }, 2),
      (await cache.replace('k', 3)).value,
    ]).to.eql([false, true, 2]);
    expect([
      await cache.replace(new Element('k', 3), new Element('k', 4)),
      await cache.removeElement('k', 3),
      await cache.removeElement('k', 4),
    ]).to.eql([true, false, true]);
  });

  it('expires by time to live, time to idle and expiresAt, and follows a change', async () => {
    const { cache, clock } = open('timeToLiveSeconds="100"');
    await cache.putAll([
      new Element('default', 1),
      new Element('idle', 1, { timeToIdleSeconds: 10 }),
      new Element('eternal', 1, { eternal: true }),
    ]);
    await cache.put('until', 1, { expiresAt: clock() + 15_000 });
    const aliveAfter = async (seconds) => (
      clock.advance(seconds),
      await sleep(150),
      (await cache.getKeysWithExpiryCheck()).sort().join(' ')
    );
    clock.advance(10);
    await cache.get('idle');
    await sleep(150);
    expect([await aliveAfter(5), await aliveAfter(0.001), await aliveAfter(5)]).to.eql([
      'default eternal idle until',
      'default eternal idle',
      'default eternal',
    ]);
    cache.getCacheConfiguration().setTimeToLiveSeconds(20);
    expect([await cache.getValue('default'), await cache.getValue('eternal')]).to.eql([undefined, 1]);
  });

  it('loads once, stores falsy values, and passes errors on', async () => {
    const { cache } = open();
    const calls = [];
    cache.registerCacheLoader({
      load: (key) => (calls.push(key), 0),
      loadAll: (keys) => (calls.push(...keys), new Map([['b', false]])),
    });
    await Promise.all(range(200).map(() => cache.getWithLoader('a')));
    expect([[...(await cache.getAllWithLoader([...'abc'])).values()], calls]).to.eql([[0, false, null], [...'abc']]);
    const error = new Error('down');
    expect([
      await rejectionOf(cache.getOrLoad('d', () => Promise.reject(error))),
      await cache.getOrLoad('d', () => 1),
    ]).to.eql([error, 1]);
  });

  for (const overtake of ['remove', 'removeAll', 'removeByTag']) {
    it(`does not store a load that ${overtake} overtook`, async () => {
      const { cache } = open();
      const [started, load] = [deferred(), deferred()];
      const caller = cache.getOrLoad('k', () => (started.resolve(), load.promise));
      await started.promise;
      await cache[overtake](overtake === 'removeAll' ? undefined : 'k');
      load.resolve(new Element('k', 'stale', { tags: ['k'] }));
      expect([await caller, await cache.getValue('k')]).to.eql(['stale', undefined]);
    });
  }

  it('gives a loaded value although the entry expires during the call, or the cache is disabled', async () => {
    let [now, readingsLeft] = [START, Infinity];
    const { cache } = open('timeToLiveSeconds="60"', () => (readingsLeft-- === 0 ? (now += 61_000) : now));
    for (const readings of range(6)) {
      await cache.put(readings, 'put');
      readingsLeft = readings;
      expect(await cache.getOrLoad(readings, () => 'loaded')).to.be.oneOf(['put', 'loaded']);
      readingsLeft = Infinity;
    }
    await cache.put('k', 'put');
    cache.setDisabled(true);
    expect(await cache.getOrLoad('k', () => 'loaded')).to.equal('loaded');
  });

  it('takes load and loadAll for no reads', async () => {
    const { cache, clock } = open('timeToIdleSeconds="10"');
    await cache.put('a', 'put');
    clock.advance(8);
    await cache.loadAll(['a', 'b'], (key) => `loaded ${key}`);
    await cache.load('a', expect.fail);
    expect(cache.getStatistics()).to.include({ hits: 0, misses: 0, loads: 1 });
    clock.advance(8);
    expect([await cache.getValue('a'), await cache.getValue('b')]).to.eql([undefined, 'loaded b']);
  });

  it('gives each caller of one load a copy, with copyOnRead', async () => {
    const { cache } = open('copyOnRead="true"');
    const [mine, other] = await Promise.all([1, 2].map(() => cache.getOrLoad('k', () => sleep(20, []))));
    mine.push('changed');
    expect([other, await cache.getValue('k')]).to.eql([[], []]);
  });

  it('remembers "not found" and errors until their time is up, or the key changes', async () => {
    const { cache, clock } = open();
    const loaded = [];
    const loader = (key) => (loaded.push(key), key === 'fails' ? Promise.reject(new Error(key)) : null);
    const loading = new SelfPopulatingCache(cache, loader, { cacheNotFoundSeconds: 5, cacheErrorSeconds: 5 });
    const events = recordEvents(cache);
    const readBoth = async () => [
      await loading.getValue('absent'),
      (await rejectionOf(loading.getValue('fails'))).message,
    ];
    expect([await readBoth(), await readBoth()]).to.eql([
      [undefined, 'fails'],
      [undefined, 'fails'],
    ]);
    expect([loaded.splice(0), events]).to.eql([
      ['absent', 'fails'],
      ['removed absent', 'removed fails'],
    ]);
    await cache.remove('fails');
    await readBoth();
    clock.advance(5);
    await loading.getValue('absent');
    expect(loaded).to.eql(['fails', 'absent']);
  });

  it('refreshes the due entries of a bulk read with one loadAll', async () => {
    const { cache, clock } = open();
    const batches = [];
    const loader = {
      load: expect.fail,
      loadAll: (keys) => (batches.push(keys), new Map(keys.map((key) => [key, 'new']))),
    };
    await cache.putAll([
      ['a', 'old'],
      ['b', 'old'],
    ]);
    clock.advance(10);
    const served = await cache.getAllWithLoader(['a', 'b'], loader, { refreshAfterSeconds: 10 });
    await eventually(async () => (await cache.getValue('a')) === 'new' && (await cache.getValue('b')) === 'new');
    expect([[...served.values()], batches.flat()]).to.eql([
      ['old', 'old'],
      ['a', 'b'],
    ]);
  });

  it('lets a later put win over a write-through that waits for its writer', async () => {
    const { cache } = open();
    const writing = deferred();
    cache.registerCacheWriter({ write: () => writing.promise, delete() {} });
    const first = cache.putWithWriter('k', 'first');
    await cache.put('k', 'later');
    writing.resolve();
    await first;
    expect(await cache.getValue('k')).to.equal('later');
  });

  it('keeps no value that a later write-through has replaced, however an earlier conditional write is timed', async () => {
    const { cache } = open();
    cache.registerCacheWriter({ write: () => sleep(20), delete() {} });
    for (const earlier of [() => cache.replaceIf('k', 'first', 'earlier'), () => cache.replace('k', 'earlier')]) {
      await cache.put('k', 'first');
      await Promise.all([earlier(), cache.putWithWriter('k', 'later')]);
      expect(await cache.getValue('k')).to.be.oneOf(['later', undefined]);
    }
  });

  it("gives a loader the key with its properties in the caller's order", async () => {
    expect(await open().cache.getOrLoad({ b: 1, a: [{ d: 1, c: 2 }] }, (key) => JSON.stringify(key))).to.equal(
      '{"b":1,"a":[{"d":1,"c":2}]}',
    );
  });

  it("hands an operation's error to the exception handler, and answers as on a miss", async () => {
    const { cache } = open();
    const [heard, badKey] = [[], new Map()];
    cache.setCacheExceptionHandler({ onException: (_, key, error) => heard.push([key, error.name]) });
    const answers = [await cache.get(badKey), await cache.remove(badKey), await cache.getAll([badKey])];
    expect([...answers, await cache.getOrLoad('k', () => JSON.parse('{'))]).to.eql([null, false, new Map(), undefined]);
    const refused = 'IllegalArgumentException';
    expect(heard).to.eql([
      [badKey, refused],
      [badKey, refused],
      [null, refused],
      ['k', 'SyntaxError'],
    ]);
  });

  it('times a load out, and lets the next one in', async () => {
    const { cache } = open();
    expect(
      await rejectionOf(cache.getOrLoad('k', () => new Promise(() => {}), { maxLockMillis: 200 })),
    ).to.be.instanceOf(LoaderTimeoutException);
    expect(await cache.getOrLoad('k', () => 1)).to.equal(1);
  });

  it('refreshes in the background, and when told to', async () => {
    const { cache, clock } = open();
    let loads = 0;
    const loading = new SelfPopulatingCache(cache, () => ++loads, { refreshAfterSeconds: 10 });
    await loading.get('k');
    clock.advance(10);
    expect(await loading.getValue('k')).to.equal(1);
    await eventually(async () => (await cache.getValue('k')) === 2);
    await loading.refresh();
    expect([await loading.getValue('k'), (await loading.getAll(['k', 'other'])).get('other').value]).to.eql([3, 4]);
  });

  it('blocks behind a miss, until a put or a release', async () => {
    const blocking = new BlockingCache(open().cache);
    expect(await blocking.get('k')).to.equal(null);
    const [second, third] = [blocking.get('k'), blocking.getValue('k')];
    blocking.setTimeoutMillis(30);
    expect(await rejectionOf(blocking.get('k'))).to.be.instanceOf(LockTimeoutException);
    await blocking.release('k');
    expect(await second).to.equal(null);
    await blocking.put('k', 1);
    expect(await third).to.equal(1);
  });

  it('ends a hold at any put of the key', async () => {
    const { cache } = open();
    const blocking = new BlockingCache(cache, { timeoutMillis: 500 });
    await blocking.get('k');
    const waiting = blocking.getValue('k');
    await cache.put('k', 1);
    expect(await waiting).to.equal(1);
  });

  it('writes through', async () => {
    const { cache } = open();
    const rows = new Map();
    cache.registerCacheWriter({
      write: ({ key, value }) => (value === 'bad' ? JSON.parse('{') : rows.set(key, value)),
      delete: (key) => rows.delete(key),
    });
    await Promise.all([1, 2].map((value) => cache.putWithWriter('k', value)));
    await rejectionOf(cache.putWithWriter('k', 'bad'));
    expect([rows.get('k'), await cache.getValue('k'), await cache.removeWithWriter('k'), rows.size]).to.eql([
      2,
      2,
      true,
      0,
    ]);
  });

  it('has fair read and write locks, which are taken away in time', async () => {
    const { cache } = open();
    await cache.acquireReadLockOnKey('k');
    expect(await cache.withReadLock('k', () => 'shared')).to.equal('shared');
    const writer = watch(cache.withWriteLock('k', () => new Promise(() => {}), { maxLockMillis: 50 }));
    expect([await cache.tryReadLockOnKey('k'), await cache.tryWriteLockOnKey('k', 20)]).to.eql([false, false]);
    await cache.releaseReadLockOnKey('k');
    await cache.withWriteLock('k', () => {});
    await eventually(() => writer.error instanceof LockTimeoutException);
    expect(await rejectionOf(cache.releaseWriteLockOnKey('k'))).to.be.instanceOf(IllegalStateException);
  });

  it('sweeps what has expired when it is asked to', async () => {
    const { cache, clock } = open('timeToLiveSeconds="10"');
    await cache.putAll(range(600).map((key) => [key, key]));
    await cache.put('kept', 1, { eternal: true });
    const element = await cache.getQuiet(0);
    expect(await cache.isExpired(element)).to.equal(false);
    clock.advance(11);
    await cache.evictExpiredElements();
    expect([await cache.getKeys(), await cache.isExpired(element)]).to.eql([['kept'], true]);
  });

  it('stores no load whose tag is among thousands that were removed meanwhile', async () => {
    const { cache } = open();
    const [gate, started] = [deferred(), { gone: deferred(), kept: deferred() }];
    const load = (key) => (started[key].resolve(), gate.promise);
    const loads = ['gone', 'kept'].map((key) => cache.getOrLoad(key, load, { tags: [key] }));
    await Promise.all([started.gone.promise, started.kept.promise]);
    await Promise.all(['gone', ...range(1100).map(String)].map((tag) => cache.removeByTag(tag)));
    gate.resolve(1);
    expect([await Promise.all(loads), await cache.getKeys()]).to.eql([[1, 1], ['kept']]);
  });

  it('registers and unregisters extensions and listeners', async () => {
    const { cache } = open();
    const [extension, listener] = [{ init() {}, dispose() {} }, { notifyElementPut() {} }];
    const service = cache.getCacheEventNotificationService();
    const registered = () => [
      cache.getRegisteredCacheExtensions(),
      [...service.getCacheEventListeners()],
      service.hasCacheEventListeners(),
    ];
    cache.registerCacheExtension(extension);
    service.registerListener(listener);
    expect(registered()).to.eql([[extension], [listener], true]);
    cache.unregisterCacheExtension(extension);
    service.unregisterListener(listener);
    expect(registered()).to.eql([[], [], false]);
    expect(() => cache.registerCacheExtension(1)).to.throw(IllegalArgumentException);
  });

  it('loads nothing through a BlockingCache', async () => {
    const blocking = new BlockingCache(open().cache);
    for (const method of ['getWithLoader', 'getAllWithLoader', 'load', 'loadAll']) {
      const error = await rejectionOf((async () => blocking[method](['k'], expect.fail))());
      expect(error.message).to.include('BlockingCache');
    }
  });

  it('can be disabled, and shut down', async () => {
    const { cache, manager } = open();
    await cache.put('k', 1);
    cache.setDisabled(true);
    await cache.put('k', 2);
    expect([await cache.get('k'), (await cache.getQuiet('k')).value]).to.eql([null, 1]);
    await manager.shutdown();
    expect(await rejectionOf(cache.get('k'))).to.be.instanceOf(IllegalStateException);
  });
}

describe('the contract, in a local cache', () => contract('', () => ({})));

describeWithRedis('the contract', () => {
  let redis, cluster;
  before(async () => ([redis, cluster] = [await startRedis(), await startRedisCluster()]));
  after(() => Promise.all([redis?.stop(), cluster?.stop()]));

  describe('in an eventual cache', () => contract('<terracotta/>', () => ({ redis: { url: redis.url } })));
  describe('in a strong cache', () =>
    contract('<terracotta consistency="strong"/>', () => ({ redis: { url: redis.url } })));
  describe('on Redis Cluster', () =>
    contract('<persistence strategy="distributed"/>', () => ({ redis: { clusterUrls: cluster.clusterUrls } })));

  it('leaves Redis Cluster able to replicate, to warm a process, and to let one end', async () => {
    const xml = `<ehcache name="fleet"><cache name="c" maxEntriesLocalHeap="9">
      <cacheEventListenerFactory class="RedisCacheReplicatorFactory"/><bootstrapCacheLoaderFactory class="RedisBootstrapCacheLoaderFactory"/>
    </cache></ehcache>`;
    const options = { redis: { clusterUrls: cluster.clusterUrls } };
    const manager = startManager(xml, options);
    await manager.ready();
    manager.requireCache('c').putQuiet('old', 1);
    const { status } =
      await runNode(`const manager = new CacheManager(${JSON.stringify(xml)}, ${JSON.stringify(options)});
      manager.ready().then(() => manager.requireCache('c').put('new', manager.requireCache('c').getValue('old')));`)
        .ended;
    await eventually(() => status === 0 && manager.requireCache('c').getValue('new') === 1);
  });
});
