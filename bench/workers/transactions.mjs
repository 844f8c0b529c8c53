// Nanoseconds for hits and puts in one cache, and for a transfer where that cache is transactional.
import assert from 'node:assert/strict';
import { importOurs, makeKeys, nanosPerOperation, report, settings } from './common.mjs';

const { mode, neighbour } = settings;
const [SIZE, OPERATIONS] = [1000, mode === 'off' ? 2_000_000 : 200_000];
const { CacheManager } = await importOurs();
const xmlOf = (name, each) => `<cache name="${name}" maxEntriesLocalHeap="${SIZE}" transactionalMode="${each}"/>`;
const manager = new CacheManager(`<ehcache>${xmlOf('c', mode)}${xmlOf('other', neighbour)}</ehcache>`);
const [cache, other, keys] = [manager.requireCache('c'), manager.requireCache('other'), makeKeys(SIZE)];
const controller = manager.getTransactionController();
for (const key of keys) cache.put(key, 1);
if (neighbour !== 'off') {
  for (const key of keys) await controller.run(() => other.put(key, other.getValue(key) ?? 1));
}

const hits = await nanosPerOperation(OPERATIONS, () => {
  let sum = 0;
  for (let at = 0; at < OPERATIONS; at++) sum += cache.getValue(keys[at % SIZE]);
  assert.equal(sum, OPERATIONS);
});
const puts = await nanosPerOperation(OPERATIONS, () => {
  for (let at = 0; at < OPERATIONS; at++) cache.put(keys[at % SIZE], 1);
});

const transfer = (key) => (cache.put(key, cache.getValue(key) - 1), other.put(key, other.getValue(key) + 1));
const transferAll = async () => {
  for (let at = 0; at < 10 * SIZE; at++) await controller.run(() => transfer(keys[at % SIZE]));
};
const transfers = mode === 'off' ? undefined : await nanosPerOperation(10 * SIZE, transferAll);
assert.equal(cache.getValue(keys[0]) + (other.getValue(keys[0]) ?? 1), 2);
report({ hits, puts, transfers });
