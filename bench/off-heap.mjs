// Caches 2 GB outside a heap that is limited to 256 MB, and reads all of it back.
import assert from 'node:assert/strict';
import { CacheManager } from 'ehcache-ts';

const [ENTRIES, LENGTH] = [215_000, 10_000];
const xml = '<ehcache><cache name="c" maxBytesLocalHeap="32M" maxBytesLocalOffHeap="2100M"/></ehcache>';
const cache = new CacheManager(xml).requireCache('c');
const valueOf = (n) => ({ n, text: String(n).padEnd(LENGTH, '.') });
const megabytes = (bytes) => Math.round(bytes / 2 ** 20);

for (let n = 0; n < ENTRIES; n++) cache.put(n, valueOf(n));
// A stride with no factor in common with the count reaches every key once, in scattered order.
for (let step = 0, n = 0; step < ENTRIES; step++, n = (n + 7919) % ENTRIES)
  assert.deepEqual(cache.getValue(n), valueOf(n));
console.table({
  'entries read back': cache.getSize(),
  'MB off the heap': megabytes(cache.getStatistics().offHeap.bytes),
  "MB in V8's heap": megabytes(process.memoryUsage().heapUsed),
  'peak MB of the process': megabytes(process.resourceUsage().maxRSS * 1024),
});
