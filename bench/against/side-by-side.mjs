import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../../scripts/paths.mjs';
import { figure, geometricMean, interleave, median, printTable, ratioWithSpread } from '../harness.mjs';

const buildIn = (folder) => pathToFileURL(createRequire(join(folder, 'package.json')).resolve('ehcache-ts')).href;

/**
 * Prints a table of the working tree beside a commit. Each of `runs` measures the build that its settings name, and
 * returns a time for each of its rows. The two builds take turns, so each ratio is of neighbouring processes.
 */
export function sideBySide(commit, unit, runs) {
  const rows = runs.flatMap((run) => {
    const on = (folder) => () => run({ contender: 'ours', build: buildIn(folder) });
    const results = interleave({ before: on(commit.folder), after: on(ROOT) });
    const timesOf = (rounds, title) => rounds.map((round) => round[title]);
    return Object.keys(results.before[0]).map((title) => ({
      title,
      before: timesOf(results.before, title),
      after: timesOf(results.after, title),
    }));
  });
  const means = (side) => rows[0][side].map((_, round) => geometricMean(rows.map((row) => row[side][round])));
  printTable(
    [`${unit} for each`, commit.name, 'working tree', `speed of the working tree ÷ ${commit.name}`],
    [...rows, { title: '**geometric mean**', before: means('before'), after: means('after') }].map(
      ({ title, before, after }) => [
        title,
        figure(median(before)),
        figure(median(after)),
        ratioWithSpread(before, after),
      ],
    ),
  );
}
