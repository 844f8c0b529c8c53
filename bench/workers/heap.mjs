import assert from 'node:assert/strict';
import { importOurs, makeKeys, nanosPerOperation, openCache, report, seededRandom, settings } from './common.mjs';

const { size: SIZE = 100_000, prefix = 'user:' } = settings;
const [UNIVERSE, OPERATIONS] = [10 * SIZE, 200_000];
const { contender, expiry, policy = 'LRU', usesElements, hasCachedClock } = settings;

const CONTENDERS = {
  async ours() {
    const lifetime = { live: 'timeToLiveSeconds="3600"', idle: 'timeToIdleSeconds="3600"' }[expiry] ?? '';
    const cache = await openCache(`maxEntriesLocalHeap="${SIZE}" memoryStoreEvictionPolicy="${policy}" ${lifetime}`);
    if (!usesElements) return { get: (key) => cache.getValue(key), put: (key, value) => cache.put(key, value) };
    const { Element } = await importOurs();
    return { get: (key) => cache.get(key)?.getObjectValue(), put: (key, value) => cache.put(new Element(key, value)) };
  },
  async 'lru-cache'() {
    const { LRUCache } = await import('lru-cache');
    const lifetime = expiry && {
      ttl: 3_600_000,
      updateAgeOnGet: expiry === 'idle',
      ttlResolution: hasCachedClock ? 1 : 0,
    };
    const cache = new LRUCache({ max: SIZE, ...lifetime });
    return { get: (key) => cache.get(key), put: (key, value) => cache.set(key, value) };
  },
  async mnemonist() {
    const cache = new (await import('mnemonist')).LRUMap(SIZE);
    return { get: (key) => cache.get(key), put: (key, value) => cache.set(key, value) };
  },
  async 'lru.min'() {
    const cache = (await import('lru.min')).createLRU({ max: SIZE });
    return { get: (key) => cache.get(key), put: (key, value) => cache.set(key, value) };
  },
  async 'toad-cache'() {
    const cache = new (await import('toad-cache')).LruMap(SIZE, expiry ? 3_600_000 : 0);
    return { get: (key) => cache.get(key), put: (key, value) => cache.set(key, value) };
  },
  async 'tiny-lru'() {
    const cache = (await import('tiny-lru')).lru(SIZE, expiry ? 3_600_000 : 0);
    return { get: (key) => cache.get(key), put: (key, value) => cache.set(key, value) };
  },
  /** It forgets the oldest key, so as to stay the same size. */
  async Map() {
    const [map, order] = [new Map(), new Array(SIZE)];
    let at = 0;
    const put = (key, value) => {
      map.delete(order[at]);
      map.set((order[at] = key), value);
      at = (at + 1) % SIZE;
    };
    return { get: (key) => map.get(key), put };
  },
};

const keys = makeKeys(UNIVERSE, 0, prefix);
const value = { id: 1 };
const random = seededRandom();
const draws = (pick) => Int32Array.from({ length: 7 * OPERATIONS }, pick);
const { get, put } = await CONTENDERS[contender]();
for (let n = 0; n < SIZE; n++) put(keys[n], value);

const uniform = draws(() => random() * SIZE);
const hits = await nanosPerOperation(OPERATIONS, (sample) => {
  let found = 0;
  for (let at = sample * OPERATIONS, end = at + OPERATIONS; at < end; at++)
    if (get(keys[uniform[at]]) === value) found++;
  assert.equal(found, OPERATIONS);
});

const built = await nanosPerOperation(OPERATIONS, (sample) => {
  let found = 0;
  for (let at = sample * OPERATIONS, end = at + OPERATIONS; at < end; at++)
    if (get(`${prefix}${uniform[at]}`) === value) found++;
  assert.equal(found, OPERATIONS);
});

// Zipf's law: the nth key is asked for about 1/n as often as the first.
const skewed = draws(() => UNIVERSE ** random() - 1);
const fills = await nanosPerOperation(OPERATIONS, (sample) => {
  for (let at = sample * OPERATIONS, end = at + OPERATIONS; at < end; at++) {
    const key = keys[skewed[at]];
    if (get(key) === undefined) put(key, value);
  }
});

const puts = await nanosPerOperation(OPERATIONS, (sample) => {
  for (let at = sample * OPERATIONS, end = at + OPERATIONS; at < end; at++) put(keys[at % UNIVERSE], value);
});
report({ hits, built, fills, puts });
