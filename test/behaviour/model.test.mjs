import assert from 'node:assert/strict';
import fc from 'fast-check';
import { checkInvariants, openCache, recordEvents, scratchDirectory } from '../support/index.mjs';
import { Model } from './model.mjs';

const key = fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f', 1, 2);
// The long ones fill segments, so that compaction takes part.
const value = fc.constantFrom(null, 0, 'x', { n: 1 }, { n: [2] }, 'y'.repeat(3000), { text: 'z'.repeat(9000) });
const seconds = fc.constantFrom(0, 2, 5);
const own = fc.option(fc.record({ timeToLiveSeconds: seconds, timeToIdleSeconds: seconds }), {
  nil: undefined,
  freq: 2,
});
const tag = fc.constantFrom('red', 'blue');
const step = (weight, name, ...args) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...args) });

const steps = fc.array(
  fc.oneof(
    step(30, 'put', key, value, own, fc.uniqueArray(tag)),
    ...['getValue', 'get'].map((name) => step(12, name, key)),
    ...['getQuiet', 'has', 'remove'].map((name) => step(3, name, key)),
    ...['putIfAbsent', 'replace', 'removeElement'].map((name) => step(3, name, key, value)),
    step(3, 'replaceIf', key, value, value),
    step(6, 'wait', fc.constantFrom(1, 2, 3)),
    step(1, 'removeByTag', tag),
    ...['removeAll', 'evictExpiredElements', 'flush'].map((name) => step(1, name)),
    ...['setTimeToLiveSeconds', 'setTimeToIdleSeconds'].map((name) => step(1, name, seconds)),
    ...['setMaxEntriesLocalHeap', 'setMaxEntriesLocalDisk'].map((name) => step(1, name, fc.nat(4))),
  ),
  { minLength: 20, maxLength: 120, size: 'max' },
);

const POLICIES = ['LRU', 'LFU', 'FIFO', 'LIFO'];
const TIERS = { 'heap only': null, 'unlimited disk': 0, 'small disk': 2 };
const EXPIRY = { 'no expiry': [0, 0], 'time to live': [4, 0], 'time to idle': [0, 3], 'both lifetimes': [6, 3] };
const COPYING = { 'no copies': false, copies: true };
const IN_ANY_ORDER = ['evictExpiredElements', 'removeByTag'];

function compare(settings, copies, directory, sequence) {
  const { cache, manager, configuration, clock } = openCache(
    `memoryStoreEvictionPolicy="${settings.policy}" maxEntriesLocalHeap="${settings.heap}"
     overflowToDisk="${settings.disk !== null}" maxEntriesLocalDisk="${settings.disk ?? 0}"
     timeToLiveSeconds="${settings.ttl}" timeToIdleSeconds="${settings.tti}" copyOnRead="${copies}" copyOnWrite="${copies}"`,
    { directory },
  );
  const model = new Model(settings, clock);
  const events = recordEvents(cache);

  for (const [name, ...args] of sequence) {
    if (name === 'wait') {
      clock.advance(args[0]);
      continue;
    }
    const given = structuredClone(args);
    if (name === 'put') given.splice(2, 2, { ...args[2], tags: args[3] });
    const returned = (name.startsWith('set') ? configuration : cache)[name](...given);
    const actual = ['get', 'getQuiet', 'putIfAbsent', 'replace'].includes(name) ? returned?.value : returned;
    assert.deepEqual(actual, model[name === 'get' ? 'getValue' : name](...structuredClone(args)));
    if (copies) for (const object of [actual, ...given]) if (object instanceof Object) object.spoiled = true;

    const order = (list) => (IN_ANY_ORDER.includes(name) ? list.splice(0).sort() : list.splice(0));
    assert.deepEqual(order(events), order(model.events));
    const keys = cache.getKeys().sort();
    assert.deepEqual(
      keys.filter((each) => cache.isElementInMemory(each)),
      model.keysAt('heap').sort(),
    );
    assert.deepEqual(
      keys.filter((each) => cache.isElementOnDisk(each)),
      model.keysAt('disk').sort(),
    );
    const { hits, misses } = cache.getStatistics();
    assert.deepEqual([cache.getSize(), hits, misses], [model.entries.size, model.hits, model.misses]);
    checkInvariants(cache);
  }
  manager.shutdown();
}

describe('random operations agree with a plain model', () => {
  let seed = 0;
  for (const policy of POLICIES) {
    for (const [tiers, disk] of Object.entries(TIERS)) {
      for (const [expiry, [ttl, tti]] of Object.entries(EXPIRY)) {
        for (const [copying, copies] of Object.entries(COPYING)) {
          const options = { seed: ++seed, numRuns: Number(process.env.MODEL_RUNS ?? 10) };
          it(`${policy}, ${tiers}, ${expiry}, ${copying}`, () => {
            const directory = scratchDirectory();
            const run = (heap, sequence) => compare({ policy, heap, disk, ttl, tti }, copies, directory, sequence);
            fc.assert(fc.property(fc.integer({ min: 1, max: 4 }), steps, run), options);
          });
        }
      }
    }
  }
});
