import assert from 'node:assert/strict';
import { expect } from 'chai';
import { checkInvariants, openCache, randomIntegers, range } from '../support/index.mjs';

const SIZE = 200;

/** The share of hits, in per cent, when each key is read, and put on a miss. */
function hitsOf(cache, keys) {
  cache.clearStatistics();
  for (const key of keys) if (cache.getValue(key) === undefined) cache.put(key, 'x');
  return cache.getStatistics().hitRatio * 100;
}
const open = (policy, size = `maxEntriesLocalHeap="${SIZE}"`) =>
  openCache(`${size} memoryStoreEvictionPolicy="${policy}"`, { weigher: () => 10 }).cache;

describe('the ADAPTIVE policy', () => {
  const random = randomIntegers(4);
  const trace = (keyAt) => range(40_000).map(keyAt);
  const loop = trace((at) => `key ${at % (2 * SIZE)}`);
  /** Each trace, and the least gain over LRU in points. */
  const traces = {
    'a loop of twice its size': [loop, 45],
    'a loop that is barely too large': [trace((at) => at % (SIZE + 10)), 80],
    'hot keys among scans': [trace((at) => (at % 1000 < 500 ? random(150) : 1000 + at)), 10],
    'skewed keys': [trace(() => [random(1 + random(1 + random(1 + random(5000))))]), 5],
    'a working set that drifts, where LRU is at its best': [trace((at) => (at >> 4) + random(150)), -4],
    'keys that each come twice, well apart': [trace((at) => (at >> 1) + (at % 2 ? 0 : 60)), -4],
  };
  for (const [name, [keys, gain]] of Object.entries(traces)) {
    it(`is at least ${gain} points over LRU on ${name}`, () => {
      expect(hitsOf(open('ADAPTIVE'), keys) - hitsOf(open('LRU'), keys)).to.be.at.least(gain);
    });
  }

  describe('stays within 4 points of LRU in 1,000 entries', () => {
    const skewed = () => random(1 + random(1 + random(20_000)));
    /** Each key comes twice, up to 600 keys apart. */
    const shortLived = range(10_000)
      .flatMap((key) => [key, key + random(600)].map((at) => [at, `short ${key}`]))
      .sort(([a], [b]) => a - b)
      .map(([, key]) => key);
    const changes = {
      'when the working set keeps being replaced': [[], trace((at) => Math.floor(at / 5000) * 2000 + random(1500))],
      'when popularity drifts': [[], trace((at) => Math.floor(at / 5) + random(400) + random(400))],
      'on short-lived keys after a long loop': [trace((at) => at % 1500), shortLived],
      'on short-lived keys after steady skew': [trace(skewed), shortLived],
    };
    for (const [name, [before, keys]] of Object.entries(changes)) {
      it(name, () => {
        const [adaptive, lru] = ['ADAPTIVE', 'LRU'].map((policy) => open(policy, 'maxEntriesLocalHeap="1000"'));
        for (const cache of [adaptive, lru]) hitsOf(cache, before);
        expect(hitsOf(adaptive, keys) - hitsOf(lru, keys)).to.be.at.least(-4);
      });
    }
  });

  it('finds its way back to a loop after traffic that LRU is best at', () => {
    const cache = open('ADAPTIVE');
    hitsOf(cache, traces['keys that each come twice, well apart'][0]);
    expect(hitsOf(cache, loop)).to.be.above(40);
  });

  for (const size of [`maxEntriesLocalHeap="${SIZE}"`, `maxBytesLocalHeap="${SIZE * 10}"`]) {
    it(`learns to keep entries that are written, read once a little later and never loaded, under ${size}`, () => {
      // A read renews an entry, so LRU too needs room for twice the distance.
      for (const distance of [5, 20, 80]) {
        const cache = open('ADAPTIVE', size);
        for (const key of range(20_000)) {
          if (key === 10_000) cache.clearStatistics();
          cache.put(key, 'x');
          cache[distance === 20 ? 'get' : 'getValue'](key - distance);
        }
        expect(cache.getStatistics().hitRatio, `at a distance of ${distance}`).to.be.above(0.95);
      }
    });
  }

  it('does as well under a limit in bytes', () => {
    expect(hitsOf(open('ADAPTIVE', `maxBytesLocalHeap="${SIZE * 10}"`), loop)).to.be.above(45);
  });

  it('can be switched on in a running cache, and follows a larger limit', () => {
    const cache = open('LRU');
    expect(hitsOf(cache, loop)).to.equal(0);
    cache.setMemoryStoreEvictionPolicy('adaptive');
    expect([cache.getSize(), hitsOf(cache, loop) > 45]).to.eql([SIZE, true]);
    cache.getCacheConfiguration().setMaxEntriesLocalHeap(1.5 * SIZE);
    expect(hitsOf(cache, loop)).to.be.above(70);
  });

  it('stays consistent through any operations, and never evicts what is being put', () => {
    const cache = open('ADAPTIVE');
    for (let step = 0; step < 20_000; step++) {
      const [dice, key] = [random(1000), random(1 + random(60))];
      if (dice < 400) cache.get(key);
      else if (dice < 900) assert.ok((cache.put(key, 1), cache.has(key)));
      else if (dice < 990) cache.remove(key);
      else if (dice < 999) cache.getCacheConfiguration().setMaxEntriesLocalHeap(1 + random(30));
      else cache.removeAll();
      if (step % 5 === 0) checkInvariants(cache);
    }
  });
});
