import { expect } from 'chai';
import { CacheConfiguration, CacheManager, Configuration, Duration, Element, TimeUnit } from 'ehcache-ts';
import {
  cacheXml,
  errorOf,
  fakeTimers,
  manualClock,
  openCache,
  recordEvents,
  recordingLogger,
  runNode,
  scratchDirectory,
  START,
  startManager,
} from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, startRedis } from '../support/redis.mjs';

const seconds = (amount) => (amount === null ? null : Duration.ofSeconds(amount));

function policyOf(creation, access = null, update = null) {
  const calls = [];
  const method =
    (name, amount) =>
    (...args) => (calls.push([name, ...args]), seconds(amount));
  return {
    calls,
    getExpiryForCreation: method('creation', creation),
    getExpiryForAccess: method('access', access),
    getExpiryForUpdate: method('update', update),
  };
}

/** `away` moves the entries to where the next operation has to fetch them from. */
function contract(open) {
  async function under(policy) {
    const opened = await open();
    opened.cache.getCacheConfiguration().setExpiryPolicy(policy);
    const livesFor = async (amount, key = 'k') => {
      await opened.cache.flush();
      opened.clock.advance(amount);
      const atDeadline = await opened.cache.has(key);
      opened.clock.advance(0.001);
      expect([atDeadline, await opened.cache.getQuiet(key)]).to.eql([true, null]);
    };
    return { ...opened, livesFor };
  }

  it('is asked once for each creation, read and update, and never for a look', async () => {
    const policy = policyOf(10);
    const { cache } = await under(policy);
    await cache.get(['k']);
    await cache.put(['k'], 1);
    await cache.flush();
    await Promise.all([cache.has(['k']), cache.getQuiet(['k']), cache.getKeys()]);
    await cache.putIfAbsent(['k'], 9);
    await cache.getValue(['k']);
    await cache.get(['k']);
    await cache.flush();
    await cache.replaceIf(['k'], 1, 2);
    expect(policy.calls).to.eql([
      ['creation', ['k'], 1],
      ['access', ['k'], 1],
      ['access', ['k'], 1],
      ['update', ['k'], 1, 2],
    ]);
  });

  for (const [title, access, update, left] of [
    ['null leaves the deadline alone', null, null, 6],
    ['a read postpones the deadline', 30, null, 28],
    ['a read brings the deadline forward', 3, null, 1],
    ['an update sets the deadline', 30, 5, 5],
  ]) {
    it(title, async () => {
      const { cache, clock, livesFor } = await under(policyOf(10, access, update));
      await cache.put('k', 1);
      await cache.flush();
      clock.advance(2);
      expect(await cache.getValue('k')).to.equal(1);
      await cache.flush();
      clock.advance(2);
      await cache.put('k', 2);
      await livesFor(left);
    });
  }

  it('takes an expired entry for none', async () => {
    const { cache, clock, livesFor } = await under(policyOf(10, null, 99));
    await cache.put('k', 1);
    clock.advance(11);
    await cache.put('k', 2);
    await livesFor(10);
  });

  for (const [title, answer] of [
    ['zero', () => Duration.ZERO],
    ['a negative duration', () => Duration.ofMillis(-5)],
    ['an exception', () => JSON.parse('{')],
    ['a number', () => 5000],
    ['a promise', async () => JSON.parse('{')],
  ]) {
    it(`expires an entry on ${title}`, async () => {
      const { cache, logger } = await under({ getExpiryForCreation: answer });
      await cache.put('created', 1);
      const forever = () => Duration.INFINITE;
      cache
        .getCacheConfiguration()
        .expiryPolicy({ getExpiryForCreation: forever, getExpiryForAccess: answer, getExpiryForUpdate: answer });
      await cache.put('read', 1);
      expect(await cache.getValue('read')).to.equal(1);
      await cache.put('updated', 1);
      await cache.put('updated', 2);
      await cache.flush();
      expect([...(await cache.getAll(['created', 'read', 'updated'])).values()]).to.eql([null, null, null]);
      expect(logger.warnings).to.have.length(/zero|negative/.test(title) ? 0 : 3);
    });
  }

  it('leaves an entry with a lifetime of its own alone', async () => {
    const policy = policyOf(10, 10, 10);
    const { cache, livesFor } = await under(policy);
    await cache.put('k', 1, { timeToLiveSeconds: 3 });
    await cache.get('k');
    await livesFor(3);
    expect(policy.calls).to.eql([]);
  });

  it('decides for loaded entries, and anew for an element that is put back', async () => {
    const { cache, clock, livesFor } = await under(policyOf(10, null, 20));
    await cache.getOrLoad('k', () => 1);
    const element = await cache.get('k');
    expect([element.getExpirationTime(), element.getTimeToLive()]).to.eql([START + 10_000, 10]);
    clock.advance(1);
    await cache.put(element);
    await livesFor(20);
  });

  it('keeps the order of calls that are not awaited', async () => {
    const { cache } = await under(policyOf(10));
    await Promise.all([cache.put('a', 1), cache.remove('a'), cache.put('b', 1), cache.put('b', 2)]);
    expect([await cache.getValue('a'), await cache.getValue('b')]).to.eql([undefined, 2]);
    expect((await Promise.all([cache.put('c', 1), cache.getValue('c')]))[1]).to.equal(1);
    await Promise.all([cache.put('d', 1), cache.removeAll()]);
    expect(await cache.getSize()).to.equal(0);
  });
}

describe('an expiry policy', () => {
  for (const [tier, attributes] of [
    ['the heap', 'clearOnFlush="false"'],
    ['off-heap memory', 'maxBytesLocalOffHeap="1M"'],
    ['a temporary disk', 'overflowToDisk="true"'],
    ['a persistent disk, with copying', 'diskPersistent="true" copyOnRead="true" copyOnWrite="true"'],
  ]) {
    describe(`on ${tier}`, () =>
      contract(() => {
        const opened = openCache(attributes);
        return { ...opened, cache: opened.manager.getAsyncCache('c') };
      }));
  }

  describeWithRedis('in Redis', () => {
    let redis;
    before(async () => (redis = await startRedis()));
    after(() => redis.stop());

    async function open(name = newManagerName(), clock = manualClock(), children = '<terracotta/>') {
      const logger = recordingLogger();
      const xml = `<ehcache name="${name}"><cache name="c" maxEntriesLocalHeap="9">${children}</cache></ehcache>`;
      const manager = startManager(xml, { clock, logger, redis: { url: redis.url } });
      await manager.ready();
      return { cache: manager.getAsyncCache('c'), clock, logger, name };
    }

    contract(open);

    it('tells other processes of the deadlines that near hits set', async () => {
      const { cache, clock, name } = await open();
      const other = (await open(name, clock)).cache;
      cache.getCacheConfiguration().setExpiryPolicy(policyOf(10, 60));
      await cache.put('k', 1);
      await cache.get('k');
      await eventually(async () => (await other.getQuiet('k')).getExpirationTime() === START + 60_000);
      await other.get('k');
      cache.getCacheConfiguration().setExpiryPolicy(policyOf(10, 59.5));
      await cache.get('k');
      await eventually(async () => (await other.get('k')).getExpirationTime() === START + 59_500);
    });

    it('sends the deadline to replicas', async () => {
      const replicator = '<cacheEventListenerFactory class="RedisCacheReplicatorFactory"/>';
      const { cache, clock, name } = await open(undefined, undefined, replicator);
      const other = (await open(name, clock, replicator)).cache;
      cache.getCacheConfiguration().setExpiryPolicy(policyOf(10));
      other.getCacheConfiguration().setExpiryPolicy(policyOf(99));
      await cache.put('k', 1);
      await cache.replicated();
      await eventually(async () => (await other.getQuiet('k'))?.getExpirationTime() === START + 10_000);
    });
  });

  it('can be set, changed and taken away while the cache runs', () => {
    const { cache, configuration, clock, logger } = openCache('timeToLiveSeconds="5"');
    cache.put('before', 1);
    cache.put('read', 1);
    configuration.setExpiryPolicy(policyOf(20, 30));
    cache.put('under', 1);
    cache.get('read');
    configuration.setExpiryPolicy(null);
    cache.put('after', 1);
    expect(cache.getKeys().map((key) => cache.getQuiet(key).getTimeToLive())).to.eql([5, 30, 20, 5]);
    clock.advance(6);
    expect([cache.getKeysWithExpiryCheck(), logger.warnings]).to.eql([['read', 'under'], []]);
    configuration.expiryPolicy(policyOf(1)).setTimeToLiveSeconds(9);
    expect(logger.warnings).to.eql(['cache "c": timeToLiveSeconds is overridden by the expiry policy.']);
  });

  it('is swept, and announces no entry that never lived', () => {
    const timers = fakeTimers();
    const { cache, configuration } = openCache('', { clock: undefined });
    const events = recordEvents(cache);
    configuration.setExpiryPolicy({ getExpiryForCreation: (_, value) => seconds(value) });
    cache.putAll([new Element('never', 0), new Element('brief', 1), new Element('long', 60)]);
    timers.tick(3000);
    expect([events, cache.getKeys()]).to.eql([['put brief', 'put long', 'expired brief'], ['long']]);
  });

  it('may use the cache', () => {
    const { cache, configuration } = openCache('maxEntriesLocalHeap="1" overflowToDisk="true"');
    const meddle = () => (cache.removeAll(), cache.put('other', 0, { eternal: true }), seconds(1));
    configuration.setExpiryPolicy({ getExpiryForCreation: meddle, getExpiryForAccess: meddle });
    cache.put('k', 1);
    expect([cache.getValue('k'), cache.getKeys(), cache.get('other').isEternal()]).to.eql([1, ['other'], true]);
  });

  it('has its deadlines kept by a restart and a snapshot', async () => {
    const { cache, configuration, manager, directory } = openCache('diskPersistent="true"');
    configuration.setExpiryPolicy(policyOf(10, 50));
    cache.put('read', 1);
    cache.put('unread', 1);
    cache.get('read');
    cache.saveSnapshot(`${directory}/snapshot`);
    await manager.shutdown();
    const copy = openCache();
    copy.configuration.setExpiryPolicy(policyOf(99));
    copy.cache.loadSnapshot(`${directory}/snapshot`);
    for (const each of [openCache('diskPersistent="true"', { directory }).cache, copy.cache]) {
      expect(['read', 'unread'].map((key) => each.getQuiet(key).getTimeToLive())).to.eql([50, 10]);
    }
  });

  it('has a deadline that a read brought forward on disk at once', async () => {
    const directory = scratchDirectory();
    const xml = cacheXml('diskPersistent="true"', { directory });
    await runNode(`
      const cache = new CacheManager(${JSON.stringify(xml)}, { clock: () => ${START} }).requireCache('c');
      const { ofSeconds } = ehcache.Duration;
      cache.getCacheConfiguration().expiryPolicy({ getExpiryForCreation: () => ofSeconds(99), getExpiryForAccess: () => ofSeconds(2) });
      cache.put('k', 1);
      cache.flush();
      cache.get('k');
      process.kill(process.pid, 'SIGKILL');`).ended;
    expect(openCache('diskPersistent="true"', { directory }).cache.getQuiet('k').getTimeToLive()).to.equal(2);
  });

  it('comes from a class in either kind of file, or from code', () => {
    const sources = [
      '<ehcache dynamicConfig="false"><cache name="c" maxEntriesLocalHeap="1"><expiryPolicyFactory class="a.B"/></cache></ehcache>',
      '<config><cache alias="c" uses-template="t"/><cache-template name="t"><expiry><class> a.B </class></expiry><heap>1</heap></cache-template></config>',
      new Configuration().cache(new CacheConfiguration('c', 1).expiryPolicy(policyOf(7))),
    ];
    for (const source of sources) {
      const cache = startManager(source, {
        factories: { 'a.B': () => policyOf(7) },
        clock: manualClock(),
      }).requireCache('c');
      cache.put('k', 1);
      expect(cache.get('k').getTimeToLive()).to.equal(7);
    }
    expect(errorOf(() => new CacheManager(sources[1])).message).to.include('class "a.B" is not known');
  });

  it('is refused if it lacks its method, or the cache is frozen', () => {
    const { cache, configuration } = openCache();
    expect(() => configuration.setExpiryPolicy({})).to.throw('needs the methods getExpiryForCreation');
    expect(() => configuration.setExpiryPolicy({ ...policyOf(1), getExpiryForAccess: 5 })).to.throw(
      'getExpiryForAccess',
    );
    expect(() => configuration.setExpiryPolicy({ ...policyOf(1), getExpiryForAcess() {} })).to.throw(
      'Did you mean "getExpiryForAccess"',
    );
    cache.disableDynamicFeatures();
    expect(() => configuration.setExpiryPolicy(policyOf(1))).to.throw('cannot change');
  });
});

describe('a Duration', () => {
  it('is as long as its amount and unit say', () => {
    const all = [Duration.ofSeconds(1.005), Duration.ofMinutes(2), Duration.ONE_HOUR, new Duration(TimeUnit.DAYS, 1)];
    expect(all.map((each) => each.toMillis())).to.eql([1005, 120_000, 3_600_000, 86_400_000]);
    expect([Duration.ONE_MINUTE.equals(Duration.ofSeconds(60)), Duration.ETERNAL.isEternal()]).to.eql([true, true]);
    expect(() => Duration.ofSeconds('5')).to.throw('must be a number');
    expect(() => new Duration(5, TimeUnit.SECONDS)).to.throw('The unit must be one of');
  });
});
