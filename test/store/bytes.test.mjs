import { getHeapStatistics } from 'node:v8';
import { expect } from 'chai';
import { Cache, CacheConfiguration, IllegalArgumentException } from 'ehcache-ts';
import {
  afterTest,
  checkInvariants,
  fakeTimers,
  filesIn,
  openCache,
  range,
  recordEvents,
  runNode,
  scratchDirectory,
  startManager,
} from '../support/index.mjs';
import { partsOf } from '../support/invariants.mjs';
import { openPersistent } from '../support/persistent.mjs';

const byLength = { weigher: (_, value) => value.length };
const text = (length) => 'x'.repeat(length);
const fill = (cache, count, length = 100, prefix = 'k') =>
  range(count).forEach((n) => cache.put(prefix + n, text(length)));
const entriesOf = (cache) => ['heap', 'offHeap', 'disk'].map((tier) => cache.getStatistics()[tier].entries);

describe('maxBytesLocalHeap', () => {
  it('evicts as many as a write needs, by the policy', () => {
    const { cache } = openCache('maxBytesLocalHeap="1000"', byLength);
    fill(cache, 10);
    cache.get('k0');
    cache.put('big', text(250));
    expect([cache.getKeys(), cache.getStatistics().heap.bytes]).to.eql([
      ['k0', 'k4', 'k5', 'k6', 'k7', 'k8', 'k9', 'big'],
      950,
    ]);
  });

  for (const policy of ['LRU', 'LFU', 'FIFO', 'LIFO', 'CLOCK', 'ADAPTIVE']) {
    it(`never evicts the entry that has just grown, under ${policy}`, () => {
      const { cache } = openCache(`maxBytesLocalHeap="1000" memoryStoreEvictionPolicy="${policy}"`, byLength);
      fill(cache, 10);
      cache.getAll(cache.getKeys());
      cache.put('k5', text(900));
      expect([cache.getValue('k5').length, cache.getSize()]).to.eql([900, 2]);
    });
  }

  it('does not store an entry that is too big, and keeps neither its old value nor less of the rest', () => {
    const { cache, logger } = openCache('maxBytesLocalHeap="1000"', byLength);
    fill(cache, 5);
    const events = recordEvents(cache);
    for (const key of ['k1', 'new']) cache.put(key, text(1001));
    expect([cache.getKeys(), events, logger.warnings.length]).to.eql([
      ['k0', 'k2', 'k3', 'k4'],
      ['evicted k1', 'evicted new'],
      1,
    ]);
  });

  it('sends it to the first tier that it fits, and serves it from there', () => {
    const { cache } = openCache(
      'maxBytesLocalHeap="1000" maxBytesLocalOffHeap="5000" maxBytesLocalDisk="20000"',
      byLength,
    );
    fill(cache, 5);
    for (const length of [2000, 10_000, 30_000]) cache.put(length, text(length));
    expect([2000, 10_000, 30_000].map((key) => cache.getValue(key)?.length)).to.eql([2000, 10_000, undefined]);
    expect(entriesOf(cache)).to.eql([5, 1, 1]);
  });

  it('can be lowered, lifted and turned on while the cache runs', () => {
    const timers = fakeTimers();
    const { cache, configuration } = openCache('maxEntriesLocalHeap="0"', byLength);
    fill(cache, 5000);
    expect(cache.getStatistics().heap.bytes).to.equal(0);
    configuration.setMaxBytesLocalHeap('1k');
    timers.runAll();
    expect(cache.getStatistics().heap).to.include({ entries: 10, bytes: 1000 });
    configuration.setMaxBytesLocalHeap(0);
    fill(cache, 50);
    expect(cache.getStatistics().heap).to.include({ entries: 60, bytes: 0 });
  });

  it("prefers the cache's weigher, and weighs again when that changes", () => {
    const { manager } = openCache('', byLength);
    manager.addCache(new CacheConfiguration('w').maxBytesLocalHeap(100).weigher((key) => key[0]));
    const cache = manager.requireCache('w');
    for (const key of [[30], [40]]) cache.put(key, text(60));
    expect(cache.getStatistics().heap.bytes).to.equal(70);
    cache.getCacheConfiguration().setWeigher(null);
    expect(cache.getKeys()).to.eql([[40]]);
  });

  it('changes nothing when the weigher fails', () => {
    const { cache } = openCache('maxBytesLocalHeap="1000"', { weigher: (_, value) => value.weight.valueOf() });
    cache.put('k', { weight: 1 });
    for (const weight of [NaN, -1, Infinity, '5'])
      expect(() => cache.put('k', { weight })).to.throw(IllegalArgumentException);
    expect(() => cache.put('k', {})).to.throw(TypeError);
    expect(cache.getValue('k')).to.eql({ weight: 1 });
  });

  it('estimates a stored entry that a new weigher fails on, and warns once', () => {
    const { cache, configuration, logger } = openCache('maxBytesLocalHeap="1M"', { weigher: () => 1 });
    fill(cache, 2, 1000);
    configuration.setWeigher(() => NaN);
    expect(cache.getStatistics().heap.bytes).to.be.within(2000, 3000);
    expect(logger.warnings).to.have.lengthOf(1);
    expect(logger.warnings[0]).to.include('The weigher failed, so an estimate is used');
  });

  it('stops the warming of the heap from disk when the next entry does not fit', async () => {
    const children = '<bootstrapCacheLoaderFactory class="net.sf.ehcache.store.DiskStoreBootstrapCacheLoaderFactory"/>';
    const first = openPersistent('maxBytesLocalHeap="250"', { ...byLength, children });
    fill(first.cache, 4);
    const { cache, manager } = first.restart();
    await manager.ready();
    expect(cache.getKeys().filter((key) => cache.isElementInMemory(key))).to.eql(['k2', 'k3']);
  });

  it('survives a weigher that removes the entry that is coming up from disk', () => {
    let meddle = () => {};
    const { cache } = openCache('maxBytesLocalHeap="1" overflowToDisk="true"', { weigher: (key) => (meddle(key), 1) });
    fill(cache, 2);
    meddle = (key) => cache.remove(key);
    cache.getValue('k0');
    expect(cache.getKeys()).to.eql(['k1']);
  });
});

describe('the estimate of an entry', () => {
  function weigh(value, policy = '') {
    const { cache, logger } = openCache('maxBytesLocalHeap="1G"', { children: policy });
    cache.put('k', value);
    return { bytes: cache.getStatistics().heap.bytes, warnings: logger.warnings };
  }
  const chain = (length) => range(length).reduce((next) => ({ next, text: text(100) }), null);

  it('counts the digits of a bigint, and a function as small whatever it holds', () => {
    const big = text(100_000);
    expect(weigh(1n << 80_000n).bytes - weigh(1n).bytes).to.be.closeTo(10_000, 16);
    expect(weigh({ read: () => big }).bytes - weigh({ read: 1 }).bytes).to.be.within(1, 500);
  });

  it('counts the names in an object that is used as a dictionary', () => {
    const dictionary = (length) => Object.fromEntries(range(200).map((n) => [`k${n}`.padEnd(length), 1]));
    expect(weigh(dictionary(108)).bytes - weigh(dictionary(8)).bytes).to.be.closeTo(200 * 100, 200 * 8);
  });

  it('counts what is inside every kind of container', () => {
    const big = text(100_000);
    const holders = [
      big,
      [big],
      { a: { b: big } },
      new Map([[big, 1]]),
      new Set([big]),
      Buffer.from(big),
      new Error(big),
    ];
    for (const holder of holders) expect(weigh(holder).bytes).to.be.within(100_000, 210_000);
    expect(weigh('€'.repeat(100_000)).bytes).to.be.within(200_000, 201_000);
  });

  it('counts a shared or circular part once', () => {
    const part = { text: text(10_000) };
    part.self = part;
    expect(weigh([part, part, part]).bytes).to.be.within(10_000, 11_000);
  });

  it("runs none of the value's code, and does not count the holes of an array", () => {
    const trap = () => expect.fail('ran');
    const value = Object.defineProperty({}, 'lazy', { get: trap, enumerable: true });
    expect(weigh([value, new Proxy({}, { get: trap, ownKeys: trap }), new Array(2 ** 31)]).bytes).to.be.below(1000);
  });

  it('warns once past maxDepth, and then goes on or stops as <sizeOfPolicy> says', () => {
    const [whole, part] = ['continue', 'abort'].map((behaviour) =>
      weigh(chain(50_000), `<sizeOfPolicy maxDepth="10" maxDepthExceededBehavior="${behaviour}"/>`),
    );
    expect([whole.bytes > 5_000_000, part.bytes < 2500, whole.warnings.length, part.warnings.length]).to.eql([
      true,
      true,
      1,
      1,
    ]);
    expect(weigh(chain(1000)).warnings).to.eql([]);
  });
});

describe("a manager's pool", () => {
  function open(root, caches) {
    const declared = Object.entries(caches).map(([name, attributes]) => `<cache name="${name}" ${attributes}/>`);
    const xml = `<ehcache ${root}><diskStore path="${scratchDirectory()}"/>${declared.join('')}</ehcache>`;
    const manager = startManager(xml, byLength);
    const all = Object.keys(caches).map((name) => manager.requireCache(name));
    afterTest(() => all.forEach((cache) => cache.getStatus() === 'STATUS_ALIVE' && checkInvariants(cache)));
    return { manager, all, sizes: () => all.map((cache) => cache.getSize()) };
  }

  it('gives shares to those that ask, and the rest to the others', () => {
    const { all, sizes } = open('maxBytesLocalHeap="10000"', {
      a: 'maxBytesLocalHeap="20%"',
      b: 'maxBytesLocalHeap="3000"',
      c: '',
    });
    for (const cache of all) fill(cache, 200);
    expect(sizes()).to.eql([20, 30, 50]);
  });

  it('lets a busy cache take room from an idle one, but not the entries that are still read', () => {
    const { all, sizes } = open('maxBytesLocalHeap="10000"', { idle: '', busy: '' });
    const [idle, busy] = all;
    const events = recordEvents(idle);
    fill(idle, 100);
    events.length = 0;
    for (const n of range(300)) {
      idle.getAll(['k0', 'k1']);
      busy.put(n, text(100));
    }
    expect([sizes(), idle.getKeys(), events.length]).to.eql([[2, 98], ['k0', 'k1'], 98]);
  });

  it('follows changes of its size, of the shares, and of who is in it', () => {
    const { manager, all, sizes } = open('maxBytesLocalHeap="10000"', { a: 'maxBytesLocalHeap="50%"', b: '' });
    for (const cache of all) fill(cache, 100);
    manager.getConfiguration().setMaxBytesLocalHeap(4000);
    expect(sizes()).to.eql([20, 20]);
    all[0].getCacheConfiguration().setMaxBytesLocalHeap('75%');
    expect(sizes()).to.eql([20, 10]);
    expect(() => all[1].getCacheConfiguration().setMaxBytesLocalHeap('30%')).to.throw('left in the manager');
    manager.addCache(new Cache(new CacheConfiguration('c').maxBytesLocalHeap(500)));
    expect(sizes()).to.eql([20, 5]);
    manager.removeCache('a');
    fill(all[1], 100);
    expect(all[1].getSize()).to.equal(35);
  });

  for (const pool of ['Heap', 'Disk']) {
    it(`evicts nothing when the ${pool} pool is taken away`, () => {
      const common = 'maxEntriesLocalHeap="0" diskPersistent="true"';
      const { manager, all, sizes } = open(`maxBytesLocal${pool}="1M"`, {
        a: `${common} maxBytesLocal${pool}="100k"`,
        b: common,
        c: common,
      });
      for (const cache of all) fill(cache, 50);
      manager.getConfiguration()[`setMaxBytesLocal${pool}`](0);
      expect([sizes(), all.map((cache) => cache.getMemoryStoreSize())]).to.eql([
        [50, 50, 50],
        [50, 50, 50],
      ]);
    });
  }

  it("takes a percentage of V8's heap limit", () => {
    const { all } = open('maxBytesLocalHeap="10%"', { a: '' });
    expect(partsOf(all[0]).store.heap.maxBytes).to.equal(Math.floor(getHeapStatistics().heap_size_limit / 10));
  });

  for (const [tier, pool, more] of [
    ['offHeap', 'maxBytesLocalOffHeap', ''],
    ['disk', 'maxBytesLocalDisk', ''],
    ['disk', 'maxBytesLocalDisk', 'diskPersistent="true"'],
  ]) {
    it(`is shared in the same way for ${pool} ${more}`, () => {
      const attributes = `maxEntriesLocalHeap="1" ${more}`;
      const { all } = open(`${pool}="100000"`, { idle: attributes, busy: attributes });
      const bytes = () => all.map((cache) => cache.getStatistics()[tier].bytes);
      fill(all[0], 200, 1000);
      expect(bytes()[0]).to.be.within(98_000, 100_000);
      fill(all[1], 200, 1000);
      expect([bytes()[0], bytes()[1] > 98_000 && bytes()[1] <= 100_000]).to.eql([0, true]);
    });
  }
});

describe('off-heap memory', () => {
  it('stands between the heap and the disk', () => {
    const { cache } = openCache('maxEntriesLocalHeap="2" maxBytesLocalOffHeap="3500" overflowToDisk="true"');
    fill(cache, 10, 1000);
    expect([entriesOf(cache), cache.getOffHeapStoreSize()]).to.eql([[2, 3, 5], 3]);
    for (const key of ['k9', 'k7', 'k0']) expect(cache.getValue(key)).to.equal(text(1000));
    expect(cache.getStatistics()).to.nested.include({ hits: 3, 'heap.hits': 1, 'offHeap.hits': 1, 'disk.hits': 1 });
  });

  it('needs no file, and takes the heap on flush', () => {
    const { cache, directory, logger } = openCache('maxBytesLocalOffHeap="1M"');
    fill(cache, 10);
    cache.flush();
    expect([entriesOf(cache), filesIn(directory), logger.warnings]).to.eql([[0, 10, 0], [], []]);
  });

  it('can be turned on and off while the cache runs', () => {
    const { cache, configuration } = openCache('maxEntriesLocalHeap="1" overflowToDisk="true"');
    fill(cache, 3);
    configuration.setMaxBytesLocalOffHeap('1M');
    fill(cache, 3, 100, 'later');
    expect(entriesOf(cache)).to.eql([1, 3, 2]);
    configuration.setMaxBytesLocalOffHeap(0);
    expect([entriesOf(cache), [...cache].length]).to.eql([[1, 0, 5], 6]);
  });

  it('is filled again from a persistent disk', () => {
    const first = openPersistent('maxEntriesLocalHeap="1" maxBytesLocalOffHeap="1M"');
    fill(first.cache, 5);
    expect(entriesOf(first.cache)).to.eql([1, 4, 5]);
    const { cache } = first.restart();
    cache.getAll(cache.getKeys());
    expect(entriesOf(cache)).to.eql([1, 4, 5]);
  });

  it("holds several times V8's heap limit", async () => {
    const xml = '<ehcache><cache name="c" maxEntriesLocalHeap="10" maxBytesLocalOffHeap="300M"/></ehcache>';
    const { stdout } = await runNode(
      `const cache = new CacheManager('${xml}').requireCache('c');
       const valueOf = (n) => String(n).padEnd(50_000, '.');
       for (let n = 0; n < 4000; n++) cache.put(n, valueOf(n));
       console.log(cache.getKeys().filter((n) => cache.getValue(n) === valueOf(n)).length);`,
      { flags: ['--max-old-space-size=48'] },
    ).ended;
    expect(stdout).to.equal('4000\n');
  });
});

describe('the most keys that a cache can have', () => {
  it('is kept to by evicting the coldest entry of the lowest tier', () => {
    const { cache } = openCache('maxEntriesLocalHeap="2" overflowToDisk="true"');
    partsOf(cache).store.table.maxEntries = 4;
    fill(cache, 6);
    cache.put('k5', 'again');
    expect([cache.getKeys(), cache.getStatistics().evictions]).to.eql([['k2', 'k3', 'k4', 'k5'], 2]);
  });
});
