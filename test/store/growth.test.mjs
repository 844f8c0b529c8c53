import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CacheConfiguration, EhcacheDecoratorAdapter } from 'ehcache-ts';
import { partsOf } from '../support/invariants.mjs';
import {
  checkInvariants,
  openCache,
  randomIntegers,
  range,
  scratchDirectory,
  startManager,
} from '../support/index.mjs';

const pooled = (count, root, attributes = '', name = 'c') =>
  `<ehcache ${root}>${range(count)
    .map((index) => `<cache name="${name}${index}" ${attributes}/>`)
    .join('')}</ehcache>`;
const cachesOf = (manager) => manager.getCacheNames().map((name) => manager.requireCache(name));
const tagsOf = (key) => ({ tags: [`user:${key}`, `order:${key}`] });
const heapBytes = (cache) => cache.getStatistics().heap.bytes;

describe('a pool of many caches', () => {
  it('evicts the entry that was used longest ago in any of them', () => {
    const manager = startManager(pooled(40, 'maxBytesLocalHeap="100"'), { weigher: () => 1 });
    const [caches, model, random] = [cachesOf(manager), new Set(), randomIntegers(1)];
    for (let step = 0; step < 5000; step++) {
      const key = random(300);
      const cache = caches[key % 40];
      expect(cache.getValue(key) !== undefined, `step ${step}`).to.equal(model.delete(key));
      if (random(10) === 0) cache.remove(key);
      else if (model.add(key) && !cache.isKeyInCache(key)) cache.put(key, key);
      if (model.size > 100) model.delete(model.values().next().value);
    }
    for (const cache of caches.splice(0, 20)) manager.removeCache(cache.getName());
    for (const key of range(200)) caches[0].put(`new ${key}`, key);
    expect(caches.map((cache) => cache.getSize())).to.eql([100, ...range(19).fill(0)]);
  });

  it('asks few of them at each put', () => {
    const caches = cachesOf(startManager(pooled(200, 'maxBytesLocalHeap="500"'), { weigher: () => 1 }));
    let asked = 0;
    for (const { heap } of caches.map((cache) => partsOf(cache).store)) {
      const victimLastUse = heap.victimLastUse.bind(heap);
      heap.victimLastUse = () => (asked++, victimLastUse());
    }
    for (const key of range(2000)) caches[key % 200].put(key, key);
    expect(asked).to.be.within(1500, 15_000);
  });

  it('keeps count of the shares as caches come, change and go', () => {
    const manager = startManager(pooled(1, 'maxBytesLocalHeap="100"'), { weigher: () => 1 });
    const shared = manager.requireCache('c0');
    const room = () => (range(200).forEach((key) => shared.put(key, key)), shared.getSize());
    manager.addCache(new CacheConfiguration().name('own').maxBytesLocalHeap('30%'));
    const own = manager.requireCache('own').getCacheConfiguration();
    expect(room()).to.equal(70);
    expect(() => own.setMaxBytesLocalHeap(101)).to.throw('only 100 are left');
    expect(() => manager.addCache(new CacheConfiguration().name('more').maxBytesLocalHeap(71))).to.throw('only 70');
    own.setMaxBytesLocalHeap('50%');
    expect(room()).to.equal(50);
    manager.getConfiguration().setMaxBytesLocalHeap(160);
    expect(room()).to.equal(80);
    manager.removeCache('own');
    expect(room()).to.equal(160);
  });

  it('takes from a reload the new caches that fit, and defers the many that do not', () => {
    const file = join(scratchDirectory(), 'ehcache.xml');
    const write = (name) => writeFileSync(file, pooled(50, 'maxBytesLocalHeap="60k"', 'maxBytesLocalHeap="1k"', name));
    write('old');
    const manager = startManager(file);
    write('new');
    expect(manager.reloadConfiguration().changed.map(({ cache }) => cache)).to.eql(range(10).map((at) => `new${at}`));
  });
});

describe('removing a cache', () => {
  it('looks at no other, and takes only the decorators that are still over it', () => {
    const manager = startManager(pooled(2, 'maxBytesLocalHeap="1M"'));
    const [first, second] = cachesOf(manager);
    const named = (cache, name) => Object.assign(new EhcacheDecoratorAdapter(cache), { getName: () => name });
    for (const name of ['a', 'b']) manager.addDecoratedCache(named(first, name));
    manager.removeCache('b');
    const other = named(second, 'b');
    manager.addDecoratedCache(other);
    other.getCacheConfiguration = () => expect.fail('it was asked');
    manager.removeCache('c0');
    expect(manager.getCacheNames()).to.eql(['c1', 'b']);
  });
});

describe('tags under a limit in bytes', () => {
  it('count beside the estimate or the weight, until they are replaced', () => {
    for (const weigher of [undefined, () => 10]) {
      const { cache } = openCache('maxBytesLocalHeap="1M"', { weigher });
      cache.put(1, 1);
      const plain = heapBytes(cache);
      cache.put(1, 1, { tags: ['x'.repeat(1000)] });
      expect(heapBytes(cache) - plain).to.be.within(1000, 1300);
      cache.put(1, 1);
      expect(heapBytes(cache)).to.equal(plain);
    }
  });

  it('do not count without one', () => {
    const { cache, configuration } = openCache();
    configuration.setWeigher(() => 10);
    cache.put(1, 1, tagsOf(1));
    expect(heapBytes(cache)).to.equal(10);
  });

  for (const tiers of ['overflowToDisk="true"', 'maxBytesLocalOffHeap="2k" overflowToDisk="true"']) {
    it(`count for entries below the heap, which leave when they take half of it: ${tiers}`, () => {
      const { cache, logger } = openCache(`maxBytesLocalHeap="40k" ${tiers}`);
      cache.put('untagged', 1);
      for (const key of range(1000)) cache.put(key, key, tagsOf(key));
      const { heap, disk } = cache.getStatistics();
      expect(heap.bytes).to.be.within(39 * 1024, 40 * 1024);
      expect(heap.entries).to.be.above(40);
      expect(disk.entries).to.be.above(1);
      const size = cache.getSize();
      expect(size).to.be.within(100, 150);
      expect(cache.getKeys()).to.have.members(['untagged', ...range(1000).slice(1 - size)]);
      expect(logger.warnings).to.have.length(1);
      expect(logger.warnings[0]).to.include('Tags stay in memory');
      for (const key of cache.getKeys()) cache.remove(key);
      expect(heapBytes(cache)).to.equal(0);
    });
  }

  it('cost no entry its place on disk if it has one short tag that it shares', () => {
    const sizeWith = (tags) => {
      const { cache } = openCache('maxBytesLocalHeap="40k" overflowToDisk="true"');
      for (const key of range(1000)) cache.put(key, key, { tags: tags(key) });
      return cache.getSize();
    };
    expect(sizeWith(() => ['session:sess:'])).to.equal(1000);
    for (const tags of [(key) => [`own ${key}`], () => ['a', 'b'], () => ['long'.repeat(26)]])
      expect(sizeWith(tags)).to.be.below(300);
  });

  it('stay counted through reads, writes, flushes and changes of the limit', () => {
    const { cache, configuration } = openCache(
      'maxBytesLocalHeap="8k" maxBytesLocalOffHeap="1k" overflowToDisk="true"',
    );
    const random = randomIntegers(2);
    const actions = [
      (key) => cache.put(key, 'x'.repeat(random(10) === 0 ? 9000 : 50), tagsOf(key % 7)),
      (key) => cache.put(key, key),
      (key) => cache.get(key),
      (key) => random(10) === 0 && cache.removeByTag(`user:${key % 7}`),
      () => random(20) === 0 && cache.flush(),
      () => random(20) === 0 && configuration.maxEntriesLocalHeap(0).maxBytesLocalHeap(random(3) * 4000),
    ];
    for (let step = 0; step < 1500; step++) {
      actions[random(actions.length)](random(60));
      if (step % 10 === 0) checkInvariants(cache);
    }
  });

  it('push no other entry out if they can never fit', () => {
    const { cache } = openCache('maxBytesLocalHeap="2k" overflowToDisk="true"');
    cache.put('small', 1, tagsOf(1));
    cache.put('large', 1, { tags: ['x'.repeat(3000)] });
    expect(cache.getKeys()).to.eql(['small']);
  });

  it('cost a persistent or pinned cache no entry', () => {
    for (const children of ['<persistence strategy="localRestartable"/>', '<pinning store="inCache"/>']) {
      const tier = children.includes('pinning') ? 'overflowToDisk="true"' : '';
      const { cache } = openCache(`maxBytesLocalHeap="4k" ${tier}`, { children });
      for (const key of range(100)) cache.put(key, key, tagsOf(key));
      expect(cache.getSize()).to.equal(100);
    }
  });

  it("count in a pool, which moves values down before it drops an idle cache's entries", () => {
    const xml = pooled(2, 'maxBytesLocalHeap="40k"', 'overflowToDisk="true"');
    const [idle, busy] = cachesOf(
      startManager(xml.replace('<cache', `<diskStore path="${scratchDirectory()}"/><cache`)),
    );
    for (const key of range(50)) idle.put(key, key, tagsOf(key));
    for (const key of range(1000)) busy.put(key, key);
    expect([idle.getSize(), idle.getStatistics().heap.entries]).to.eql([50, 0]);
    expect(heapBytes(idle)).to.be.above(10_000);
    expect(heapBytes(idle) + heapBytes(busy)).to.be.within(39 * 1024, 40 * 1024);
  });
});

describe('keys and tags of over 16,383 characters', () => {
  const long = (end) => end.padStart(17_000, 'q');

  it('are told apart, found, listed and removed', async () => {
    const { cache } = openCache();
    const keys = ['a', 'b', '\ud800', '\ud801'].map(long);
    const loaded = [];
    const load = (key) => cache.getOrLoad(key, async () => loaded.push(key), { tags: [key, long(key.at(-1))] });
    expect(await Promise.all([...keys, ...keys].map(load))).to.eql([1, 2, 3, 4, 1, 2, 3, 4]);
    expect(cache.get(long('a')).getTags()).to.have.length(1);
    cache.remove(long('a'));
    cache.removeByTag(long('\ud800'));
    expect(cache.getKeys().map((key) => key.at(-1))).to.eql(['b', '\ud801']);
  });

  it('are never put into a Map as they are, where V8 would compare each with all', async () => {
    const { cache } = openCache('', { children: '<cacheWriter writeMode="write-behind" writeCoalescing="true"/>' });
    cache.registerCacheWriter({ write() {}, delete() {} });
    const { set } = Map.prototype;
    const lengths = [];
    Map.prototype.set = function (key, value) {
      if (typeof key === 'string') lengths.push(key.length);
      return set.call(this, key, value);
    };
    try {
      await cache.getOrLoad(long('a'), async () => 1, { tags: [long('t')] });
      await cache.removeWithWriter(long('a'));
    } finally {
      Map.prototype.set = set;
    }
    expect(Math.max(...lengths)).to.be.within(1, 16_383);
  });
});

describe('many listeners', () => {
  it('come and go one by one', () => {
    const { cache } = openCache();
    const heard = [];
    const handlers = range(100_000).map((index) => () => heard.push(index));
    for (const handler of handlers) cache.on('put', handler);
    for (const handler of handlers.slice(1, -1)) cache.off('put', handler);
    cache.put(1, 1);
    expect(heard).to.eql([0, 99_999]);
  });
});
