// A member's workload: counters that lose a step if two processes both win, and loads that race with removals.
import { setTimeout as sleep } from 'node:timers/promises';

const REST_MILLIS = 10;

/** Each resolves to whether it did what it is named for. */
const STEPS = {
  async swapped(cache) {
    const count = await cache.getValue('swapped');
    if (count === undefined) return (await cache.putIfAbsent('swapped', 1)) === null;
    return cache.replaceIf('swapped', count, count + 1);
  },
  locked: (cache) =>
    cache.withWriteLock('locked', async () => {
      await cache.put('locked', ((await cache.getValue('locked')) ?? 0) + 1);
      return true;
    }),
  /** The loaded value is the time at which its load began, on the clock that all processes share. */
  async loaded(cache) {
    const removedAt = process.hrtime.bigint();
    await cache.remove('loaded');
    const loadedAt = BigInt(await cache.getOrLoad('loaded', () => sleep(3, String(process.hrtime.bigint()))));
    if (loadedAt < removedAt) throw new Error('A value was served whose load began before the key was removed');
    return true;
  },
};

/** Resolves to how many times each step succeeded. It goes on until each has, which on a busy machine can take long. */
export default async function countAndLoad({ cache }, _, signal) {
  async function repeat([name, step]) {
    let successes = 0;
    for (; !signal.aborted || successes === 0; await sleep(REST_MILLIS)) if (await step(cache)) successes++;
    return [name, successes];
  }
  return Object.fromEntries(await Promise.all(Object.entries(STEPS).map(repeat)));
}
