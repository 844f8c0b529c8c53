// The longest time for which one call or timer of the library keeps the event loop, with and without V8's pauses in it.
import { PerformanceObserver } from 'node:perf_hooks';
import { makeKeys, openCache, report, seededRandom, settings } from './common.mjs';

const COUNT = 1_000_000;
const { work, directory } = settings;
const keys = makeKeys(COUNT);
const [spans, pauses] = [[], []];
const { setTimeout: setRealTimeout } = globalThis;
const sleep = (millis) => new Promise((resolve) => setRealTimeout(resolve, millis));

let isWatching = false;
function timed(action) {
  const start = performance.now();
  action();
  const end = performance.now();
  if (isWatching && end - start > 0.5) spans.push([start, end]);
}
globalThis.setTimeout = (callback, delay) => setRealTimeout(() => timed(callback), delay);
new PerformanceObserver((list) => pauses.push(...list.getEntries())).observe({ entryTypes: ['gc'] });

async function filled(attributes, value = 1) {
  const cache = await openCache(attributes, directory);
  for (const key of keys) cache.put(key, value);
  globalThis.gc();
  isWatching = true;
  return cache;
}

const WORK = {
  async expire() {
    const cache = await filled('maxEntriesLocalHeap="0" timeToLiveSeconds="2"');
    while (cache.getSize() > 0) await sleep(50);
  },
  async halve() {
    const cache = await filled(`maxEntriesLocalHeap="${COUNT}"`);
    timed(() => cache.getCacheConfiguration().setMaxEntriesLocalHeap(COUNT / 2));
    while (cache.getSize() > COUNT / 2) await sleep(50);
  },
  async compact() {
    const value = 'x'.repeat(100);
    const cache = await filled('maxEntriesLocalHeap="100" diskPersistent="true"', value);
    const random = seededRandom();
    for (let n = 0; n < COUNT; n++) {
      timed(() => cache.put(keys[Math.floor(random() * COUNT)], value));
      if (n % 1000 === 0) await sleep(0);
    }
  },
};

await WORK[work]();
await sleep(100);
const pausedWithin = (start, end) =>
  pauses.reduce(
    (sum, { startTime, duration }) =>
      sum + Math.max(0, Math.min(end, startTime + duration) - Math.max(start, startTime)),
    0,
  );
const longest = (lengthOf) => spans.reduce((most, span) => Math.max(most, lengthOf(...span)), 0);
report({
  own: longest((start, end) => end - start - pausedWithin(start, end)),
  whole: longest((start, end) => end - start),
});
