import type { CacheStatistics, StatisticsGateway } from '../core/statistics';
import type { CompoundStore } from '../store/compound-store';
import { heapBytesOf } from '../store/heap-size';
import { asGateway } from './statistics-gateway';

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
  staleHits = 0;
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

/** Every count at one moment, since they were last cleared. */
interface Counts {
  readonly counters: Counters;
  readonly tierHits: Readonly<Record<'heap' | 'offHeap' | 'disk', number>>;
  readonly expiredMisses: number;
  readonly diskErrors: number;
}

/** Puts a cache's figures together. */
export class Statistics {
  #cleared: TotalStatistics | undefined;
  /** What is shown while statistics are off. The counting goes on, which costs less than asking at each hit whether it should. */
  #frozen: Counts | undefined;

  constructor(
    private readonly name: string,
    private readonly counters: Counters,
    private readonly store: CompoundStore,
    private readonly writerQueueLength: () => number,
  ) {}

  getStatistics(): StatisticsGateway {
    const { name, store } = this;
    const counts = this.#frozen ?? this.#counts();
    const data = this.#dataFrom(counts);
    const pastHeap = data.hits + data.misses - data.heap.hits;
    const pastOffHeap = pastHeap - data.offHeap.hits;
    const misses = {
      heap: pastHeap,
      offHeap: store.offHeap === undefined ? 0 : pastOffHeap,
      disk: store.disk === undefined ? 0 : pastOffHeap - data.disk.hits,
    };
    let bytes = store.values.weighing === undefined ? undefined : data.heap.bytes;
    const heapBytes = (): number => (bytes ??= heapBytesOf(store));
    // Programs compare and log the whole object, so a cache without stale copies shows no field for them.
    const enumerable = store.lifetimes.staleMillis > 0 || data.staleHits > 0;
    Object.defineProperty(data, 'staleHits', { enumerable });
    return asGateway(data, {
      name,
      size: store.table.size - store.lifetimes.staleCount,
      expiredMisses: counts.expiredMisses,
      misses,
      heapBytes,
    });
  }

  clearStatistics(): void {
    const { store } = this;
    this.#cleared = this.totals();
    Object.assign(this.counters, new Counters());
    store.diskErrors = store.lifetimes.expiredReads = 0;
    for (const tier of [store.heap, store.offHeap, store.disk]) if (tier !== undefined) tier.hits = 0;
    this.#frozen &&= this.#counts();
  }

  /** Off, the counts stand still. On again, they start from zero. */
  setEnabled(isEnabled: boolean): void {
    if (isEnabled === (this.#frozen === undefined)) return;
    this.#frozen = isEnabled ? undefined : this.#counts();
    if (isEnabled) this.clearStatistics();
  }

  /** The counts since the cache started, whatever `clearStatistics` and `setEnabled` have done. Rates are worked out from these. */
  totals(): TotalStatistics {
    const [totals, cleared] = [this.#dataFrom(this.#counts()), this.#cleared];
    if (cleared === undefined) return totals;
    for (const name of COUNTS) totals[name] += cleared[name];
    for (const tier of ['heap', 'offHeap', 'disk'] as const) totals[tier].hits += cleared[tier].hits;
    totals.disk.errors += cleared.disk.errors;
    return totals;
  }

  #counts(): Counts {
    const { heap, offHeap, disk, lifetimes, diskErrors } = this.store;
    const tierHits = { heap: heap.hits, offHeap: offHeap?.hits ?? 0, disk: disk?.hits ?? 0 };
    return { counters: { ...this.counters }, tierHits, expiredMisses: lifetimes.expiredReads, diskErrors };
  }

  /** The sizes are always those of now. */
  #dataFrom({ counters, tierHits, diskErrors }: Counts): CacheStatistics {
    const { remoteHits, ...counts } = counters;
    const [heap, offHeap, disk] = (['heap', 'offHeap', 'disk'] as const).map((name) => {
      const tier = this.store[name];
      return { hits: tierHits[name], entries: tier?.entries ?? 0, bytes: tier?.bytes ?? 0 };
    });
    const hits = heap.hits + offHeap.hits + disk.hits + remoteHits;
    return {
      hits,
      ...counts,
      hitRatio: hits === 0 ? 0 : hits / (hits + counts.misses),
      averageLoadMillis: counts.loads === 0 ? 0 : counts.totalLoadMillis / counts.loads,
      writerQueueLength: this.writerQueueLength(),
      heap,
      offHeap,
      disk: { ...disk, errors: diskErrors },
    };
  }
}
