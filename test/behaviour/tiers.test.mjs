// Where an entry is, and which one leaves, depends here on sizes in bytes. So the model knows only the values, and learns
// of evictions from the events: whatever was put, and not reported gone, must be there.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { checkInvariants, manualClock, scratchDirectory, startManager } from '../support/index.mjs';

const key = fc.nat(9);
const value = fc
  .tuple(fc.nat(), fc.constantFrom(0, 300, 1500, 4000, 12_000))
  .map(([n, length]) => ({ n, text: 'x'.repeat(length) }));
const step = (weight, name, ...args) => ({ weight, arbitrary: fc.tuple(fc.nat(1), fc.constant(name), ...args) });
const steps = fc.array(
  fc.oneof(
    step(40, 'put', key, value, fc.constantFrom({}, { timeToLiveSeconds: 2 }, { timeToIdleSeconds: 2 })),
    step(25, 'getValue', key),
    step(5, 'remove', key),
    step(3, 'wait'),
    ...['flush', 'removeAll', 'restart'].map((name) => step(1, name)),
    step(3, 'resize', fc.constantFrom('Heap', 'OffHeap', 'Disk'), fc.constantFrom(2000, 10_000, 40_000)),
  ),
  { minLength: 30, maxLength: 120, size: 'max' },
);

function check(policy, tiers, isPersistent, share, sequence) {
  const clock = manualClock();
  const pools = tiers.map((tier) => `maxBytesLocal${tier}="${tier === 'Heap' ? 6000 : 20_000}"`).join(' ');
  const common = `memoryStoreEvictionPolicy="${policy}" diskPersistent="${isPersistent}"`;
  const shares = share ? tiers.map((tier) => `maxBytesLocal${tier}="50%"`).join(' ') : '';
  const xml = `<ehcache ${pools}><diskStore path="${scratchDirectory()}"/><cache name="0" ${common} ${shares}/><cache name="1" ${common}/></ehcache>`;
  const models = [new Map(), new Map()];
  let manager, caches;
  const start = () => {
    manager = startManager(xml, { clock });
    caches = models.map((model, index) =>
      ['evicted', 'expired'].reduce(
        (cache, event) => cache.on(event, (element) => model.delete(element.key)),
        manager.requireCache(`${index}`),
      ),
    );
  };
  start();

  for (const [index, name, ...args] of sequence) {
    const [cache, model] = [caches[index], models[index]];
    if (name === 'put') model.set(args[0], args[1]);
    if (name === 'remove') model.delete(args[0]);
    if (name === 'removeAll' || (name === 'flush' && tiers.length === 1 && !isPersistent)) model.clear();
    if (name === 'wait') clock.advance(1.5);
    else if (name === 'resize') {
      if (tiers.includes(args[0])) manager.getConfiguration()[`setMaxBytesLocal${args[0]}`](args[1]);
    } else if (name === 'restart') {
      // An entry larger than the disk is not persisted, and the limit returns to the file's.
      const isWhole = isPersistent && !tiers.includes('Disk');
      manager.shutdown();
      start();
      if (!isWhole)
        models.forEach((each, at) => each.forEach((_, id) => caches[at].isKeyInCache(id) || each.delete(id)));
    } else if (name === 'getValue') assert.deepEqual(cache.getValue(args[0]), model.get(args[0]));
    else cache[name](...args);

    caches.forEach((each, at) => assert.deepEqual(each.getKeys().sort(), [...models[at].keys()].sort()));
    caches.forEach(checkInvariants);
    for (const tier of tiers) {
      const used = caches.map((each) => each.getStatistics()[tier[0].toLowerCase() + tier.slice(1)].bytes);
      assert.ok(
        used[0] + used[1] <= manager.getConfiguration()[`getMaxBytesLocal${tier}`](),
        `${tier} is within its pool`,
      );
    }
  }
  manager.shutdown();
}

describe('random operations under limits in bytes lose nothing in silence', () => {
  let seed = 0;
  for (const tiers of [['Heap'], ['Heap', 'OffHeap'], ['Heap', 'Disk'], ['Heap', 'OffHeap', 'Disk']]) {
    for (const isPersistent of [false, true]) {
      const options = { seed: ++seed, numRuns: 3 * Number(process.env.MODEL_RUNS ?? 10) };
      it(`${tiers.join(', ')}${isPersistent ? ', persistent' : ''}`, () => {
        const policy = fc.constantFrom('LRU', 'LFU', 'FIFO', 'LIFO', 'CLOCK', 'ADAPTIVE');
        const run = (chosen, share, sequence) => check(chosen, tiers, isPersistent, share, sequence);
        fc.assert(fc.property(policy, fc.boolean(), steps, run), options);
      });
    }
  }
});
