import type { CacheMonitor, TotalStatistics } from '../cache/hooks';
import type { TierUsage } from './views';

const finite = (limit: number): number | null => (limit === Infinity ? null : limit);

/** How full each tier is that the cache has, from the top. */
export function usageOf(monitor: CacheMonitor, statistics: TotalStatistics): TierUsage[] {
  return monitor.limits().map(({ tier, entries, bytes, isPooled, isWeighed }) => ({
    tier,
    entries: statistics[tier].entries,
    maxEntries: finite(entries),
    bytes: isWeighed ? statistics[tier].bytes : null,
    maxBytes: finite(bytes),
    isPooled,
  }));
}
