import type { CacheStatistics } from '../core/statistics';
import type { CompoundStore } from '../store/compound-store';

/** What a cache counts. Hits are counted by the tier that answered. */
export class Counters {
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

  snapshot(store: CompoundStore, writerQueueLength: number): CacheStatistics {
    const unused = { hits: 0, entries: 0, bytes: 0 };
    const heap = store.heap.statistics();
    const offHeap = store.offHeap?.statistics() ?? { ...unused };
    const disk = { ...(store.disk?.statistics() ?? unused), errors: store.diskErrors };
    const hits = heap.hits + offHeap.hits + disk.hits;
    return {
      hits,
      ...this,
      hitRatio: hits === 0 ? 0 : hits / (hits + this.misses),
      averageLoadMillis: this.loads === 0 ? 0 : this.totalLoadMillis / this.loads,
      writerQueueLength,
      heap,
      offHeap,
      disk,
    };
  }

  clear(store: CompoundStore): void {
    Object.assign(this, new Counters());
    store.diskErrors = 0;
    for (const tier of [store.heap, store.offHeap, store.disk]) if (tier !== undefined) tier.hits = 0;
  }
}
