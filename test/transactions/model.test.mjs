// Transactions are interleaved at random. Those that commit must have seen just what they would have, had each run alone at its commit.
import { expect } from 'chai';
import { randomIntegers, range, settle } from '../support/index.mjs';
import { begin, CONFLICT, entriesOf, openTransactional } from './support.mjs';

const valueIn = (map, key) => map.get(key) ?? null;
const writeIf = (condition, map, key, value) => (condition && map.set(key, value), condition);

/** Each is what the cache is asked, and what a Map answers. */
const OPERATIONS = [
  [(cache, key) => cache.getValue(key) ?? null, valueIn],
  [(cache, key) => cache.has(key), (map, key) => map.has(key)],
  [(cache, key, value) => cache.put(key, value), (map, key, value) => void map.set(key, value)],
  [(cache, key, value) => cache.putWithWriter(key, value), (map, key, value) => void map.set(key, value)],
  [(cache, key) => cache.remove(key), (map, key) => map.delete(key)],
  [
    (cache, key, value) => cache.putIfAbsent(key, value) === null,
    (map, key, value) => writeIf(!map.has(key), map, key, value),
  ],
  [
    (cache, key, value) => cache.replace(key, value) !== null,
    (map, key, value) => writeIf(map.has(key), map, key, value),
  ],
  [
    (cache, key) => cache.put(key, (cache.getValue(key) ?? 0) + 1),
    (map, key) => void map.set(key, (map.get(key) ?? 0) + 1),
  ],
  [
    (cache, key, value) => cache.getOrLoad(key, () => value),
    (map, key, value) => (writeIf(!map.has(key), map, key, value), map.get(key)),
  ],
  [(cache, key) => cache.removeAll([key, 'k0']), (map, key) => void [key, 'k0'].forEach((each) => map.delete(each))],
];

describe('interleaved transactions', () => {
  for (const seed of range(12)) {
    it(`are serializable (seed ${seed})`, async () => {
      const random = randomIntegers(seed + 1);
      const { controller, a, b } = openTransactional(seed % 2 ? 'maxEntriesLocalHeap="2" overflowToDisk="true"' : '');
      const [caches, models, open, tally] = [[a, b], [new Map(), new Map()], [], { committed: 0, [CONFLICT]: 0 }];
      for (const cache of caches) cache.registerCacheWriter({ write: settle, delete: settle });
      const callFor = (step) => ({
        operation: OPERATIONS[random(OPERATIONS.length)],
        at: random(2),
        args: [`k${random(6)}`, step * 100],
      });
      const perform = ({ operation, at, args }) => operation[0](caches[at], ...args);
      const replay = ({ operation, at, args }) => operation[1](models[at], ...args);

      for (const step of range(400)) {
        const [dice, index] = [random(100), random(Math.max(open.length, 1))];
        if (open.length === 0 || (dice < 15 && open.length < 4))
          open.push({ transaction: begin(controller), calls: [], answers: [] });
        else if (dice < 70) {
          const [{ transaction, calls, answers }, call] = [open[index], callFor(step)];
          calls.push(call);
          answers.push(await transaction.step(() => perform(call)));
        } else if (dice < 80) {
          const call = callFor(step);
          expect(await perform(call), `step ${step}`).to.eql(replay(call));
        } else {
          const [{ transaction, calls, answers }] = open.splice(index, 1);
          const outcome = await (dice < 96 ? transaction.commit() : transaction.abort());
          if (dice < 96) tally[outcome]++;
          if (outcome === 'committed') expect(answers, `step ${step}`).to.eql(calls.map(replay));
        }
        expect(caches.map(entriesOf), `step ${step}`).to.eql(models.map((model) => Object.fromEntries(model)));
      }
      await Promise.all(open.map(({ transaction }) => transaction.abort()));
      expect([tally.committed > 20, tally[CONFLICT] > 0, Object.keys(tally).length]).to.eql([true, true, 2]);
    });
  }
});
