// Runs contenders in processes of their own, round by round, so that a slow spell of the machine falls on all of them.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROUNDS = Number(process.env.ROUNDS ?? 5);

export const workerPath = (name) => fileURLToPath(new URL(`workers/${name}`, import.meta.url));

/** Runs `workers/<name>.mjs` with its settings, and returns the JSON that it prints. */
export function measure(name, settings, flags = []) {
  const args = ['--expose-gc', ...flags, workerPath(`${name}.mjs`), JSON.stringify(settings)];
  return JSON.parse(execFileSync(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] }));
}

export function inScratchDirectory(use) {
  const directory = mkdtempSync(join(tmpdir(), 'ehcache-bench-'));
  try {
    return use(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** For each contender, its result in each round. The order is reversed every other round. */
export function interleave(contenders, rounds = ROUNDS) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) results[name].push(contenders[name]());
  }
  return results;
}

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
export const geometricMean = (numbers) => Math.exp(numbers.reduce((sum, n) => sum + Math.log(n), 0) / numbers.length);

export function figure(number) {
  return number >= 100 ? Math.round(number).toLocaleString('en') : number.toPrecision(number >= 1 ? 3 : 2);
}

const ratiosOf = (above, below) => above.map((each, round) => each / below[round]);

/** The median of the ratios within each round, and their range. */
export function ratioWithSpread(above, below) {
  const ratios = ratiosOf(above, below);
  return `${figure(median(ratios))} (${figure(Math.min(...ratios))}–${figure(Math.max(...ratios))})`;
}

/** The ratio with its spread, the target, and whether the median meets it. */
export function verdict(above, below, { atLeast, atMost }) {
  const ratios = ratiosOf(above, below);
  const isMet = atLeast === undefined ? median(ratios) <= atMost : median(ratios) >= atLeast;
  return [
    ratioWithSpread(above, below),
    atLeast === undefined ? `≤ ${atMost}` : `≥ ${atLeast}`,
    isMet ? 'met' : '**missed**',
  ];
}

export function printTable(head, rows) {
  console.log([head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n') + '\n');
}
