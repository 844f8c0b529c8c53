import { figure, inScratchDirectory, interleave, measure, median, printTable, verdict } from '../harness.mjs';

const run = (contender, count) => () =>
  inScratchDirectory((directory) => measure('disk', { contender, directory, count }));
const results = interleave({ ours: run('ours', 100_000), lmdb: run('lmdb', 100_000), cacache: run('cacache', 2000) });
const times = (name, work) => results[name].map((round) => round[work]);
printTable(
  ['µs for each', 'ours', 'lmdb', 'cacache (2,000 objects)', 'our speed beside lmdb', 'target', ''],
  [
    ['write and flush', 'write', 0.9],
    ['scattered read', 'read', 0.9],
  ].map(([title, work, atLeast]) => [
    title,
    ...Object.keys(results).map((name) => figure(median(times(name, work)))),
    ...verdict(times('lmdb', work), times('ours', work), { atLeast }),
  ]),
);
