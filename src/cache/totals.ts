import type { CacheStatistics } from '../core/statistics';
import { Counters } from '../engine/statistics';

/** The statistics, with counts that only ever grow. */
export type TotalStatistics = Omit<CacheStatistics, 'hitRatio' | 'averageLoadMillis'>;

const COUNTS = ['hits', ...Object.keys(new Counters())] as ('hits' | Exclude<keyof Counters, 'snapshot' | 'clear'>)[];

/** A cache's counts since it started, whatever `clearStatistics()` has done to them. Rates are worked out from these. */
export class Totals {
  #cleared: TotalStatistics | undefined;

  /** `statistics` makes a new snapshot at each call. */
  constructor(private readonly statistics: () => CacheStatistics) {}

  read(): TotalStatistics {
    const [totals, cleared] = [this.statistics(), this.#cleared];
    if (cleared === undefined) return totals;
    for (const name of COUNTS) totals[name] += cleared[name];
    for (const tier of ['heap', 'offHeap', 'disk'] as const) totals[tier].hits += cleared[tier].hits;
    totals.disk.errors += cleared.disk.errors;
    return totals;
  }

  /** For just before the statistics are cleared. */
  keep(): void {
    this.#cleared = this.read();
  }
}
