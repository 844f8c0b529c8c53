import { expect } from 'chai';
import {
  checkInvariants,
  fakeTimers,
  openCache,
  putEach,
  randomIntegers,
  range,
  recordEvents,
} from '../support/index.mjs';

/** Evicts the key that sorts last. */
function lastKeyPolicy(overrides) {
  const keys = new Set();
  return {
    name: 'last',
    keys,
    add: (key) => keys.add(key),
    access() {},
    remove: (key) => keys.delete(key),
    evict: () => [...keys].sort().at(-1),
    ...overrides,
  };
}

describe('eviction', () => {
  for (const [policy, victim] of Object.entries({ LRU: 'k2', FIFO: 'k1', LFU: 'k3', LIFO: 'k3', CLOCK: 'k1' })) {
    it(`${policy} evicts ${victim}`, () => {
      const { cache } = openCache(`maxEntriesLocalHeap="3" memoryStoreEvictionPolicy="${policy}"`);
      putEach(cache, ['k1', 'k2', 'k3']);
      for (const key of ['k2', 'k2', 'k1', 'k1', 'k3']) cache.get(key);
      const events = recordEvents(cache);
      cache.put('k4', 4);
      expect(events).to.eql([`evicted ${victim}`, 'put k4']);
    });
  }

  it('CLOCK gives an entry that was read a second chance', () => {
    const { cache } = openCache('maxEntriesLocalHeap="2" memoryStoreEvictionPolicy="CLOCK"');
    putEach(cache, 'ab');
    cache.get('a');
    cache.put('c', 1);
    expect(cache.getKeys()).to.eql(['a', 'c']);
  });

  it('LFU is exact in a large cache', () => {
    const { cache } = openCache('maxEntriesLocalHeap="500" memoryStoreEvictionPolicy="LFU"');
    const random = randomIntegers(1);
    const reads = new Map();
    cache.on('evicted', ({ key }) => {
      if (reads.get(key) === Math.min(...reads.values())) reads.delete(key);
    });
    for (let step = 0; step < 30_000; step++) {
      const key = random(1 + random(800));
      const isHit = cache.get(key) !== null;
      if (!isHit) cache.put(key, key);
      reads.set(key, isHit ? reads.get(key) + 1 : 0);
    }
    expect(cache.getStatistics().evictions).to.be.above(500);
    expect([...reads.keys()]).to.have.members(cache.getKeys());
  });

  it('follows a change of policy', () => {
    const { cache, configuration, clock } = openCache('maxEntriesLocalHeap="3"');
    for (const key of 'abc') (cache.put(key, 1), clock.advance(1));
    cache.get('a');
    configuration.setMemoryStoreEvictionPolicy('fifo');
    cache.put('d', 1);
    expect([configuration.getMemoryStoreEvictionPolicy(), cache.getKeys()]).to.eql(['FIFO', ['b', 'c', 'd']]);
  });

  it('reaches a much smaller limit in the background, while puts go on', () => {
    const { cache, configuration } = openCache('maxEntriesLocalHeap="0"');
    const timers = fakeTimers();
    putEach(cache, range(5000));
    cache.on('evicted', () => {});
    // Every look at the time finds the slice used up.
    let time = 0;
    performance.now = () => (time += 10);
    configuration.setMaxEntriesLocalHeap(10);
    const size = cache.getSize();
    expect(size).to.be.within(11, 4999);
    cache.put('new', 1);
    expect(cache.getSize()).to.equal(size);
    timers.tick(100);
    expect(cache.getKeys()).to.eql([...range(5000).slice(-9), 'new']);
  });

  describe('pinning', () => {
    const sizes = (attributes, store) => {
      const { cache } = openCache(`maxEntriesLocalHeap="2" ${attributes}`, { children: `<pinning store="${store}"/>` });
      putEach(cache, range(9));
      return [cache.getMemoryStoreSize(), cache.getDiskStoreSize()];
    };
    const disk = 'overflowToDisk="true" maxEntriesLocalDisk="3"';

    it('lifts the limit of a heap-only cache', () =>
      expect([sizes('', 'inCache'), sizes('', 'localMemory')]).to.eql([
        [9, 0],
        [9, 0],
      ]));
    it('inCache lifts the limit of the disk', () => expect(sizes(disk, 'inCache')).to.eql([2, 7]));
    it('localMemory keeps entries off the disk', () => expect(sizes(disk, 'localMemory')).to.eql([9, 0]));
  });

  describe("a user's policy", () => {
    it('learns of stored keys, chooses the victim, and never sees the newcomer first', () => {
      const { cache, configuration } = openCache('maxEntriesLocalHeap="2"');
      putEach(cache, 'ab');
      const policy = lastKeyPolicy();
      cache.setMemoryStoreEvictionPolicy(policy);
      cache.put('z', 1);
      expect([cache.getKeys(), [...policy.keys], configuration.getMemoryStoreEvictionPolicy()]).to.eql([
        ['a', 'z'],
        ['a', 'z'],
        'LAST',
      ]);
      cache.removeAll();
      expect(policy.keys.size).to.equal(0);
    });

    it('can keep keys that are objects in a Set', () => {
      const { cache } = openCache('maxEntriesLocalHeap="2"');
      const policy = lastKeyPolicy();
      cache.setMemoryStoreEvictionPolicy(policy);
      putEach(cache, [[1], [3], [2]]);
      expect([...policy.keys]).to.eql([[1], [2]]);
    });

    for (const [fault, evict] of Object.entries({
      throws: () => JSON.parse('{'),
      'names a stranger': () => 'nobody',
      'names nothing': () => {},
    })) {
      it(`falls back on LRU when it ${fault}`, () => {
        const { cache, logger } = openCache('maxEntriesLocalHeap="2"');
        cache.setMemoryStoreEvictionPolicy(lastKeyPolicy({ evict }));
        putEach(cache, 'abcd');
        expect([cache.getKeys(), logger.warnings.length]).to.eql([['c', 'd'], 1]);
      });
    }

    for (const method of ['add', 'access', 'remove', 'evict']) {
      it(`may do anything to the cache from ${method}`, () => {
        const { cache, logger } = openCache('maxEntriesLocalHeap="3" overflowToDisk="true" maxEntriesLocalDisk="2"');
        const random = randomIntegers(7);
        const meddle = () => {
          const key = random(8);
          [
            () => cache.put(key, `value of ${key}`),
            () => cache.get(key),
            () => cache.remove(key),
            () => key === 0 && cache.removeAll(),
          ][random(4)]();
        };
        const policy = lastKeyPolicy();
        cache.setMemoryStoreEvictionPolicy({ ...policy, [method]: (key) => (meddle(), policy[method](key)) });
        for (let step = 0; step < 3000; step++) {
          meddle();
          checkInvariants(cache);
          for (const [key, value] of cache) expect(value).to.equal(`value of ${key}`);
        }
        expect(logger.errors).to.eql([]);
      });
    }

    it('is refused if a method is missing', () => {
      expect(() => openCache().cache.setMemoryStoreEvictionPolicy({ name: 'x', add() {} })).to.throw(
        'access, remove, evict',
      );
    });
  });
});
