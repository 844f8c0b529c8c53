// fast-check's scheduler decides when each call begins, when the database does each piece of work, and when its answer
// arrives. The model is a register for each key: a read may give only what was the newest value at some moment during it.
import assert from 'node:assert/strict';
import { SelfPopulatingCache } from 'ehcache-ts';
import fc from 'fast-check';
import { checkInvariants, fakeTimers, openCache, settle } from '../support/index.mjs';
import { partsOf } from '../support/invariants.mjs';

const KEYS = ['a', 'b'];
const READS = ['getOrLoad', 'getWithLoader', 'getAllWithLoader', 'refreshing', 'selfPopulating', 'getValue'];
const calls = (names) =>
  fc.array(fc.tuple(fc.constantFrom(...names), fc.constantFrom(...KEYS)), { minLength: 4, maxLength: 25, size: 'max' });
const RUNS = 15 * Number(process.env.MODEL_RUNS ?? 10);

/** Lets the scheduler and the timers run until every task has ended. */
async function runAll(scheduler, timers, tasks, isIdle = () => true) {
  let isDone = false;
  const all = Promise.all(tasks).finally(() => (isDone = true));
  all.catch(() => {});
  for (let turn = 0; !isDone || !isIdle() || scheduler.count() > 0; turn++) {
    assert.ok(turn < 2000, 'it comes to an end');
    if (scheduler.count() > 0) await scheduler.waitNext(1);
    timers.tick(1);
    await settle();
  }
  await all;
}

async function checkReadsAndWrites(timers, writerAttributes, scheduler, sequence) {
  const { cache, manager } = openCache('maxEntriesLocalHeap="1"', {
    children: `<cacheWriter ${writerAttributes}/>`,
    directory: 'unused',
  });
  const pause = () => scheduler.schedule(Promise.resolve());
  const database = new Map();
  const slowly = async (work) => (await pause(), ((result) => pause().then(() => result))(work()));
  const load = (key) => slowly(() => database.get(key));
  cache.registerCacheLoader({
    load,
    loadAll: (keys) => slowly(() => new Map(keys.map((key) => [key, database.get(key)]))),
  });
  cache.registerCacheWriter({
    write: ({ key, value }) => slowly(() => database.set(key, value)),
    delete: (key) => slowly(() => database.delete(key)),
  });
  const loading = new SelfPopulatingCache(cache, null);

  /** For each key, its values in the order of the calls that wrote them, and the newest whose call has returned. */
  const registers = Object.fromEntries(KEYS.map((key) => [key, { values: [undefined], returned: 0 }]));
  const readers = {
    getOrLoad: (key) => cache.getOrLoad(key, load, { tags: ['t'], cacheNotFoundSeconds: 9 }),
    getWithLoader: async (key) => (await cache.getWithLoader(key))?.value,
    getAllWithLoader: async (key) => (await cache.getAllWithLoader(KEYS)).get(key) ?? undefined,
    refreshing: (key) => cache.getOrLoad(key, load, { refreshAfterSeconds: 0 }),
    selfPopulating: (key) => loading.getValue(key),
    getValue: (key) => cache.getValue(key),
  };
  const read = async (name, key) => {
    const { values, returned } = registers[key];
    const value = await readers[name](key);
    if (name !== 'getValue' || value !== undefined)
      assert.ok(values.slice(returned).includes(value), `${name} gave a stale ${value}`);
  };
  const perform = async (name, key, index) => {
    if (READS.includes(name)) return read(name, key);
    if (name === 'removeByTag') return cache.removeByTag('t');
    if (name === 'remove' || name === 'removeAll') return cache[name](name === 'remove' ? key : undefined);
    const register = registers[key];
    const version = register.values.push(name === 'putWithWriter' ? index : undefined) - 1;
    await (name === 'putWithWriter'
      ? cache.putWithWriter(key, index, { tags: index % 2 ? ['t'] : [] })
      : cache.removeWithWriter(key));
    register.returned = Math.max(register.returned, version);
  };

  const tasks = sequence.map(([name, key], index) => pause().then(() => perform(name, key, index)));
  const { pendingWrites, watches, holds } = partsOf(cache);
  await runAll(scheduler, timers, tasks, () => pendingWrites.isIdle);
  for (const key of KEYS) {
    assert.equal(database.get(key), registers[key].values.at(-1), 'the database has the last write');
    await runAll(scheduler, timers, [read('getOrLoad', key)]);
  }
  assert.deepEqual([watches.running.size, holds.size], [0, 0]);
  checkInvariants(cache);
  await manager.shutdown();
}

/** The origin fails at will. A change of it is followed at once by one of the ways to end what the cache has. */
async function checkStaleCopies(timers, attributes, scheduler, sequence) {
  const { cache, manager, clock } = openCache(`timeToLiveSeconds="1" staleIfErrorSeconds="9999" ${attributes}`, {
    directory: 'unused',
  });
  const pause = () => scheduler.schedule(Promise.resolve());
  const registers = Object.fromEntries(KEYS.map((key) => [key, [`first ${key}`]]));
  const [down, tags] = [new Error('down'), ['t']];
  let isDown = false;
  const ask = async (work) => {
    await pause();
    const outcome = isDown ? undefined : [work()];
    await pause();
    return outcome === undefined ? Promise.reject(down) : outcome[0];
  };
  const loader = {
    load: (key) => ask(() => registers[key].at(-1)),
    loadAll: (keys) => ask(() => new Map(keys.map((key) => [key, registers[key].at(-1)]))),
  };
  const readers = {
    getOrLoad: (key) => cache.getOrLoad(key, loader, { tags }),
    getAllWithLoader: async (key) => (await cache.getAllWithLoader(KEYS, loader, { tags })).get(key) ?? undefined,
    batched: (key) => cache.getOrLoad(key, loader, { tags, batch: true }),
    impatient: (key) => cache.getOrLoad(key, loader, { tags, softTimeoutMillis: 1 }),
    forced: (key) => cache.getOrLoad(key, loader, { tags, forceRefresh: true }),
    refreshing: (key) => cache.getOrLoad(key, loader, { tags, refreshAfterSeconds: 0 }),
  };
  const endings = {
    put: (key, value) => cache.put(key, value, { tags }),
    remove: (key) => cache.remove(key),
    removeAll: () => cache.removeAll(),
    removeByTag: () => cache.removeByTag('t'),
    removeByPrefix: (key) => cache.removeByPrefix(key),
  };
  const others = {
    expire: (key) => cache.expire(key),
    expireByTag: () => cache.expireByTag('t'),
    wait: () => clock.advance(2),
    sweep: () => cache.evictExpiredElements(),
    toggle: () => (isDown = !isDown),
  };
  const perform = async (name, key, index) => {
    const values = registers[key];
    if (name in others) return others[name](key);
    if (name in endings) return endings[name](key, values[values.push(`${key} ${index}`) - 1]);
    const newest = values.length - 1;
    const value = await readers[name](key).catch((error) => error);
    assert.ok(value === down || values.slice(newest).includes(value), `${name} gave the removed ${value}`);
  };

  for (const key of KEYS) cache.put(key, registers[key][0], { tags });
  clock.advance(2);
  isDown = true;
  const { watches } = partsOf(cache);
  const tasks = sequence.map(([name, key], index) => pause().then(() => perform(name, key, index)));
  await runAll(scheduler, timers, tasks, () => watches.running.size === 0);
  checkInvariants(cache);
  const { staleHits } = cache.getStatistics();
  await manager.shutdown();
  return staleHits;
}

describe('in any interleaving', () => {
  for (const [seed, attributes] of ['', 'transactionalMode="local"'].entries()) {
    it(`no removed value stands in for a load that fails${attributes && ', in a transactional cache'}`, async () => {
      const timers = fakeTimers();
      const reads = ['getOrLoad', 'getOrLoad', 'getAllWithLoader', 'batched', 'impatient', 'forced', 'refreshing'];
      const changes = ['put', 'remove', 'removeAll', 'removeByTag', 'removeByPrefix', 'expire', 'expireByTag'];
      const names = [...reads, ...reads, ...changes, 'wait', 'wait', 'sweep', 'toggle'];
      let staleHits = 0;
      const run = async (scheduler, sequence) =>
        void (staleHits += await checkStaleCopies(timers, attributes, scheduler, sequence));
      await fc.assert(fc.asyncProperty(fc.scheduler(), calls(names), run), { seed, numRuns: RUNS });
      assert.ok(staleHits > RUNS, 'stale copies were given');
    });
  }

  const behind = 'writeMode="write-behind" minWriteDelay="0" maxWriteDelay="0"';
  const modes = {
    'write-through': '',
    'write-behind': behind,
    'coalescing batches': `${behind} writeCoalescing="true" writeBatching="true" writeBatchSize="3"`,
    'two short queues': `${behind} writeBehindConcurrency="2" writeBehindMaxQueueSize="1" writeCoalescing="true"`,
  };
  Object.entries(modes).forEach(([mode, attributes], seed) => {
    it(`no read is stale, and the last write wins, with ${mode}`, async () => {
      const timers = fakeTimers();
      const names = [
        ...READS,
        'putWithWriter',
        'putWithWriter',
        'putWithWriter',
        'removeWithWriter',
        'remove',
        'removeByTag',
        'removeAll',
      ];
      const run = (scheduler, sequence) => checkReadsAndWrites(timers, attributes, scheduler, sequence);
      await fc.assert(fc.asyncProperty(fc.scheduler(), calls(names), run), { seed, numRuns: RUNS });
    });
  });

  it('locks exclude as they should, and are granted in order', async () => {
    const timers = fakeTimers();
    const { cache } = openCache();
    const run = async (scheduler, sequence) => {
      const pause = () => scheduler.schedule(Promise.resolve());
      const states = Object.fromEntries(KEYS.map((key) => [key, { inside: [], asked: 0, served: 0 }]));
      const take = (name, state, key, turn = state.asked++) =>
        cache[name](key, async () => {
          state.inside.push(name);
          assert.ok(state.inside.length === 1 || !state.inside.includes('withWriteLock'));
          assert.equal(state.served++, turn);
          await pause();
          state.inside.pop();
        });
      await runAll(
        scheduler,
        timers,
        sequence.map(([name, key]) => pause().then(() => take(name, states[key], key))),
      );
      assert.equal(partsOf(cache).locks.size, 0);
    };
    await fc.assert(fc.asyncProperty(fc.scheduler(), calls(['withReadLock', 'withWriteLock']), run), {
      seed: 9,
      numRuns: RUNS,
    });
  });
});
