import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { BlockingCache, Cache, CacheManager } from 'ehcache-ts';
import { Caching, CreatedExpiryPolicy, Duration, EternalExpiryPolicy, MutableConfiguration } from 'ehcache-ts/jcache';
import {
  afterTest,
  manualClock,
  range,
  recordingLogger,
  rejectionOf,
  scratchDirectory,
  workIn,
} from '../../support/index.mjs';

const provider = Caching.getCachingProvider();

function open(uri, options) {
  afterTest(() => provider.close());
  return provider.getCacheManager(uri, { logger: recordingLogger(), ...options });
}
const withCache = (attributes, children = '', options = {}) =>
  open(`<ehcache><cache name="c" maxEntriesLocalHeap="2" ${attributes}>${children}</cache></ehcache>`, options);

describe("JCache's manager", () => {
  it("is one for each file while it is open, and by default over the application's singleton", async () => {
    const directory = scratchDirectory();
    const file = join(directory, 'ehcache.xml');
    writeFileSync(file, '<ehcache><cache name="c" maxEntriesLocalHeap="1"/></ehcache>');
    workIn(directory);
    const manager = open();
    expect(manager.unwrap(CacheManager)).to.equal(CacheManager.getInstance());
    for (const uri of [undefined, file, pathToFileURL(file), 'ehcache.xml']) expect(open(uri)).to.equal(manager);
    expect([manager.getURI(), manager.getCacheNames(), manager.getCache('other')]).to.eql([file, ['c'], null]);
    const cache = Caching.getCache('c');
    await manager.close();
    expect([manager.isClosed(), cache.isClosed(), open(file) === manager]).to.eql([true, true, false]);
    expect(() => manager.getCache('c')).to.throw('is closed');
  });

  it('creates eternal caches when there is no file', async () => {
    workIn(scratchDirectory());
    const clock = manualClock();
    const cache = open(undefined, { clock }).createCache('c', new MutableConfiguration());
    await cache.put('k', 1);
    clock.advance(1e6);
    expect(await cache.get('k')).to.equal(1);
  });

  it("creates caches from the file's templates, whose lifetimes a policy replaces", async () => {
    const manager = open(
      `<config xmlns:j="jsr107">
      <service><j:defaults default-template="small"><j:cache name="large" template="large"/></j:defaults></service>
      <cache-template name="small"><expiry><ttl>5</ttl></expiry><heap>1</heap></cache-template>
      <cache-template name="large"><heap>99</heap></cache-template></config>`,
      { clock: manualClock() },
    );
    const made = [];
    for (const [name, policy] of [
      ['a', null],
      ['b', EternalExpiryPolicy],
      ['large', new CreatedExpiryPolicy(Duration.ONE_MINUTE)],
    ]) {
      const cache = manager.createCache(name, new MutableConfiguration().setExpiryPolicyFactory(policy));
      await cache.put('k', 1);
      const native = cache.unwrap(Cache);
      made.push([native.getCacheConfiguration().getMaxEntriesLocalHeap(), native.get('k').getTimeToLive()]);
    }
    expect(made).to.eql([
      [1, 5],
      [1, 0],
      [99, 60],
    ]);
  });

  it('refuses a bad cache, and keeps nothing of it', () => {
    const manager = withCache('');
    const plain = new MutableConfiguration();
    for (const [name, configuration, message] of [
      ['c', plain, 'exists already'],
      [null, plain, 'must be a string'],
      ['d', undefined, 'Expected a MutableConfiguration'],
      ['d', new MutableConfiguration().setReadThrough(true), 'needs a loader'],
      ['d', new MutableConfiguration().setWriteThrough(true), 'needs a writer'],
      ['d', new MutableConfiguration().setCacheWriterFactory({}), 'needs the methods write, delete'],
    ]) {
      expect(() => manager.createCache(name, configuration)).to.throw(message);
    }
    expect(manager.getCacheNames()).to.eql(['c']);
    expect(() => manager.getCache('c').unwrap(Map)).to.throw('cannot be unwrapped to Map');
  });

  it('stores by reference only when asked to', async () => {
    const value = {};
    const manager = withCache('copyOnRead="false" copyOnWrite="false"');
    const configuration = new MutableConfiguration().setStoreByValue(false);
    const caches = [manager.getCache('c'), manager.createCache('d', configuration), withCache('').getCache('c')];
    configuration.setStoreByValue(true);
    for (const cache of caches) await cache.put('k', value);
    expect(await Promise.all(caches.map(async (cache) => (await cache.get('k')) === value))).to.eql([
      true,
      true,
      false,
    ]);
  });

  it('reads and writes through the plug-ins of a declared cache', async () => {
    const written = [];
    const factories = {
      L: () => (key) => `${key}!`,
      W: () => ({ write: ({ key }) => written.push(key), delete() {} }),
    };
    const children =
      '<cacheLoaderFactory class="L"/><cacheWriter writeMode="write-behind"><cacheWriterFactory class="W"/></cacheWriter>';
    const cache = withCache('', children, { factories }).getCache('c');
    await cache.putAll([
      ['a', 1],
      ['b', 1],
    ]);
    expect([await cache.get('k'), written]).to.eql(['k!', []]);
    await cache.close();
    expect(written).to.eql(['a', 'b']);
  });

  it('holds no key of a blocking cache on a miss', async () => {
    const cache = withCache('', '<cacheDecoratorFactory class="BlockingCache"/>').getCache('c');
    expect([await cache.get('k'), await cache.get('k')]).to.eql([null, null]);
    expect(cache.unwrap()).to.be.instanceOf(BlockingCache);
  });

  it('refuses atomic operations on a replicated cache', async () => {
    const cache = withCache('', '<cacheEventListenerFactory class="RMICacheReplicatorFactory"/>').getCache('c');
    await cache.put('k', 1);
    expect((await rejectionOf(cache.invoke('k', () => {}))).message).to.include('no atomic operations');
  });

  it('keeps persistent entries when a cache is closed, but not when it is destroyed', async () => {
    const xml = `<ehcache><diskStore path="${scratchDirectory()}"/><defaultCache maxEntriesLocalHeap="1" diskPersistent="true"/></ehcache>`;
    const manager = open(xml);
    const create = () => manager.createCache('c', new MutableConfiguration());
    await create().put('k', 1);
    await manager.getCache('c').close();
    expect(await create().get('k')).to.equal(1);
    await manager.destroyCache('c');
    expect(await create().get('k')).to.equal(null);
    await manager.getCache('c').put('k', 2);
    await manager.getCache('c').close();
    await manager.destroyCache('c');
    expect(await create().get('k')).to.equal(null);
  });

  it('gives a declared cache the types that it is first asked for with', async () => {
    class User {}
    const manager = withCache('timeToLiveSeconds="5"');
    const cache = manager.getCache('c', String, User);
    await cache.put('k', new User());
    expect(await cache.get('k')).to.be.instanceOf(User);
    expect((await rejectionOf(cache.put(1, new User()))).message).to.include('String');
    expect(() => manager.getCache('c', Number, User)).to.throw('has the type String');
    expect(cache.getConfiguration().getExpiryPolicyFactory().create().getExpiryForUpdate().toMillis()).to.equal(5000);
  });

  it('follows the statistics and the copier of an Ehcache 3 file', () => {
    const manager = open(`<config xmlns:j="j"><service><j:defaults enable-statistics="true"/></service>
      <cache alias="a"><heap>1</heap></cache>
      <cache alias="b"><value-type copier="org.ehcache.impl.copy.IdentityCopier"/><heap>1</heap><j:mbeans enable-statistics="0"/></cache></config>`);
    manager.createCache('c', new MutableConfiguration());
    const all = ['a', 'b', 'c'].map((name) => manager.getCache(name).getConfiguration());
    expect(all.map((each) => [each.isStatisticsEnabled(), each.isStoreByValue()].join())).to.eql([
      'true,true',
      'false,false',
      'true,true',
    ]);
  });

  it('counts only while statistics are enabled', async () => {
    const manager = withCache('');
    const cache = manager.getCache('c');
    const use = async () => {
      for (const key of range(4)) await cache.put(key, 1);
      await cache.getAll(range(4).slice(1).concat(9));
    };
    await use();
    manager.enableStatistics('c', true);
    await use();
    manager.enableStatistics('c', false);
    await use();
    const counts = cache.getStatistics();
    expect([
      counts.getCachePuts(),
      counts.getCacheGets(),
      counts.getCacheHitPercentage(),
      counts.getCacheEvictions(),
    ]).to.eql([4, 4, 50, 4]);
    expect(counts.getAveragePutTime()).to.be.above(0);
  });
});
