import assert from 'node:assert/strict';
import { join } from 'node:path';
import { expect } from 'chai';
import {
  CacheConfiguration,
  CacheException,
  CacheWriterConfiguration,
  Configuration,
  CopyStrategyConfiguration,
  DiskStoreConfiguration,
  IllegalArgumentException,
  MemoryStoreEvictionPolicy,
  MemoryUnit,
  ObjectExistsException,
  PersistenceConfiguration,
} from 'ehcache-ts';
import { putEach, recordingLogger, runNode, scratchDirectory, startManager } from '../support/index.mjs';

const { Strategy } = PersistenceConfiguration;
const cacheOf = (configuration, options) =>
  startManager(new Configuration().cache(configuration), options).getCache('c');

describe('MemoryUnit', () => {
  it('converts, rounding down', () => {
    const { BYTES, KILOBYTES, MEGABYTES, GIGABYTES } = MemoryUnit;
    expect([GIGABYTES.toBytes(3), GIGABYTES.toKiloBytes(1), KILOBYTES.toMegaBytes(2047)]).to.eql([
      3 * 2 ** 30,
      2 ** 20,
      1,
    ]);
    expect([BYTES.toKiloBytes(1023), MEGABYTES.toGigaBytes(4096)]).to.eql([0, 4]);
    expect(['512', '2k', '1.5G'].map(MemoryUnit.parseSizeInBytes)).to.eql([512, 2048, 1.5 * 2 ** 30]);
    for (const bad of ['', '10x', '-1k', null])
      expect(() => MemoryUnit.parseSizeInBytes(bad)).to.throw(IllegalArgumentException);
  });

  it('sizes every tier and pool', () => {
    for (const configuration of [new CacheConfiguration(), new Configuration()]) {
      for (const tier of ['Heap', 'OffHeap', 'Disk']) {
        const size = () => configuration[`getMaxBytesLocal${tier}`]();
        configuration[`maxBytesLocal${tier}`](3, MemoryUnit.MEGABYTES);
        expect(size()).to.equal(3 * 2 ** 20);
        configuration[`setMaxBytesLocal${tier}`](1.5, 'KILOBYTES');
        expect(size()).to.equal(1536);
      }
    }
  });

  it('is refused with an amount that is no number, or that would mean no limit', () => {
    const cache = new CacheConfiguration();
    expect(() => cache.maxBytesLocalHeap('10M', MemoryUnit.BYTES)).to.throw('10M');
    expect(() => cache.maxBytesLocalHeap(0.5, MemoryUnit.BYTES)).to.throw('less than a byte');
    expect(() => cache.maxBytesLocalHeap(1, 'MEGABYTE')).to.throw('Did you mean "MEGABYTES"?');
  });
});

describe("Ehcache's constants", () => {
  it('are what the getters give', () => {
    const cache = new CacheConfiguration().transactionalMode(CacheConfiguration.TransactionalMode.LOCAL);
    cache.setMemoryStoreEvictionPolicyFromObject(MemoryStoreEvictionPolicy.fromString(' fifo'));
    expect([cache.getMemoryStoreEvictionPolicy(), cache.getTransactionalMode(), cache.isLocalTransactional()]).to.eql([
      MemoryStoreEvictionPolicy.FIFO,
      'local',
      true,
    ]);
  });

  it('include LRU for a policy that is not known, with a warning', async () => {
    const { stdout, stderr } = await runNode("console.log(ehcache.MemoryStoreEvictionPolicy.fromString('MRU'))").ended;
    expect(stdout.trim()).to.equal('LRU');
    expect(stderr).to.include('MRU');
  });
});

describe('the class of a child element', () => {
  it('takes its settings in any order, and checks each at once', () => {
    const persistence = new PersistenceConfiguration().synchronousWrites(true);
    expect(persistence.getStrategy()).to.equal(null);
    expect(() => new CacheConfiguration().persistence(persistence)).to.throw('needs strategy');
    expect(() => persistence.strategy('localRestartible')).to.throw('Did you mean "localRestartable"?');
    expect(persistence.strategy('LOCALRESTARTABLE').getStrategy()).to.equal(Strategy.LOCALRESTARTABLE);

    const writer = new CacheWriterConfiguration();
    for (const bad of [-1, '5', null, undefined, []]) expect(() => writer.retryAttempts(bad)).to.throw('retryAttempts');
    expect([writer.getRetryAttempts(), writer.getWriteMode()]).to.eql([0, 'write-through']);
    expect(() => new CacheConfiguration().persistence(writer)).to.throw(IllegalArgumentException);
  });

  it('comes back as plain data, with its getters and setters', () => {
    const writer = new CacheWriterConfiguration().writeMode('write_behind').cacheWriterFactory({ class: 'W' });
    const cache = new CacheConfiguration('c', 1).cacheWriter(writer);
    const [data, other] = [cache.getCacheWriterConfiguration(), cache.getCacheWriterConfiguration()];
    const plain = { writeMode: 'write-behind', cacheWriterFactory: { class: 'W' } };
    for (const each of [data, structuredClone(data), JSON.parse(JSON.stringify(writer))]) assert.deepEqual(each, plain);
    expect([data.getWriteMode(), data.getMaxWriteDelay()]).to.eql([CacheWriterConfiguration.WriteMode.WRITE_BEHIND, 1]);

    data.setRetryAttempts(3);
    other.setMaxWriteDelay(9);
    data.writeBatching = true;
    assert.deepEqual(cache.getCacheWriterConfiguration(), { ...plain, retryAttempts: 3, maxWriteDelay: 9 });
  });

  it('may be filled in after it was given, until another takes its place', () => {
    const persistence = new PersistenceConfiguration().strategy(Strategy.NONE);
    const cache = new CacheConfiguration('c', 1).persistence(persistence);
    const copy = cache.clone();
    persistence.setStrategy(Strategy.LOCALTEMPSWAP);
    expect([cache.isOverflowToDisk(), copy.isOverflowToDisk()]).to.eql([true, false]);
    cache.persistence({ strategy: 'none' });
    persistence.setStrategy(Strategy.LOCALRESTARTABLE);
    expect(cache.isOverflowToDisk()).to.equal(false);
  });

  it('cannot change a running cache', () => {
    const running = cacheOf(new CacheConfiguration('c', 1).persistence({ strategy: 'none' })).getCacheConfiguration();
    const persistence = running.getPersistenceConfiguration();
    expect(() => persistence.setStrategy(Strategy.LOCALTEMPSWAP)).to.throw(CacheException, 'while running');
    expect(persistence.strategy).to.equal('none');
  });

  it('places the disk store', () => {
    const [store, directory] = [new DiskStoreConfiguration(), scratchDirectory()];
    const configuration = new Configuration();
    configuration.addDiskStore(store);
    store.setPath('user.dir/first');
    expect(configuration.getDiskStoreConfiguration().getOriginalPath()).to.equal('user.dir/first');
    expect(() => configuration.addDiskStore(store)).to.throw(ObjectExistsException);

    configuration.getDiskStoreConfiguration().setPath(directory);
    const manager = startManager(configuration.cache(new CacheConfiguration('c', 1).overflowToDisk(true)));
    putEach(manager.getCache('c'), 'ab');
    expect(manager.getDiskStorePath()).to.equal(directory);
  });

  it('fills in the tokens of a path, which reads back the same', () => {
    const options = { properties: { base: scratchDirectory() } };
    const manager = startManager(
      new Configuration().diskStore(new DiskStoreConfiguration().path('${base}/a')),
      options,
    );
    const paths = [manager, startManager(manager.getActiveConfigurationText(), options)].map((each) =>
      each.getDiskStorePath(),
    );
    expect(paths).to.eql([1, 2].map(() => join(options.properties.base, 'a')));
  });

  it('copies with a strategy that is given as an object', () => {
    const strategy = new CopyStrategyConfiguration();
    const plain = new CacheConfiguration('c', 1).copyStrategy(strategy);
    strategy.setCopyStrategyInstance({ copyForWrite: JSON.stringify, copyForRead: JSON.parse });
    const copying = new CacheConfiguration('c', 1).copyOnRead(true).copyOnWrite(true);
    const cache = cacheOf(copying.copyStrategy(plain.getCopyStrategyConfiguration()));
    cache.put('k', new Date(0));
    expect(cache.getValue('k')).to.equal('1970-01-01T00:00:00.000Z');

    const logger = recordingLogger();
    cacheOf(plain, { logger });
    expect(logger.warnings.join()).to.include('no effect without copyOnRead');
    expect(() => strategy.setCopyStrategyInstance({})).to.throw('copyForRead');
  });
});

describe("Ehcache's other names", () => {
  it('reach the same settings', () => {
    const cache = new CacheConfiguration('c', 1)
      .timeoutMillis(50)
      .maxMemoryOffHeap('1k')
      .cacheLoaderFactory({ class: 'L' });
    expect([cache.isSearchable(), cache.getSearchable(), cache.getSearchAttributes().size]).to.eql([false, null, 0]);
    cache.searchable({ searchAttribute: [{ name: 'age' }] });
    expect([cache.getCacheLoaderTimeoutMillis(), cache.getMaxMemoryOffHeapInBytes()]).to.eql([50, 1024]);
    expect(cache.getCacheLoaderConfigurations()).to.eql([{ class: 'L' }]);
    expect([cache.isSearchable(), ...cache.getSearchAttributes()]).to.eql([true, ['age', { name: 'age' }]]);

    const configuration = new Configuration().terracotta({ url: 'host:9510' }).cache(cache).defaultCache(cache.clone());
    configuration.setDefaultCacheConfiguration(null);
    expect(configuration.getDefaultCacheConfiguration()).to.equal(null);
    expect(configuration.getTerracottaConfiguration()).to.eql({ url: 'host:9510' });
    expect([...configuration.getCacheConfigurationsKeySet()]).to.eql(['c']);
  });
});
