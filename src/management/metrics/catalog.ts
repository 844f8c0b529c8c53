import type { TotalStatistics } from '../../cache/hooks';
import type { TierUsage } from '../views';

/** One cache at the moment of a collection. */
export interface CacheSample {
  readonly manager: string;
  readonly cache: string;
  readonly isClustered: boolean;
  readonly totals: TotalStatistics;
  readonly tiers: readonly TierUsage[];
}

/** One value of a metric, for a whole cache or for one of its tiers. */
export interface Point {
  readonly value: number;
  readonly tier?: string;
}

/** A metric, under its name in each system. */
export interface Metric {
  readonly prometheus: string;
  readonly openTelemetry: string;
  /** OpenTelemetry's. Prometheus has the unit in the name. */
  readonly unit: string;
  readonly help: string;
  /** A counter only grows. A gauge is a level that can be summed over caches and processes. */
  readonly type: 'counter' | 'gauge';
  readonly points: (reading: CacheSample) => Point[];
}

const TIER_LABELS = { heap: 'heap', offHeap: 'off_heap', disk: 'disk' };

const whole =
  (valueOf: (totals: TotalStatistics) => number): Metric['points'] =>
  ({ totals }) => [{ value: valueOf(totals) }];

const byTier =
  (valueOf: (fill: TierUsage) => number | null): Metric['points'] =>
  ({ tiers }) =>
    tiers.flatMap((fill) => {
      const value = valueOf(fill);
      return value === null ? [] : { value, tier: TIER_LABELS[fill.tier] };
    });

function hits({ totals, tiers, isClustered }: CacheSample): Point[] {
  const local = tiers.map(({ tier }) => ({ value: totals[tier].hits, tier: TIER_LABELS[tier] }));
  const remote = totals.hits - totals.heap.hits - totals.offHeap.hits - totals.disk.hits;
  return isClustered ? [...local, { value: remote, tier: 'redis' }] : local;
}

type Row = [prometheus: string, openTelemetry: string, unit: string, help: string, points: Metric['points']];

// prettier-ignore
const COUNTERS: Row[] = [
  ['hits_total', 'hits', '{hit}', 'Reads that a tier answered.', hits],
  ['misses_total', 'misses', '{miss}', 'Reads that found nothing.', whole((t) => t.misses)],
  ['puts_total', 'puts', '{put}', 'Writes of a key that was not there.', whole((t) => t.puts)],
  ['updates_total', 'updates', '{update}', 'Writes of a key that was there.', whole((t) => t.updates)],
  ['removals_total', 'removals', '{entry}', 'Entries removed by key or by tag.', whole((t) => t.removals)],
  ['evictions_total', 'evictions', '{entry}', 'Entries dropped for room.', whole((t) => t.evictions)],
  ['expirations_total', 'expirations', '{entry}', 'Entries that expired.', whole((t) => t.expirations)],
  ['loads_total', 'loads', '{load}', 'Loads that have ended, well or not.', whole((t) => t.loads)],
  ['load_failures_total', 'load.failures', '{load}', 'Loads that threw or timed out.', whole((t) => t.loadFailures)],
  ['stale_hits_total', 'stale.hits', '{hit}', 'Callers who were given a stale copy.', whole((t) => t.staleHits)],
  ['load_seconds_total', 'load.time', 's', 'The time that loads took.', whole((t) => t.totalLoadMillis / 1000)],
  ['writer_writes_total', 'writer.writes', '{write}', 'Writes and deletions that the writer did.', whole((t) => t.writes)],
  ['writer_failures_total', 'writer.failures', '{write}', 'Writes and deletions that failed.', whole((t) => t.writeFailures)],
  ['writer_retries_total', 'writer.retries', '{retry}', 'Retries of writes behind.', whole((t) => t.writeRetries)],
  ['disk_errors_total', 'disk.errors', '{error}', 'Failed file operations and damaged records.', whole((t) => t.disk.errors)],
];

// A pool's size is left out of the limits: given for each cache in it, it would make their sum wrong.
// prettier-ignore
const GAUGES: Row[] = [
  ['entries', 'entry.count', '{entry}', 'The entries on a tier.', byTier((f) => f.entries)],
  ['entries_limit', 'entry.limit', '{entry}', 'The most entries that a tier may hold.', byTier((f) => f.maxEntries)],
  ['size_bytes', 'storage.usage', 'By', 'What the entries on a tier take.', byTier((f) => f.bytes)],
  ['size_limit_bytes', 'storage.limit', 'By', 'The most that a tier may take.', byTier((f) => (f.isPooled ? null : f.maxBytes))],
  ['writer_queue_length', 'writer.queue.size', '{write}', 'Writes behind that are not done yet.', whole((t) => t.writerQueueLength)],
];

const metricsOf = (type: Metric['type'], rows: Row[]): Metric[] =>
  rows.map(([prometheus, openTelemetry, unit, help, points]) => ({
    prometheus: `ehcache_${prometheus}`,
    openTelemetry: `ehcache.${openTelemetry}`,
    unit,
    help,
    type,
    points,
  }));

/** Every metric. docs/metrics.md lists them. */
export const METRICS: readonly Metric[] = [...metricsOf('counter', COUNTERS), ...metricsOf('gauge', GAUGES)];
