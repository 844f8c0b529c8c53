import type { CacheSummary } from '../views';
import { fullness, line, tierBar } from './charts';
import { count, duration, percent } from './format';

/** A column of the table, after that of the names. */
export interface Column {
  readonly title: string;
  /** What it is sorted by. Null comes last. */
  readonly value: (cache: CacheSummary) => number | null;
  readonly content: (cache: CacheSummary) => (Node | string)[];
}

/** Null before the first read. */
export const hitRatioOf = ({ statistics: { hits, misses, hitRatio } }: CacheSummary): number | null =>
  hits + misses === 0 ? null : hitRatio;

/** Null before the first load. */
export const loadMillisOf = ({ statistics: { loads, averageLoadMillis } }: CacheSummary): number | null =>
  loads === 0 ? null : averageLoadMillis;

/** From left to right. */
export const COLUMNS: readonly Column[] = [
  {
    title: 'Hit ratio',
    value: hitRatioOf,
    content: (cache) => [line(cache.recentHitRatios, 1), percent(hitRatioOf(cache))],
  },
  {
    title: 'Fill',
    value: ({ tiers }) => Math.max(...tiers.map((tier) => fullness(tier) ?? 0)),
    content: ({ tiers }) => tiers.map(tierBar),
  },
  {
    title: 'Evictions',
    value: ({ statistics }) => statistics.evictions,
    content: ({ statistics }) => [count(statistics.evictions)],
  },
  { title: 'Load time', value: loadMillisOf, content: (cache) => [duration(loadMillisOf(cache))] },
];
