import { MAX_ENTRIES, type PolicyName, type Run } from './replay';
import type { Trace } from './trace';

const MAX_DEFAULT_SIZES = 10;
/** What a smaller cache may lose against the best run: so many points of hit ratio, and at most this share of its hits. */
const TOLERANCE_POINTS = 2;
const TOLERANCE_SHARE = 0.1;
/** The default, and then the one that follows a change of workload. */
const PREFERRED: PolicyName[] = ['LRU', 'ADAPTIVE'];
/** A smaller lead over those may not be there in the next log. */
const LEAST_LEAD_POINTS = 0.5;

/** The steps 1, 2, 5, 10, 20… that lead up to the first with room for every key. */
export function defaultSizes(distinctKeys: number): number[] {
  const sizes = [1];
  for (let step = 1; sizes[step - 1] < Math.min(distinctKeys, MAX_ENTRIES); step++) {
    sizes.push(Math.min([1, 2, 5][step % 3] * 10 ** Math.floor(step / 3), MAX_ENTRIES));
  }
  return sizes.slice(-MAX_DEFAULT_SIZES);
}

/** The smallest size that comes near the best run, with its best policy. Undefined if nothing ever hit. */
export function recommend(runs: readonly Run[], reads: number): Run | undefined {
  const isWithin = (points: number, run: Run, of: Run): boolean => (of.hits - run.hits) * 100 <= points * reads;
  const ranked = runs.filter(({ hits }) => hits > 0).sort((a, b) => b.hits - a.hits);
  const near = ranked.filter(
    (run) => isWithin(TOLERANCE_POINTS, run, ranked[0]) && run.hits >= ranked[0].hits * (1 - TOLERANCE_SHARE),
  );
  const size = Math.min(...near.map((run) => run.size));
  const candidates = near.filter((run) => run.size === size);
  const equals = candidates.filter((run) => isWithin(LEAST_LEAD_POINTS, run, candidates[0]));
  return PREFERRED.flatMap((policy) => equals.filter((run) => run.policy === policy))[0] ?? candidates[0];
}

/** Whether a size may only look enough because no larger one was tried. */
export function mayGainBeyond(choice: Run, runs: readonly Run[], maxHitRatio: number): boolean {
  return runs.every(({ size }) => size <= choice.size) && (maxHitRatio - choice.hitRatio) * 100 > TOLERANCE_POINTS;
}

/** Whether a size may only look enough because the log ended: it holds most keys, and new ones were still coming. */
export function endsTooSoonFor(size: number, trace: Trace): boolean {
  const tail = Math.floor(trace.reads / 10);
  const newKeys = trace.distinctKeys - trace.distinctKeysAmongFirst(trace.reads - tail);
  return size > trace.distinctKeys / 2 && newKeys * 100 > tail * TOLERANCE_POINTS;
}
