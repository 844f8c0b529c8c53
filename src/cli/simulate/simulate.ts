import { accessSync, constants, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type CommandResult, CommandError, commandErrorFor } from '../command-result';
import { ProgressBar } from '../terminal/progress-bar';
import type { Style } from '../terminal/style';
import { type Column, table } from '../terminal/table';
import { pluralize, formatNumber, formatPercent, escapeControls } from '../terminal/text';
import { defaultSizes, endsTooSoonFor, mayGainBeyond, recommend } from './recommendation';
import { drawChart } from './chart';
import { readKeyLog } from './key-log';
import { POLICIES, type PolicyName, replay, type Run } from './replay';

export interface SimulateOptions {
  readonly sizes?: readonly number[];
  readonly policies?: readonly PolicyName[];
  readonly svg?: string;
}

export interface Simulation {
  readonly reads: number;
  readonly distinctKeys: number;
  /** That of a cache without a limit, which misses each key once. */
  readonly maxHitRatio: number;
  /** By size, from the smallest. */
  readonly results: readonly Run[];
  readonly recommendation: (Run & { readonly xml: string }) | null;
  readonly warnings: readonly string[];
}

export async function simulate(path: string, options: SimulateOptions): Promise<CommandResult> {
  const { svg } = options;
  if (svg !== undefined) writing(svg, () => checkMayDraw(svg));
  const progress = new ProgressBar();
  const simulation = await run(path, options, progress).finally(() => progress.clear());
  if (svg !== undefined) writing(svg, () => writeFileSync(svg, drawChart(simulation)));
  return {
    ok: true,
    data: { ...simulation, svg: svg === undefined ? null : resolve(svg) },
    describe: (style) => [
      ...describe(simulation, style),
      ...(svg === undefined ? [] : ['', `Drew ${escapeControls(svg)}.`]),
    ],
  };
}

async function run(path: string, options: SimulateOptions, progress: ProgressBar): Promise<Simulation> {
  const { trace, warnings } = await readKeyLog(path, progress);
  const { reads, distinctKeys } = trace;
  const { sizes = defaultSizes(distinctKeys), policies = POLICIES } = options;
  const work = reads * sizes.length * policies.length;
  let done = 0;
  const results = sizes.flatMap((size) =>
    policies.map((policy) => {
      const label = `replaying: ${policy} at ${formatNumber(size)}`;
      return replay(trace, size, policy, (more) => progress.show(label, (done += more) / work));
    }),
  );
  const choice = recommend(results, reads);
  if (choice !== undefined && endsTooSoonFor(choice.size, trace)) {
    warnings.push('new keys were still coming when the log ended, so a longer one may call for a larger size.');
  }
  const maxHitRatio = (reads - distinctKeys) / reads;
  if (choice !== undefined && mayGainBeyond(choice, results, maxHitRatio)) {
    warnings.push('the largest size that was tried did best, and a larger one may hit more. Add some to --sizes.');
  }
  const recommendation = choice === undefined ? null : { ...choice, xml: xmlFor(choice) };
  return { reads, distinctKeys, maxHitRatio, results, recommendation, warnings };
}

function xmlFor({ size, policy }: Run): string {
  return `<cache name="myCache" maxEntriesLocalHeap="${size}" memoryStoreEvictionPolicy="${policy}"/>`;
}

/** Finds a slip before the long work, rather than after it. */
function checkMayDraw(svg: string): void {
  const existing = statSync(svg, { throwIfNoEntry: false });
  accessSync(existing === undefined ? dirname(svg) : svg, constants.W_OK);
  if (existing === undefined) return;
  if (existing.isDirectory()) throw new CommandError(`cannot write ${svg}: it is a directory.`);
  if (existing.isFile() && existing.size > 0 && !/\.svg$/i.test(svg)) {
    throw new CommandError(`${svg} exists, and is left as it is: --svg replaces only a file whose name ends in .svg.`);
  }
}

function writing(path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw commandErrorFor(`write ${path}`, error);
  }
}

function describe(simulation: Simulation, style: Style): string[] {
  const { reads, distinctKeys, maxHitRatio, results, recommendation, warnings } = simulation;
  const sizes = [...new Set(results.map(({ size }) => size))];
  const rows = sizes.map((size) => results.filter((each) => each.size === size));
  const columns: Column<Run[]>[] = [
    { title: 'entries', cell: ([{ size }]) => formatNumber(size), isNumeric: true },
    ...rows[0].map(({ policy }, index) => ({
      title: policy,
      cell: (row: Run[]) => formatPercent(row[index].hitRatio),
      isNumeric: true,
    })),
  ];
  const lines = [
    `${pluralize(reads, 'read')} of ${pluralize(distinctKeys, 'distinct key')}. With no limit, ${formatPercent(maxHitRatio)} would hit.`,
    '',
    ...table(columns, rows, style),
    '',
    ...warnings.map((warning) => `${style.doubtful('warning:')} ${escapeControls(warning)}`),
  ];
  if (recommendation === null) {
    const cause = maxHitRatio === 0 ? 'no key is read twice' : 'nothing hit. Try larger --sizes';
    return [...lines, `No recommendation: ${cause}.`];
  }
  const { size, policy, hitRatio, xml } = recommendation;
  return [
    ...lines,
    `Recommended: ${policy} at ${formatNumber(size)}, which hits ${formatPercent(hitRatio)}. No smaller size above comes close to the best.`,
    style.strong(xml),
  ];
}
