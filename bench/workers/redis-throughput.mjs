// Calls a second with many callers at once: of a strong cache, or of bare commands on the same client library.
import assert from 'node:assert/strict';
import { importOurs, makeKeys, report, settings } from './common.mjs';

const { contender, url, callers, keysInBulk } = settings;
const [WARM_UP_MILLIS, SAMPLE_MILLIS, SAMPLES] = [600, 300, 5];
const SECONDS_TO_LIVE = 3600;

const keys = makeKeys(10_000);
const pages = Array.from({ length: keys.length / keysInBulk }, (_, n) =>
  keys.slice(n * keysInBulk, (n + 1) * keysInBulk),
);
/** 250 bytes as JSON. */
const value = { id: 1, name: 'Ada', biography: 'x'.repeat(214) };

/** `valuesOf` lists the values in what `getAll` resolves to. It is not timed. */
const CONTENDERS = {
  async ours() {
    const { CacheManager } = await importOurs();
    const xml = `<ehcache name="throughput">
      <cache name="c" maxEntriesLocalHeap="1000" timeToLiveSeconds="${SECONDS_TO_LIVE}">
        <terracotta consistency="strong"/>
      </cache>
    </ehcache>`;
    const manager = new CacheManager(xml, { redis: { url } });
    await manager.ready();
    const cache = manager.getAsyncCache('c');
    return {
      get: (key) => cache.getValue(key),
      put: (key) => cache.put(key, value),
      getAll: (page) => cache.getAll(page),
      valuesOf: (elements) => Array.from(elements.values(), (element) => element?.value),
    };
  },
  async bare() {
    const { createClient } = await import('redis');
    const client = await createClient({ url }).connect();
    const options = { expiration: { type: 'PX', value: SECONDS_TO_LIVE * 1000 } };
    return {
      get: async (key) => JSON.parse(await client.get(key)),
      put: (key) => client.set(key, JSON.stringify(value), options),
      getAll: async (page) => (await client.mGet(page)).map((text) => JSON.parse(text)),
      valuesOf: (values) => values,
    };
  },
};

/** Each caller makes its next call when its last has ended. They take the inputs in turn. */
async function callsPerSecond(call, inputs, millis) {
  const began = performance.now();
  let calls = 0;
  const keepCalling = async () => {
    while (performance.now() - began < millis) await call(inputs[calls++ % inputs.length]);
  };
  await Promise.all(Array.from({ length: callers }, keepCalling));
  return (calls * 1000) / (performance.now() - began);
}

async function medianRate(call, inputs) {
  await callsPerSecond(call, inputs, WARM_UP_MILLIS);
  const rates = [];
  while (rates.length < SAMPLES) rates.push(await callsPerSecond(call, inputs, SAMPLE_MILLIS));
  return rates.sort((a, b) => a - b)[SAMPLES >> 1];
}

const { get, put, getAll, valuesOf } = await CONTENDERS[contender]();
for (const page of pages) await Promise.all(page.map((key) => put(key)));
const result = {
  get: await medianRate(get, keys),
  put: await medianRate(put, keys),
  getAll: await medianRate(getAll, pages),
};
assert.deepEqual(await get(keys[0]), value);
assert.deepEqual(valuesOf(await getAll(pages.at(-1))), Array(keysInBulk).fill(value));
report(result);
process.exit(0);
