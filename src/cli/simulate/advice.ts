import { MOST_ENTRIES, type Run } from './replay';

const MOST_DEFAULT_SIZES = 10;
/** What a smaller cache may lose against the best run, in points of hit ratio. */
export const TOLERANCE_POINTS = 2;
/** A smaller lead over the default policy is not worth a setting, and may not be there in the next log. */
const LEAST_LEAD_POINTS = 0.5;

/** The steps 1, 2, 5, 10, 20… that lead up to the first with room for every key. */
export function defaultSizes(distinctKeys: number): number[] {
  const sizes = [1];
  for (let step = 1; sizes[step - 1] < Math.min(distinctKeys, MOST_ENTRIES); step++) {
    sizes.push(Math.min([1, 2, 5][step % 3] * 10 ** Math.floor(step / 3), MOST_ENTRIES));
  }
  return sizes.slice(-MOST_DEFAULT_SIZES);
}

/** The smallest size that comes near the best run, with its best policy. Undefined if nothing ever hit. */
export function recommend(runs: readonly Run[], reads: number): Run | undefined {
  const isWithin = (points: number, run: Run, of: Run): boolean => (of.hits - run.hits) * 100 <= points * reads;
  const ranked = runs.filter(({ hits }) => hits > 0).sort((a, b) => b.hits - a.hits);
  const near = ranked.filter((run) => isWithin(TOLERANCE_POINTS, run, ranked[0]));
  const size = Math.min(...near.map((run) => run.size));
  const rivals = near.filter((run) => run.size === size);
  return rivals.find((run) => run.policy === 'LRU' && isWithin(LEAST_LEAD_POINTS, run, rivals[0])) ?? rivals[0];
}
