import { figure, interleave, measure, median, printTable, verdict } from '../harness.mjs';

const peers = { 'lru-cache': ['fetch', 1], 'cache-manager': ['wrap', 6], bentocache: ['getOrSet', 20] };
const names = ['ours', ...Object.keys(peers)];
const results = interleave(Object.fromEntries(names.map((contender) => [contender, () => measure('loading', { contender })])));
printTable(
  ['a hit through', 'ns', 'our speed beside it', 'target', ''],
  [
    ['our `getOrLoad`', figure(median(results.ours)), '', '', ''],
    ...Object.entries(peers).map(([name, [method, atLeast]]) => [
      `${name} \`${method}\``,
      figure(median(results[name])),
      ...verdict(results[name], results.ours, { atLeast }),
    ]),
  ],
);
