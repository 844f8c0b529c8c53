import type { Operations } from '../engine/engine';
import { tuningOf } from '../engine/store-settings';
import type { TotalStatistics } from '../cache/totals';
import type { TierFill } from './views';

const finite = (limit: number): number | null => (limit === Infinity ? null : limit);

/** How full each tier is that the cache has, from the top. */
export function fillOf({ configuration, environment }: Operations, statistics: TotalStatistics): TierFill[] {
  const tuning = tuningOf(configuration, environment.pools);
  return (['heap', 'offHeap', 'disk'] as const).flatMap((tier) => {
    const limits = tuning[tier];
    if (limits === undefined) return [];
    const { entries, bytes } = statistics[tier];
    return {
      tier,
      entries,
      maxEntries: finite(limits.entries),
      bytes: tier === 'heap' && tuning.weighing === undefined ? null : bytes,
      maxBytes: finite(typeof limits.bytes === 'number' ? limits.bytes : limits.bytes.limit),
      isPooled: typeof limits.bytes !== 'number',
    };
  });
}
