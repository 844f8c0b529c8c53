import { expect } from 'chai';
import { CacheException, EhcacheDecoratorAdapter } from 'ehcache-ts';
import {
  deferred,
  manualClock,
  randomIntegers,
  range,
  recordEvents,
  recordingLogger,
  runNode,
  START,
  startManager,
} from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, sleep, startProxy, startRedis } from '../support/redis.mjs';
import { afterTest } from '../support/clean-up.mjs';

const BOOTSTRAP = '<bootstrapCacheLoaderFactory class="net.sf.ehcache.distribution.RMIBootstrapCacheLoaderFactory"/>';

describeWithRedis('replicated caches', () => {
  let redis, name;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());
  beforeEach(() => (name = newManagerName()));

  const xmlFor = ({
    properties = 'replicateAsynchronously=false',
    attributes = '',
    children = '',
    manager = name,
  } = {}) =>
    `<ehcache name="${manager}"><cache name="c" maxEntriesLocalHeap="0" ${attributes}>
       <cacheEventListenerFactory class="net.sf.ehcache.distribution.RMICacheReplicatorFactory" properties="${properties}"/>${children}
     </cache></ehcache>`;
  function start({ url = redis.url, clock, ...rest } = {}) {
    const logger = recordingLogger();
    const manager = startManager(xmlFor(rest), { redis: { url }, logger, ...(clock && { clock }) });
    return Object.assign(manager.requireCache('c'), { logger, manager });
  }
  const join = (options) => ((cache) => cache.manager.ready().then(() => cache))(start(options));
  /** Changes arrive in order, so once this one has, all before it have. */
  async function deliver(from, to) {
    await from.replicated();
    to.putQuiet('marker', 1);
    from.remove('marker');
    await from.replicated();
    await eventually(() => !to.has('marker'));
  }

  it('pass on expiries, which leave stale copies, and whatever ends a copy', async () => {
    const attributes = 'staleIfErrorSeconds="100"';
    const [a, b] = [await join({ attributes }), await join({ attributes })];
    const keys = ['expired', 'tagged', 'removed', 'not found', 'prefix:1', 'rewritten', 'alive'];
    for (const key of keys) a.put(key, 'old', { tags: key === 'tagged' ? ['t'] : [] });
    await deliver(a, b);
    for (const key of ['expired', 'removed', 'not found', 'prefix:1']) a.expire(key);
    a.expireByTag('t');
    a.put('rewritten', 'new');
    a.expire('rewritten');
    b.put('prefix:2', 1, { doNotNotifyCacheReplicators: true });
    await deliver(a, b);
    a.remove('removed');
    await a.getOrLoad('not found', () => null);
    a.removeByPrefix('prefix:');
    await deliver(a, b);
    expect(b.getKeys()).to.eql(['alive']);
    const answers = keys.map((key) => b.getOrLoad(key, () => Promise.reject(new Error('down'))).catch(() => null));
    expect(await Promise.all(answers)).to.eql(['old', 'old', null, null, null, null, 'old']);
  });

  it('take a put over a stale copy for an update, where new keys are not passed on', async () => {
    const settings = {
      attributes: 'staleIfErrorSeconds="100"',
      properties: 'replicatePuts=false,replicateUpdatesViaCopy=false',
    };
    const [a, b] = [await join(settings), await join(settings)];
    for (const cache of [a, b]) for (const key of ['put', 'loaded']) cache.put(key, 'old');
    for (const key of ['put', 'loaded']) a.expire(key);
    await deliver(a, b);
    a.put('put', 'new');
    await a.getOrLoad('loaded', () => 'new');
    await deliver(a, b);
    const answers = ['put', 'loaded'].map((key) =>
      b.getOrLoad(key, () => Promise.reject(new Error('down'))).catch(() => null),
    );
    expect(await Promise.all(answers)).to.eql([null, 'old']);
  });

  it('take the copies that a removal which is still queued does not concern', async () => {
    const [a, b] = [await join(), await join({ properties: 'asynchronousReplicationIntervalMillis=600000' })];
    b.removeByTag('t');
    b.removeByPrefix('p');
    a.put('tagged', 1, { tags: ['t'] });
    a.put('prefixed', 1);
    a.put('other', 1, { tags: ['u'] });
    await eventually(() => b.has('other'));
    expect(b.getKeys()).to.eql(['other']);
    await deliver(b, a);
    expect(a.getKeys()).to.eql(['other']);
  });

  it('copy puts with their deadlines and tags, and pass on every kind of removal', async () => {
    const [early, late] = [manualClock(), manualClock()];
    const [a, b] = [await join({ clock: early, attributes: 'timeToLiveSeconds="60"' }), await join({ clock: late })];
    late.advance(30);
    a.put(['k'], new Map([[1, 2]]), { tags: ['t'] });
    a.putAll([
      ['x', 1],
      ['y', 2],
    ]);
    a.remove('x');
    await deliver(a, b);
    expect([[...b], b.get(['k']).getExpirationTime()]).to.eql([
      [
        [['k'], new Map([[1, 2]])],
        ['y', 2],
      ],
      START + 60_000,
    ]);
    b.putQuiet('only here', 1, { tags: ['t'] });
    a.removeByTag('t');
    await deliver(a, b);
    expect(b.getKeys()).to.eql(['y']);
    a.removeAll();
    await eventually(() => b.getSize() === 0);
  });

  const properties = {
    'replicatePuts=false': { added: 'theirs', updated: 'new' },
    'replicatePutsViaCopy=false': { updated: 'new' },
    'replicateUpdates=false': { added: 'new', updated: 'theirs' },
    'replicateUpdatesViaCopy=FALSE': { added: 'new' },
    'replicateRemovals=false': { added: 'new', updated: 'new', removed: 'theirs' },
  };
  for (const [property, expected] of Object.entries(properties)) {
    it(`follow ${property}`, async () => {
      const [a, b] = [await join({ properties: property }), await join()];
      for (const key of ['added', 'updated', 'removed']) b.putQuiet(key, 'theirs');
      a.putQuiet('updated', 'old');
      a.putAll([
        ['added', 'new'],
        ['updated', 'new'],
      ]);
      a.remove('removed');
      await a.replicated();
      await eventually(() => expect(Object.fromEntries(b)).to.eql(expected));
    });
  }

  it('wait for the interval, and keep quiet and local changes to themselves', async () => {
    const [a, b] = [await join({ properties: 'asynchronousReplicationIntervalMillis=60000' }), await join()];
    b.putQuiet('kept', 1);
    a.putQuiet('quiet', 1);
    a.putIfAbsent('local', 1, { doNotNotifyCacheReplicators: true });
    a.remove('kept', true);
    a.removeAll(true);
    a.put('k', 1);
    await sleep(100);
    expect(b.getKeys()).to.eql(['kept']);
    await deliver(a, b);
    expect(b.getKeys()).to.eql(['kept', 'k']);
    expect(() => a.putIfAbsent('k', 1)).to.throw(CacheException, 'atomic');
  });

  it('share with managers of the same name and database alone', async () => {
    const [a, b, ...others] = await Promise.all([{}, {}, { manager: 'other' }, { url: `${redis.url}/1` }].map(join));
    a.put('k', 1);
    await deliver(a, b);
    expect([b, ...others].map((cache) => cache.getSize())).to.eql([1, 0, 0]);
  });

  it("tell local events from remote ones, and replicate a listener's own writes", async () => {
    const [a, b] = [await join(), await join()];
    const heard = [];
    for (const scope of ['local', 'remote']) {
      b.getCacheEventNotificationService().registerListener(
        { notifyElementPut: (_, { key }) => heard.push(`${scope} ${key}`) },
        scope,
      );
    }
    b.on('put', ({ key }) => key === 'ping' && b.put('pong', 1));
    const events = recordEvents(a);
    a.put('ping', 1);
    await eventually(() => a.has('pong'));
    expect([heard, events]).to.eql([
      ['remote ping', 'local pong'],
      ['put ping', 'put pong'],
    ]);
  });

  it('invalidate where a value cannot be copied or read', async () => {
    const [a, b] = [await join(), await join()];
    b.putQuiet('k', 'old');
    a.put('k', Math.max);
    await deliver(a, b);
    expect([b.getSize(), a.logger.warnings.length]).to.eql([0, 1]);
    b.putQuiet('k', 'old');
    redis.cli(
      'publish',
      redis
        .cli('pubsub', 'channels', `*${name.slice(5)}:c}:0`)
        .split('\n')
        .find((each) => each.includes(`0020${name.slice(5)}:`)),
      'nonsense',
    );
    await eventually(() => b.getSize() === 0 && b.logger.warnings.join().includes('cannot be used'));
  });

  it('void a load in flight', async () => {
    const [a, b, load] = [await join(), await join(), deferred()];
    const caller = b.getOrLoad('k', () => load.promise);
    a.remove('k');
    await deliver(a, b);
    load.resolve('stale');
    expect([await caller, b.has('k')]).to.eql(['stale', false]);
  });

  it('do not spread a value that another process removed while it waited to be sent', async () => {
    const [a, b] = [await join({ properties: 'asynchronousReplicationIntervalMillis=60000' }), await join()];
    a.put('k', 'stale');
    b.remove('k');
    await deliver(b, a);
    await deliver(a, b);
    expect([a.has('k'), b.has('k')]).to.eql([false, false]);
  });

  class Indexing extends EhcacheDecoratorAdapter {
    put(element) {
      super.put('last key', element.key);
      super.putAll([element]);
    }
  }
  for (const [title, decorate] of Object.entries({
    '': (cache) => cache,
    ', through a decorator': (cache) => new Indexing(cache),
  })) {
    it(`do not let a loaded value overwrite a write that was made meanwhile${title}`, async () => {
      const [a, b] = [await join({ properties: 'asynchronousReplicationIntervalMillis=60000' }), await join()];
      await decorate(a).getOrLoad('k', () => 'old');
      b.put('k', 'new');
      await deliver(b, a);
      await deliver(a, b);
      expect([a.getValue('k'), b.getValue('k')]).to.eql(['new', 'new']);
    });
  }

  it('drop what they stored before connecting, but only if others changed the cache meanwhile', async () => {
    const b = await join();
    const quiet = start();
    quiet.put('kept', 1);
    await deliver(quiet, b);
    const a = start();
    a.put('k', 'stale');
    // This holds the event loop, so `a` cannot have connected.
    const [now, changed] = [
      Number(redis.cli('time').split('\n')[0]) * 1000 + 999,
      `ehcache:{${name.replace(' ', '%0020')}:c}:changed`,
    ];
    expect(redis.cli('exists', changed)).to.equal('1');
    redis.cli('set', changed, now);
    await deliver(a, b);
    expect([a.has('k'), b.getKeys(), a.logger.warnings.length]).to.eql([false, ['kept'], 1]);
  });

  it('converge after concurrent changes', async () => {
    const caches = await Promise.all([{}, {}, { properties: 'asynchronousReplicationIntervalMillis=3' }].map(join));
    const random = randomIntegers(3);
    let agreements = 0;
    for (const round of range(40)) {
      for (const step of range(30)) {
        const [cache, dice] = [caches[random(3)], random(100)];
        if (dice < 85) cache.put(random(6), `${round}/${step}`, { tags: [`t${random(9)}`] });
        else if (dice < 99) cache[dice < 95 ? 'remove' : 'removeByTag'](dice < 95 ? random(6) : `t${random(9)}`);
        else cache.removeAll();
        if (random(4) === 0) await sleep(random(2));
      }
      for (let pass = 0; pass < 3; pass++)
        for (const cache of caches) await deliver(cache, cache === caches[0] ? caches[1] : caches[0]);
      await deliver(caches[0], caches[2]);
      for (const key of range(6)) {
        const held = caches.flatMap((cache) => cache.getValue(key) ?? []);
        expect(new Set(held).size, `key ${key} in round ${round}`).to.be.at.most(1);
        agreements += Number(held.length === 3);
      }
    }
    expect(agreements).to.be.above(100);
  });

  it('warm a new process from a peer, without overwriting newer changes', async () => {
    const a = await join({ children: BOOTSTRAP });
    for (const key of range(3000)) a.putQuiet(key, 'x'.repeat(300), { tags: [key === 2 ? 'gone' : 'kept'] });
    const b = start({ children: BOOTSTRAP, properties: 'replicatePuts=false, replicateRemovals=false' });
    b.put(0, 'newer');
    b.remove(1);
    b.removeByTag('gone');
    await b.manager.ready();
    expect([b.getSize(), b.getValue(0), b.get(2999).getTags(), b.logger.warnings]).to.eql([
      2998,
      'newer',
      ['kept'],
      [],
    ]);
  });

  it('have the others empty the cache when too much waits to be sent', async () => {
    const [a, b] = [await join(), await join()];
    b.putQuiet(0, 'stale');
    for (const key of range(100_001)) a.remove(key);
    await deliver(a, b);
    expect([b.getSize(), a.logger.warnings.length]).to.eql([0, 1]);
  });

  it('send what is queued before a process ends, and then let it end', async () => {
    const b = await join();
    const { status } = await runNode(
      `new CacheManager(${JSON.stringify(xmlFor({ properties: 'asynchronousReplicationIntervalMillis=50' }))}).requireCache('c').put('k', 1)`,
      {
        env: { ...process.env, EHCACHE_REDIS_URL: redis.url },
      },
    ).ended;
    const a = await join({ properties: 'asynchronousReplicationIntervalMillis=60000' });
    a.put('at shutdown', 1);
    await a.manager.shutdown();
    await eventually(() => expect([status, b.getKeys()]).to.eql([0, ['k', 'at shutdown']]));
  });

  describe('lose no invalidation', () => {
    const faults = {
      'while the connection is cut': (proxy) => proxy.close(),
      'while it is half-open': (proxy) => proxy.stall(),
      'while only the subscription is half-open': (proxy) => proxy.stall((pair) => pair.isSubscriber),
    };
    for (const [title, fault] of Object.entries(faults)) {
      it(`${title}, in either direction`, async () => {
        const proxy = await startProxy(redis);
        const [a, b] = [await join(), await join({ url: proxy.url })];
        a.putAll([
          ['theirs', 'old'],
          ['mine', 'old'],
        ]);
        await deliver(a, b);
        fault(proxy);
        a.remove('theirs');
        b.put('mine', 'new');
        await a.replicated();
        proxy.open();
        await eventually(() => !b.has('theirs') && a.getValue('mine') !== 'old');
        await b.replicated();
        a.put('afterwards', 1);
        await eventually(() => b.has('afterwards'));
        expect(b.logger.warnings.join()).to.include('emptied');
      });
    }

    it('and no entry, after a break in which nothing happened', async () => {
      const proxy = await startProxy(redis);
      const [a, b] = [await join(), await join({ url: proxy.url })];
      b.putQuiet('k', 1);
      proxy.cut();
      await deliver(b, a);
      expect(b.getKeys()).to.eql(['k']);
    });

    it('when Redis restarts, or was down at the start', async () => {
      const own = await startRedis();
      afterTest(() => own.stop());
      const a = await join({ url: own.url });
      a.putQuiet('k', 'old');
      await own.kill();
      const b = await join({ url: own.url });
      b.put('k', 'new');
      expect(b.getValue('k')).to.equal('new');
      await own.start();
      await b.replicated();
      await eventually(() => !a.has('k'));
    });
  });
});
