import type { CacheStatistics } from '../core/statistics';
import type { CompoundStore } from '../store/compound-store';

/** What a cache counts. A hit in this process is counted by the tier that answered. */
export class Counters {
  /** Reads that Redis answered. */
  remoteHits = 0;
  misses = 0;
  puts = 0;
  updates = 0;
  removals = 0;
  evictions = 0;
  expirations = 0;
  loads = 0;
  loadFailures = 0;
  totalLoadMillis = 0;
  writes = 0;
  writeFailures = 0;
  writeRetries = 0;
}

/** The statistics, with counts that only ever grow. */
export type TotalStatistics = Omit<CacheStatistics, 'hitRatio' | 'averageLoadMillis'>;

const COUNTS = Object.keys(new Counters()).map((name) => (name === 'remoteHits' ? 'hits' : name)) as (
  'hits' | Exclude<keyof Counters, 'remoteHits'>
)[];

/** Puts a cache's figures together. */
export class Statistics {
  #cleared: TotalStatistics | undefined;

  constructor(
    private readonly counters: Counters,
    private readonly store: CompoundStore,
    private readonly writerQueueLength: () => number,
  ) {}

  getStatistics(): CacheStatistics {
    const { store } = this;
    const { remoteHits, ...counts } = this.counters;
    const unused = { hits: 0, entries: 0, bytes: 0 };
    const heap = store.heap.statistics();
    const offHeap = store.offHeap?.statistics() ?? { ...unused };
    const disk = { ...(store.disk?.statistics() ?? unused), errors: store.diskErrors };
    const hits = heap.hits + offHeap.hits + disk.hits + remoteHits;
    return {
      hits,
      ...counts,
      hitRatio: hits === 0 ? 0 : hits / (hits + counts.misses),
      averageLoadMillis: counts.loads === 0 ? 0 : counts.totalLoadMillis / counts.loads,
      writerQueueLength: this.writerQueueLength(),
      heap,
      offHeap,
      disk,
    };
  }

  clearStatistics(): void {
    const { store } = this;
    this.#cleared = this.totals();
    Object.assign(this.counters, new Counters());
    store.diskErrors = 0;
    for (const tier of [store.heap, store.offHeap, store.disk]) if (tier !== undefined) tier.hits = 0;
  }

  /** The counts since the cache started, whatever `clearStatistics` has done to them. Rates are worked out from these. */
  totals(): TotalStatistics {
    const [totals, cleared] = [this.getStatistics(), this.#cleared];
    if (cleared === undefined) return totals;
    for (const name of COUNTS) totals[name] += cleared[name];
    for (const tier of ['heap', 'offHeap', 'disk'] as const) totals[tier].hits += cleared[tier].hits;
    totals.disk.errors += cleared.disk.errors;
    return totals;
  }
}
