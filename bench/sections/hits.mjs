// Replays traces: TRACES is a folder with NAME.txt.gz, one key a line, and a reference.json. CHART names an SVG to write.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { CacheManager } from 'ehcache-ts';
import { changingTraffic } from '../changing-traffic.mjs';
import { hitRatioChart } from '../hit-ratio-chart.mjs';
import { printTable } from '../harness.mjs';

/** `before` is replayed first, and not counted. */
function hitRatio(keys, size, policy, before = []) {
  const xml = `<ehcache><cache name="c" maxEntriesLocalHeap="${size}" memoryStoreEvictionPolicy="${policy}"/></ehcache>`;
  const cache = new CacheManager(xml).requireCache('c');
  for (const part of [before, keys]) {
    cache.clearStatistics();
    for (const key of part) if (cache.getValue(key) === undefined) cache.put(key, true);
  }
  return cache.getStatistics().hitRatio * 100;
}

printTable(
  ['1,000 entries, when', 'cases', 'ADAPTIVE less LRU, at worst', 'at best', 'target', ''],
  Object.entries(changingTraffic()).map(([title, cases]) => {
    const leads = cases.map(
      ({ keys, before }) => hitRatio(keys, 1000, 'ADAPTIVE', before) - hitRatio(keys, 1000, 'LRU', before),
    );
    const [worst, best] = [Math.min(...leads), Math.max(...leads)];
    return [title, cases.length, worst.toFixed(1), best.toFixed(1), '≥ -4', worst >= -4 ? 'met' : '**missed**'];
  }),
);

const { TRACES = '', CHART } = process.env;
if (!existsSync(join(TRACES, 'reference.json'))) console.log('Skipped: set TRACES to a folder of traces.\n');
else {
  const rows = JSON.parse(readFileSync(join(TRACES, 'reference.json'), 'utf8')).map(
    ({ trace, size, caffeine, optimum }) => {
      const keys = String(gunzipSync(readFileSync(join(TRACES, `${trace}.txt.gz`))))
        .trim()
        .split(/\s+/);
      const [LRU, LFU, ADAPTIVE] = ['LRU', 'LFU', 'ADAPTIVE'].map((policy) => hitRatio(keys, size, policy));
      const lead = ADAPTIVE - Math.max(LRU, caffeine);
      return { title: `${trace}, ${size}`, LRU, LFU, Caffeine: caffeine, ADAPTIVE, optimum, lead };
    },
  );
  const columns = ['LRU', 'LFU', 'Caffeine', 'ADAPTIVE', 'optimum', 'lead'];
  const mean = Object.fromEntries(
    columns.map((name) => [name, rows.reduce((sum, row) => sum + row[name], 0) / rows.length]),
  );
  printTable(
    ['trace, entries', ...columns.slice(0, -1), 'ADAPTIVE less the better of LRU and Caffeine'],
    [...rows, { title: '**mean**', ...mean }].map((row) => [row.title, ...columns.map((name) => row[name].toFixed(1))]),
  );
  if (CHART) writeFileSync(CHART, hitRatioChart(rows));
}
