import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { figure, inScratchDirectory, interleave, measure, median, printTable, ROUNDS, verdict } from '../harness.mjs';

inScratchDirectory((directory) => {
  const file = join(directory, 'ehcache.xml');
  const caches = Array.from(
    { length: 20 },
    (_, n) =>
      `<cache name="cache ${n}" maxEntriesLocalHeap="10000" timeToLiveSeconds="600" overflowToDisk="${n % 4 === 0}"/>`,
  );
  writeFileSync(file, `<?xml version="1.0"?>\n<ehcache>\n${caches.join('\n')}\n</ehcache>\n`);
  const run = (contender) => () => measure('start', { contender, file });
  const results = interleave({ ours: run('ours'), peer: run('bentocache'), node: run('nothing') }, 3 * ROUNDS);
  printTable(
    ['', 'ours, to the first hit', 'bentocache, constructed', 'Node alone', 'ours ÷ bentocache', 'target', ''],
    [
      [
        'ms',
        ...Object.values(results).map((times) => figure(median(times))),
        ...verdict(results.ours, results.peer, { atMost: 1 }),
      ],
    ],
  );
});
