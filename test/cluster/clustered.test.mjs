import { execFile } from 'node:child_process';
import { join as joinPath } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import {
  BlockingCache,
  CacheException,
  EhcacheDecoratorAdapter,
  InvalidConfigurationException,
  LockTimeoutException,
  NonStopCacheException,
  SelfPopulatingCache,
  StronglyConsistentCacheAccessor,
} from 'ehcache-ts';
import { createClient } from 'redis';
import {
  afterTest,
  deferred,
  errorOf,
  manualClock,
  range,
  recordEvents,
  recordingLogger,
  rejectionOf,
  ROOT,
  runNode,
  startManager,
  watch,
} from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, sleep, startProxy, startRedis } from '../support/redis.mjs';

const xmlOf = (name, { attributes = '', terracotta = '<terracotta/>', before = '' } = {}) =>
  `<ehcache ${name && `name="${name}"`}>${before}<cache name="c" maxEntriesLocalHeap="100" ${attributes}>${terracotta}</cache></ehcache>`;

describe('a clustered cache with no Redis', () => {
  it('runs locally, warns once, and never contacts the address in its file', async () => {
    const logger = recordingLogger();
    const manager = startManager(xmlOf('', { before: '<terracottaConfig url="127.0.0.1:9510"/>' }), { logger });
    await new StronglyConsistentCacheAccessor(manager.getAsyncCache('c')).put('k', 1);
    expect([
      await manager.getAsyncCache('c').getValue('k'),
      logger.warnings.length,
      logger.warnings[0].includes('not shared'),
    ]).to.eql([1, 1, true]);
  });

  it('loads no Redis client', async () => {
    const loaded = await runNode("console.log(Object.keys(require.cache).some((path) => path.includes('@redis')))")
      .ended;
    expect(loaded.stdout).to.equal('false\n');
  });

  it('needs a name to use one, and a URL that makes sense', () => {
    expect(() => startManager(xmlOf(''), { redis: { url: 'redis://127.0.0.1:1' } })).to.throw(
      InvalidConfigurationException,
      'name=',
    );
    expect(
      errorOf(() => startManager(xmlOf('n'), { redis: { url: 'http://:secret@127.0.0.1' } })).message,
    ).not.to.include('secret');
  });
});

describeWithRedis('clustered caches', () => {
  let redis, name;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());
  beforeEach(() => (name = newManagerName()));

  async function join({ url = redis.url, clock, ...rest } = {}) {
    const logger = recordingLogger();
    const manager = startManager(xmlOf(name, rest), { redis: { url }, logger, ...(clock && { clock }) });
    await manager.ready();
    return Object.assign(manager.getAsyncCache('c'), { logger, manager });
  }
  const inChild = (code) =>
    runNode(`const manager = new CacheManager('${xmlOf(name)}', { redis: { url: '${redis.url}' } });
             const cache = manager.getAsyncCache('c');
             (async () => { ${code} })();`);
  const keyOf = (part) => `ehcache:2:{${name.replace(' ', '%0020')}:c:0}:${part}`;
  /** Gives an entry's value a form that no codec knows. */
  const spoilValue = (key) => redis.cli('setrange', keyOf(`e:"${key}"`), 70, 'nonsense');

  it('are found by a URL in the file, or through a client that is left open', async () => {
    const client = await createClient({ url: redis.url }).connect();
    afterTest(() => client.destroy());
    const [a, b] = [
      startManager(xmlOf(name, { before: `<terracottaConfig url="${redis.url}"/>` })),
      startManager(xmlOf(name), { redis: { client } }),
    ];
    await a.getAsyncCache('c').put('k', 1);
    expect(await b.getAsyncCache('c').getValue('k')).to.equal(1);
    expect(() => b.getCache('c')).to.throw('getAsyncCache');
    expect(() => new EhcacheDecoratorAdapter(b.getAsyncCache('c'))).to.throw('local cache');
    await b.shutdown();
    expect(await client.ping()).to.equal('PONG');
  });

  it('serve near hits without Redis until a change is heard of, unless they are strong', async () => {
    const proxy = await startProxy(redis);
    const [a, b] = [await join(), await join({ url: proxy.url })];
    await a.put('k', 'old');
    await eventually(async () => (await b.getValue('k')) === 'old' && (await b.isElementInMemory('k')));
    proxy.stall((pair) => pair.isSubscriber);
    await a.put('k', 'new');
    expect([await b.getValue('k'), await new StronglyConsistentCacheAccessor(b).getValue('k')]).to.eql(['old', 'new']);
    await a.remove('k');
    await eventually(async () => (await b.getValue('k')) === undefined);
  });

  it('leave no near copy stale, however reads and writes cross', async () => {
    const caches = [await join(), await join(), await join()];
    for (const round of range(100)) {
      await Promise.all(
        caches.flatMap((cache, index) => [cache.get('k'), cache.put('k', `${round}/${index}`), cache.get('k')]),
      );
      const truth = await new StronglyConsistentCacheAccessor(caches[0]).getValue('k');
      await eventually(
        async () => expect(await Promise.all(caches.map((cache) => cache.getValue('k')))).to.eql([truth, truth, truth]),
        2000,
      );
    }
  });

  it('keep to maxEntriesInCache, and tell all processes of changes', async () => {
    const [a, b] = [await join({ attributes: 'maxEntriesInCache="2"' }), await join()];
    const [own, heard] = [recordEvents(a), []];
    b.getCacheEventNotificationService().registerListener(
      { notifyElementPut: (cache, { key, value }) => heard.push([cache === b, key, value]) },
      'remote',
    );
    await a.put('a', 1);
    await eventually(() => heard.length === 1);
    await b.get('a');
    for (const key of 'bc') await a.put(key, 1);
    await eventually(async () => !(await b.has('a')) && own.includes('evicted a'));
    expect([await b.getSize(), heard[0], a.getStatistics().evictions]).to.eql([2, [true, 'a', 1], 1]);
  });

  it('count near hits of any process as use, and sweep what has expired out of Redis', async () => {
    const clock = manualClock();
    const [a, b] = await Promise.all([1, 2].map(() => join({ clock, attributes: 'timeToIdleSeconds="10"' })));
    await a.put('k', 1, { tags: ['t'] });
    clock.advance(8);
    await a.get('k');
    await sleep(200);
    clock.advance(8);
    expect(await b.has('k')).to.equal(true);
    clock.advance(8);
    await eventually(() => redis.cli('exists', keyOf('e:"k"')) === '0');
    expect(['deadlines', 'tags'].map((index) => redis.cli('zrange', keyOf(index), 0, -1))).to.eql(['', '']);
  });

  it('miss, and warn once, on bytes that cannot be decoded', async () => {
    const [a, b] = [await join(), await join()];
    await a.putAll([
      ['value', 1],
      ['traits', 1],
    ]);
    spoilValue('value');
    redis.cli('set', keyOf('e:"traits"'), '3 of a later format');
    expect([await b.getValue('value'), await b.getValue('traits'), b.logger.warnings.length]).to.eql([
      undefined,
      undefined,
      1,
    ]);
    expect([
      await b.getOrLoad('value', () => 2),
      await b.getOrLoad('traits', () => 3),
      await b.getValue('traits'),
    ]).to.eql([2, 3, 3]);
    expect(await rejectionOf(a.put('k', Math.max))).to.be.instanceOf(CacheException);
  });

  it('finish their last writes, and free their locks, at shutdown', async () => {
    const [a, b] = [await join(), await join({ terracotta: '<terracotta consistency="strong"/>' })];
    await b.put('x', 'old');
    await a.acquireWriteLockOnKey('k');
    const removal = a.remove('x');
    await a.manager.shutdown();
    expect([await removal, await b.getValue('x'), await b.tryWriteLockOnKey('k')]).to.eql([true, undefined, true]);
  });

  it('ask Redis a few times for each taker of a busy lock, however many wait', async () => {
    const cache = await join();
    const calls = () => Number(/cmdstat_evalsha:calls=(\d+)/.exec(redis.cli('info', 'commandstats'))?.[1] ?? 0);
    const before = calls();
    await Promise.all(range(100).map(() => cache.withWriteLock('k', () => {})));
    expect(calls() - before).to.be.within(100, 400);
  });

  it("refuse a holder's put after a change, with a warning, but not a later put", async () => {
    const cache = await join();
    const blocking = new BlockingCache(cache);
    await blocking.get('k');
    await cache.put('k', 'newer');
    await blocking.put('k', 'stale');
    expect([await cache.getValue('k'), cache.logger.warnings.length]).to.eql(['newer', 1]);
    await blocking.put('k', 'later');
    expect(await cache.getValue('k')).to.equal('later');
  });

  it("leave each other's cached misses alone", async () => {
    let loads = 0;
    const open = async () => new SelfPopulatingCache(await join(), () => void loads++, { cacheNotFoundSeconds: 60 });
    const caches = [await open(), await open()];
    for (const cache of [...caches, ...caches]) await cache.getValue('k').then(() => sleep(20));
    expect(loads).to.equal(2);
  });

  it('give a copy to a BlockingCache that waited for another process, with copyOnRead', async () => {
    const open = async () => new BlockingCache(await join({ attributes: 'copyOnRead="true"' }));
    const [holder, waiter] = [await open(), await open()];
    await holder.get('k');
    const waiting = waiter.getValue('k');
    await sleep(20);
    await holder.put('k', []);
    (await waiting).push('changed');
    expect(await waiter.getValue('k')).to.eql([]);
  });

  it('take an entry that cannot be decoded for absent', async () => {
    const [a, b] = [await join(), await join()];
    await a.put('k', 1);
    spoilValue('k');
    expect([await b.putIfAbsent('k', 2), (await b.putIfAbsent('k', 3)).value]).to.eql([null, 2]);
  });

  it('go on reading, loading and removing when Redis is full', async () => {
    const own = await startRedis();
    afterTest(() => own.stop());
    await (await join({ url: own.url })).put('k', 1);
    own.cli('config', 'set', 'maxmemory', '1');
    const cache = await join({ url: own.url });
    expect((await rejectionOf(cache.put('other', 1))).message).to.include('OOM');
    expect([await cache.getValue('k'), await cache.getOrLoad('l', () => 2), await cache.remove('k')]).to.eql([
      1,
      2,
      true,
    ]);
  });

  it('are what their plug-ins are given', async () => {
    const errors = [];
    const factories = {
      X: (_, cache) => ({ init: () => cache.put('k', 1) }),
      H: () => ({ onException: (_, key) => errors.push(key) }),
    };
    const terracotta = '<terracotta/><cacheExtensionFactory class="X"/><cacheExceptionHandlerFactory class="H"/>';
    const manager = startManager(xmlOf(name, { terracotta }), { redis: { url: redis.url }, factories });
    await manager.ready();
    await manager.getAsyncCache('c').put('bad', Math.max);
    expect([await (await join()).getValue('k'), errors]).to.eql([1, ['bad']]);
  });

  it('read what format 1 stored', async () => {
    const metadata = '1 1700000000000 1700000000000 60000 0 9000000000000000 v #a%0020b';
    const entries = `ehcache:{${name.replace(' ', '%0020')}:c}:entries`;
    redis.cli('hset', entries, 't["a","k",1]', metadata, 'v["a","k",1]', '\x03{"n":1}');
    const element = await (await join({ clock: manualClock() })).get(['k', 1]);
    expect([element.value, element.getTags(), element.getExpirationTime()]).to.eql([
      { n: 1 },
      ['a b'],
      1_700_000_060_000,
    ]);
  });

  it('are atomic, lock, and load once, across real processes', async () => {
    const children = range(3).map(() =>
      inChild(`
        const loading = new ehcache.SelfPopulatingCache(cache, () => (console.log('loaded'), new Promise((done) => setTimeout(done, 300, 'v'))));
        await Promise.all(Array.from({ length: 100 }, () => loading.getValue('hot')));
        await cache.putIfAbsent('swapped', 0);
        for (let times = 0; times < 30; times++) {
          for (let old; !(await cache.replaceIf('swapped', (old = await cache.getValue('swapped')), old + 1)); );
          await cache.withWriteLock('locked', async () => cache.put('locked', ((await cache.getValue('locked')) ?? 0) + 1));
        }`),
    );
    const ended = await Promise.all(children.map((child) => child.ended));
    const cache = await join();
    expect([
      ended.map(({ stdout, stderr }) => stdout + stderr).join(''),
      await cache.getValue('swapped'),
      await cache.getValue('locked'),
    ]).to.eql(['loaded\n', 90, 90]);
    expect(redis.cli('info', 'commandstats')).not.to.match(/cmdstat_(keys|flush)/);
  });

  it('serve the node:cluster example', async () => {
    const env = { ...process.env, EHCACHE_REDIS_URL: redis.url };
    const { stdout, stderr } = await promisify(execFile)(
      process.execPath,
      [joinPath(ROOT, 'examples/cluster/fleet.mjs')],
      { env },
    );
    expect(stdout + stderr).to.equal("4000 requests, 1 query\nThe workers' banners: Sale, Sale, Sale, Sale\n");
  });

  it('renew leases while they are held, take over from a killed process, and fence a stopped one', async () => {
    const hold = (
      key,
    ) => `cache.withWriteLock('${key}', () => cache.getOrLoad('${key}', () => (console.log('loading'), new Promise((done) => process.stdin.once('data', () => done('late'))))))
      .catch((error) => console.log(error.name)).then(() => setTimeout(() => process.stdin.destroy(), 200));`;
    const [killed, stopped, healthy] = ['killed', 'stopped', 'healthy'].map((key) => inChild(hold(key)));
    await Promise.all([killed, stopped, healthy].map((child) => child.nextLine()));
    const cache = await join();
    const loading = new SelfPopulatingCache(cache, (key) => (key === 'stopped' ? null : 'taken over'));
    const patient = watch(new BlockingCache(cache).getValue('healthy'));
    stopped.child.kill('SIGSTOP');
    await killed.kill();
    expect(
      await Promise.all([
        loading.getValue('killed'),
        loading.getValue('stopped'),
        cache.withWriteLock('killed', () => 'mine'),
      ]),
    ).to.eql(['taken over', undefined, 'mine']);
    await sleep(500);
    expect([patient.state, await cache.tryReadLockOnKey('healthy')]).to.eql(['pending', false]);
    for (const { child } of [stopped, healthy]) child.stdin.write('.');
    stopped.child.kill('SIGCONT');
    await Promise.all([stopped.ended, healthy.ended]);
    expect([await cache.getValue('stopped'), patient.value, stopped.stdout]).to.eql([
      undefined,
      'late',
      `loading\n${new LockTimeoutException().name}\n`,
    ]);
  });

  it('do not give a caller a load that began before a removal had completed', async () => {
    const proxy = await startProxy(redis);
    const [a, b] = [await join(), await join({ url: proxy.url, terracotta: '<terracotta consistency="strong"/>' })];
    const [started, load] = [deferred(), deferred()];
    const early = b.getOrLoad('k', () => (started.resolve(), load.promise));
    await started.promise;
    proxy.stall((pair) => pair.isSubscriber);
    await a.remove('k');
    const late = b.getOrLoad('k', () => 'fresh');
    await sleep(50);
    load.resolve('stale');
    expect([await early, await late]).to.eql(['stale', 'fresh']);
  });

  describe('while Redis is away', () => {
    const nonstop = (type, more = '') =>
      `<terracotta><nonstop timeoutMillis="300" ${more}><timeoutBehavior type="${type}"/></nonstop></terracotta>`;
    const THROWS = new NonStopCacheException().name;
    const behaviours = {
      exception: [THROWS, THROWS, THROWS, THROWS],
      noop: [undefined, 0, 'loaded', undefined],
      localReads: ['old', 1, 'loaded', undefined],
      localReadsAndExceptionOnWrite: ['old', 1, 'loaded', THROWS],
    };
    for (const [type, expected] of Object.entries(behaviours)) {
      it(`follow timeoutBehavior ${type}, and recover`, async () => {
        const proxy = await startProxy(redis);
        const cache = await join({ url: proxy.url, terracotta: nonstop(type) });
        await cache.put('k', 'old');
        proxy.close();
        await eventually(() => cache.logger.warnings.length > 0);
        const outcomes = [];
        for (const call of [
          () => cache.getValue('k'),
          () => cache.getSize(),
          () => cache.getOrLoad('l', () => 'loaded'),
          () => cache.put('k', 'new'),
        ]) {
          outcomes.push(await call().catch((error) => error.name));
        }
        expect([outcomes, (await rejectionOf(cache.withWriteLock('k', expect.fail))).name]).to.eql([expected, THROWS]);
        proxy.open();
        await eventually(async () => (await cache.put('back', 1), await cache.has('back')));
        // A write that threw was never sent. One that was dropped took the old value with it.
        await eventually(async () =>
          expect(await cache.getValue('k')).to.equal(expected[3] === THROWS ? 'old' : undefined),
        );
      });
    }

    it('repair dropped writes ahead of the calls that are waiting', async () => {
      const proxy = await startProxy(redis);
      const cache = await join({ url: proxy.url, terracotta: nonstop('noop').replace('300', '1500') });
      await cache.putAll([
        ['k', 'old'],
        ['kept', 'old'],
      ]);
      proxy.close();
      await eventually(() => cache.logger.warnings.length > 0);
      await Promise.all([cache.removeAndReturnElement('k'), cache.remove('later')]);
      const [reading] = [cache.getAll(['k', 'kept']), cache.put('later', 'new')];
      proxy.open();
      expect([...(await reading).values()].map((found) => found?.value)).to.eql([undefined, 'old']);
      expect(await (await join()).getValue('later')).to.equal('new');
    });

    it('run a loader after one wait, not two', async () => {
      const proxy = await startProxy(redis);
      const cache = await join({ url: proxy.url, terracotta: nonstop('noop') });
      proxy.close();
      await eventually(() => cache.logger.warnings.length > 0);
      const order = [];
      const loading = cache.getOrLoad('k', () => order.push('load'));
      await cache.get('other');
      await sleep(20);
      order.push('after one wait');
      await loading;
      expect(order).to.eql(['load', 'after one wait']);
    });

    it('time out on a stalled connection, and at once with immediateTimeout when Redis is known to be down', async () => {
      const proxy = await startProxy(redis);
      const cache = await join({ url: proxy.url, terracotta: nonstop('exception') });
      proxy.stall();
      expect(await rejectionOf(cache.get('k'))).to.be.instanceOf(NonStopCacheException);
      proxy.close();
      const hasty = await join({
        url: proxy.url,
        terracotta: '<terracotta><nonstop timeoutMillis="600000" immediateTimeout="true"/></terracotta>',
      });
      expect(await rejectionOf(hasty.get('k'))).to.be.instanceOf(NonStopCacheException);
    });

    it("keep to a caller's own timeout and signal", async () => {
      const proxy = await startProxy(redis);
      const cache = await join({
        url: proxy.url,
        terracotta: '<terracotta><nonstop timeoutMillis="600000"/></terracotta>',
      });
      proxy.close();
      expect(await cache.tryWriteLockOnKey('k', 50)).to.equal(false);
      expect((await rejectionOf(cache.getOrLoad('k', () => 1, { signal: AbortSignal.timeout(50) }))).name).to.equal(
        'TimeoutError',
      );
      proxy.open();
      await eventually(() => cache.tryWriteLockOnKey('k'));
    });

    it('bridge a short break', async () => {
      const proxy = await startProxy(redis);
      const cache = await join({ url: proxy.url });
      proxy.cut();
      await Promise.all([cache.put('k', 1), cache.put('k', 2)]);
      expect(await (await join()).getValue('k')).to.equal(2);
    });

    it('keep a password out of the log', async () => {
      const guarded = await startRedis('--requirepass', 's3cr/et');
      afterTest(() => guarded.stop());
      const urlWith = (password) => guarded.url.replace('//', `//:${password}@`);
      const [right, wrong] = [await join({ url: urlWith('s3cr%2Fet') }), await join({ url: urlWith('s3cr-wrong') })];
      await right.put('k', 1);
      expect(wrong.logger.warnings.join()).to.include('WRONGPASS').and.not.include('s3cr');
    });
  });
});
