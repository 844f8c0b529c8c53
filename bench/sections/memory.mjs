import { figure, interleave, measure, median, printTable, verdict } from '../harness.mjs';

const run = (settings) => () => measure('memory', settings);
const { ours, peer, adaptive } = interleave(
  {
    ours: run({ contender: 'ours' }),
    peer: run({ contender: 'lru-cache' }),
    adaptive: run({ contender: 'ours', policy: 'ADAPTIVE' }),
  },
  3,
);
printTable(
  ['', 'ours', 'ours, ADAPTIVE', 'lru-cache', 'ours ÷ lru-cache', 'target', ''],
  [
    [
      'bytes for each entry',
      ...[ours, adaptive, peer].map((bytes) => figure(median(bytes))),
      ...verdict(ours, peer, { atMost: 1.2 }),
    ],
  ],
);
