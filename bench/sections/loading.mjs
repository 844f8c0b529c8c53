import { figure, interleave, measure, median, printTable, ratioWithSpread, verdict } from '../harness.mjs';

const peers = { 'lru-cache': ['fetch', 1.1], 'cache-manager': ['wrap', 6], bentocache: ['getOrSet', 20] };
const rows = [1000, 100_000].flatMap((size) => {
  const run = (contender) => [contender, () => measure('loading', { contender, size })];
  const results = interleave(Object.fromEntries(['ours', ...Object.keys(peers)].map(run)));
  return Object.entries(peers).map(([name, [method, atLeast]]) => [
    figure(size),
    `${name} \`${method}\``,
    ...[results.ours, results[name]].map((times) => figure(median(times))),
    ...verdict(results[name], results.ours, { atLeast }),
  ]);
});
printTable(['keys', '`getOrLoad` beside', 'our ns', 'its ns', 'our speed', 'target', ''], rows);

const miss = (contender) => [contender, () => measure('loading', { contender, size: 1000, misses: true })];
const misses = interleave(Object.fromEntries(['ours', ...Object.keys(peers)].map(miss)));
printTable(
  ['a `getOrLoad` that loads, beside', 'our ns', 'its ns', 'our speed'],
  Object.entries(peers).map(([name, [method]]) => [
    `${name} \`${method}\``,
    ...[misses.ours, misses[name]].map((times) => figure(median(times))),
    ratioWithSpread(misses[name], misses.ours),
  ]),
);

const attributes = 'staleIfErrorSeconds="3600" softTimeoutMillis="200"';
printTable(
  ['`getOrLoad` on 1,000 keys', 'ns', 'ns with stale copies', 'its speed with them'],
  Object.entries({ hit: false, miss: true }).map(([title, misses]) => {
    const run = (more) => () => measure('loading', { contender: 'ours', size: 1000, misses, ...more });
    const { plain, stale } = interleave({ plain: run({}), stale: run({ attributes }) });
    return [title, figure(median(plain)), figure(median(stale)), ratioWithSpread(plain, stale)];
  }),
);
