import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  figure,
  inScratchDirectory,
  interleave,
  measure,
  median,
  printTable,
  ratioWithSpread,
  ROUNDS,
  verdict,
} from '../harness.mjs';

inScratchDirectory((directory) => {
  const file = join(directory, 'ehcache.xml');
  const caches = Array.from(
    { length: 20 },
    (_, n) =>
      `<cache name="cache ${n}" maxEntriesLocalHeap="10000" timeToLiveSeconds="600" overflowToDisk="${n % 4 === 0}"/>`,
  );
  writeFileSync(file, `<?xml version="1.0"?>\n<ehcache>\n${caches.join('\n')}\n</ehcache>\n`);
  const run = (contender) => () => measure('start', { contender, file });
  const { ours, peer } = interleave({ ours: run('ours'), peer: run('bentocache') }, 3 * ROUNDS);
  const row = (title, name, compare) => {
    const times = [ours, peer].map((rounds) => rounds.map((round) => round[name]));
    return [title, ...times.map((each) => figure(median(each))), ...compare(...times)];
  };
  printTable(
    ['ms from', 'ours, to the first hit', 'bentocache, constructed', 'ours ÷ bentocache', 'target', ''],
    [
      row('the import', 'fromImport', (a, b) => verdict(a, b, { atMost: 0.8 })),
      row('the start of the process', 'fromStart', (a, b) => [ratioWithSpread(a, b), '', '']),
    ],
  );
});
