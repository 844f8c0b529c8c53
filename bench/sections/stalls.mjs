import { figure, inScratchDirectory, interleave, measure, median, printTable } from '../harness.mjs';

const run = (work) => () => inScratchDirectory((directory) => measure('stalls', { work, directory }));
const results = interleave(
  {
    'a million entries expire': run('expire'),
    'a limit of a million is halved': run('halve'),
    'a log of a million is overwritten and compacted': run('compact'),
  },
  3,
);
const spread = (times) => `${figure(median(times))} (${figure(Math.min(...times))}–${figure(Math.max(...times))})`;
printTable(
  ['longest stall in ms, while', 'without garbage collection', 'with it', 'aim', ''],
  Object.entries(results).map(([title, rounds]) => {
    const [own, whole] = ['own', 'whole'].map((name) => rounds.map((round) => round[name]));
    return [title, spread(own), spread(whole), '≤ 10', median(own) <= 10 ? 'met' : '**missed**'];
  }),
);
