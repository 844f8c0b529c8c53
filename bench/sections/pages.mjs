import { figure, interleave, measure, median, printTable, verdict } from '../harness.mjs';

const run = (contender) => () => measure('pages', { contender });
const { ours, apicache } = interleave({ ours: run('ours'), apicache: run('apicache') });
printTable(
  ['µs for each', 'ours', 'apicache', 'our speed', 'target', ''],
  [['a page hit', figure(median(ours)), figure(median(apicache)), ...verdict(apicache, ours, { atLeast: 1 })]],
);
