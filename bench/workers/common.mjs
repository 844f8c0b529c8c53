export const settings = JSON.parse(process.argv[2]);

export const report = (result) => console.log(JSON.stringify(result));

/** Flat strings, as keys that came over the network are. */
export function makeKeys(count, from = 0, prefix = 'user:') {
  return Array.from({ length: count }, (_, n) => Buffer.from(`${prefix}${from + n}`).toString());
}

/** The same numbers from 0 up to 1 in every process. */
export function seededRandom(state = 1) {
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** This checkout's build, or the one that a comparison names. */
export const importOurs = () => import(settings.build ?? 'ehcache-ts');

export async function openCache(attributes, directory) {
  const { CacheManager } = await importOurs();
  const store = directory === undefined ? '' : `<diskStore path="${directory}"/>`;
  return new CacheManager(`<ehcache>${store}<cache name="c" ${attributes}/></ehcache>`).requireCache('c');
}

export const SAMPLES = 7;

/** Nanoseconds for each of the `count` operations that `run` makes: the median of five runs, after two to warm up. */
export async function nanosPerOperation(count, run) {
  const times = [];
  for (let sample = 0; sample < SAMPLES; sample++) {
    const began = performance.now();
    await run(sample);
    times.push(((performance.now() - began) * 1e6) / count);
  }
  return times.slice(2).sort((a, b) => a - b)[2];
}

/** Typed arrays and Buffers count too. */
export async function memoryInUse() {
  for (let round = 0; round < 3; round++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
