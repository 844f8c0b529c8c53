import { figure, interleave, measure, median, printTable, ratioWithSpread } from '../harness.mjs';

const run = (mode, neighbour) => () => measure('transactions', { mode, neighbour });
const { alone, beside, transactional } = interleave({
  alone: run('off', 'off'),
  beside: run('off', 'local'),
  transactional: run('local', 'local'),
});
const timesOf = (rounds, work) => rounds.map((round) => round[work]);
const medianOf = (rounds, work) => figure(median(timesOf(rounds, work)));

printTable(
  ['ns for each', 'an ordinary cache', 'beside a transactional one', 'its speed there', 'a transactional cache'],
  [
    ...Object.entries({ hit: 'hits', put: 'puts' }).map(([title, work]) => [
      title,
      medianOf(alone, work),
      medianOf(beside, work),
      ratioWithSpread(timesOf(alone, work), timesOf(beside, work)),
      medianOf(transactional, work),
    ]),
    ['a `run` with two reads and two puts', '', '', '', medianOf(transactional, 'transfers')],
  ],
);
