import type { CacheMonitor, TotalStatistics } from '../cache/hooks';
import type { TierFill } from './views';

const finite = (limit: number): number | null => (limit === Infinity ? null : limit);

/** How full each tier is that the cache has, from the top. */
export function fillOf(monitor: CacheMonitor, statistics: TotalStatistics): TierFill[] {
  return monitor.limits().map(({ tier, entries, bytes, isPooled, isWeighed }) => ({
    tier,
    entries: statistics[tier].entries,
    maxEntries: finite(entries),
    bytes: isWeighed ? statistics[tier].bytes : null,
    maxBytes: finite(bytes),
    isPooled,
  }));
}
