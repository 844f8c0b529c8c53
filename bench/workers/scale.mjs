import assert from 'node:assert/strict';
import { importOurs, memoryInUse, openCache, report, seededRandom, settings } from './common.mjs';

const { directory, count, phase } = settings;
const value = 'x'.repeat(100);
const random = seededRandom();
const microsPer = (times, operation) => {
  const began = performance.now();
  for (let n = 0; n < times; n++) operation(n);
  return ((performance.now() - began) * 1000) / times;
};

await importOurs();
const before = await memoryInUse();
const began = performance.now();
const cache = await openCache('maxEntriesLocalHeap="100" diskPersistent="true"', directory);
const reopenMillis = performance.now() - began;

if (phase === 'write') report({ write: microsPer(count, (n) => cache.put(`user:${n}`, value)) });
else if (phase === 'write and die') {
  for (let n = 0; n < count; n++) cache.put(`user:${n}`, value);
  cache.flush();
  process.kill(process.pid, 'SIGKILL');
} else if (phase === 'reopen') {
  assert.equal(cache.getSize(), count);
  report(reopenMillis);
} else {
  assert.equal(cache.getSize(), count);
  const bytes = ((await memoryInUse()) - before) / count;
  const anyKey = () => `user:${Math.floor(random() * count)}`;
  const read = microsPer(100_000, () => assert.equal(cache.getValue(anyKey()), value));
  report({ read, overwrite: microsPer(100_000, () => cache.put(anyKey(), value)), bytes, reopenMillis });
}
