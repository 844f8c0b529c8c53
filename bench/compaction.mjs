// Overwrites a persistent cache ten times over. Reports the size of its files, and how long single puts take: compaction
// is paid for in small steps inside them.
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CacheManager } from 'ehcache-ts';

const [KEYS, LENGTH] = [100_000, 900];
const PATTERNS = { random: () => Math.random(), skewed: () => Math.random() ** 4 };

const rows = {};
for (const [name, pick] of Object.entries(PATTERNS)) {
  const directory = mkdtempSync(join(tmpdir(), 'ehcache-bench-'));
  const manager = new CacheManager(
    `<ehcache><diskStore path="${directory}"/><cache name="c" maxEntriesLocalHeap="100" diskPersistent="true"/></ehcache>`,
  );
  const cache = manager.requireCache('c');
  const folder = join(directory, 'c.data');
  const value = 'x'.repeat(LENGTH);
  for (let key = 0; key < KEYS; key++) cache.put(key, value);

  const times = new Float64Array(10 * KEYS);
  let mostBytes = 0;
  for (let step = 0; step < times.length; step++) {
    const began = performance.now();
    cache.put(Math.floor(pick() * KEYS), value);
    times[step] = performance.now() - began;
    if (step % 1000 !== 0) continue;
    const bytes = readdirSync(folder).reduce((sum, file) => sum + statSync(join(folder, file)).size, 0);
    mostBytes = Math.max(mostBytes, bytes);
  }
  times.sort();
  rows[name] = {
    'files ÷ values, at most': +(mostBytes / (KEYS * LENGTH)).toFixed(2),
    'mean put, µs': +((times.reduce((sum, each) => sum + each) / times.length) * 1000).toFixed(1),
    '99.99%, ms': +times[Math.floor(times.length * 0.9999)].toFixed(1),
    'longest, ms': +times.at(-1).toFixed(1),
  };
  await manager.shutdown();
  rmSync(directory, { recursive: true });
}
console.table(rows);
