import assert from 'node:assert/strict';
import { makeKeys, nanosPerOperation, openCache, report, SAMPLES, seededRandom, settings } from './common.mjs';

const [SIZE, OPERATIONS] = [settings.size, 50_000];
let loads = 0;
const load = async () => ({ id: ++loads });

/** Each gives a function that reads through. All keep entries for an hour, and none serializes them. */
const CONTENDERS = {
  async ours() {
    const cache = await openCache(
      `maxEntriesLocalHeap="${SIZE}" timeToLiveSeconds="3600" ${settings.attributes ?? ''}`,
    );
    return (key) => cache.getOrLoad(key, load);
  },
  async 'lru-cache'() {
    const { LRUCache } = await import('lru-cache');
    const cache = new LRUCache({ max: SIZE, ttl: 3_600_000, ttlResolution: 0, fetchMethod: load });
    return (key) => cache.fetch(key);
  },
  async 'cache-manager'() {
    const cache = (await import('cache-manager')).createCache({ ttl: 3_600_000 });
    return (key) => cache.wrap(key, load);
  },
  async bentocache() {
    const { BentoCache, bentostore } = await import('bentocache');
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const memory = bentostore().useL1Layer(memoryDriver({ maxItems: SIZE, serialize: false }));
    const cache = new BentoCache({ default: 'memory', ttl: 3_600_000, stores: { memory } });
    return (key) => cache.getOrSet({ key, factory: load });
  },
};

const read = await CONTENDERS[settings.contender]();
const keys = makeKeys(SIZE);
for (const key of keys) await read(key);

async function hits() {
  const random = seededRandom();
  const nanos = await nanosPerOperation(OPERATIONS, async () => {
    for (let count = 0; count < OPERATIONS; count++) await read(keys[Math.floor(random() * SIZE)]);
  });
  assert.equal(loads, SIZE);
  return nanos;
}

/** Each key is new, so it is loaded and stored, and evicts another where the cache has a limit. */
async function misses() {
  const newKeys = makeKeys(SAMPLES * OPERATIONS, SIZE);
  const nanos = await nanosPerOperation(OPERATIONS, async (sample) => {
    for (let at = sample * OPERATIONS, end = at + OPERATIONS; at < end; at++) await read(newKeys[at]);
  });
  assert.equal(loads, SIZE + newKeys.length);
  return nanos;
}

report(await (settings.misses ? misses() : hits()));
