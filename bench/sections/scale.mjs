import { figure, inScratchDirectory, measure, printTable } from '../harness.mjs';

const rows = [1e5, 1e6, 1e7].map((count) =>
  inScratchDirectory((directory) => {
    const run = (phase) => Object.values(measure('scale', { directory, count, phase }, ['--max-old-space-size=4096']));
    return [count, ...run('write'), ...run('read')].map(figure);
  }),
);
printTable(
  ['keys on disk', 'new put, µs', 'read, µs', 'overwrite, µs', 'bytes of memory for each key', 'reopening, ms'],
  rows,
);
