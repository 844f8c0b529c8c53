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
  const rows = ['require', 'import'].map((by) => {
    const run = (contender) => () => measure('start', { contender, file, by });
    const { ours, peer } = interleave({ ours: run('ours'), peer: run('bentocache') }, 5 * ROUNDS);
    const ratio = by === 'require' ? verdict(ours, peer, { atMost: 0.8 }) : [ratioWithSpread(ours, peer), '', ''];
    return [`\`${by}\``, figure(median(ours)), figure(median(peer)), ...ratio];
  });
  printTable(['ms from', 'ours, to the first hit', 'bentocache, constructed', 'ours ÷ bentocache', 'target', ''], rows);
});
