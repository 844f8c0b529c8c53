// Gives a snapshot of the statistics Ehcache's methods. They are its own properties, and not a class's, since a strict
// comparison with a plain object looks at the prototype.
import type { CacheStatistics, StatisticsGateway } from '../core/statistics';

/** What those methods tell beyond the snapshot's data. */
export interface StatisticsDetails {
  readonly name: string;
  readonly size: number;
  readonly expiredMisses: number;
  readonly misses: Readonly<Record<'heap' | 'offHeap' | 'disk', number>>;
  readonly heapBytes: () => number;
}

type Figure = (data: CacheStatistics, details: StatisticsDetails) => number | string;

const EHCACHE_2_10 = {
  getAssociatedCacheName: (_, details) => details.name,
  cacheHitCount: (data) => data.hits,
  cacheMissCount: (data) => data.misses,
  cacheMissExpiredCount: (_, details) => details.expiredMisses,
  cacheMissNotFoundCount: (data, details) => data.misses - details.expiredMisses,
  cacheHitRatio: (data) => data.hitRatio,
  cachePutCount: (data) => data.puts + data.updates,
  cachePutAddedCount: (data) => data.puts,
  cachePutUpdatedCount: (data) => data.updates,
  cacheRemoveCount: (data) => data.removals,
  cacheEvictedCount: (data) => data.evictions,
  cacheExpiredCount: (data) => data.expirations,
  localHeapHitCount: (data) => data.heap.hits,
  localHeapMissCount: (_, details) => details.misses.heap,
  localOffHeapHitCount: (data) => data.offHeap.hits,
  localOffHeapMissCount: (_, details) => details.misses.offHeap,
  localDiskHitCount: (data) => data.disk.hits,
  localDiskMissCount: (_, details) => details.misses.disk,
  getSize: (_, details) => details.size,
  getLocalHeapSize: (data) => data.heap.entries,
  getLocalOffHeapSize: (data) => data.offHeap.entries,
  getLocalDiskSize: (data) => data.disk.entries,
  getLocalHeapSizeInBytes: (_, details) => details.heapBytes(),
  getLocalOffHeapSizeInBytes: (data) => data.offHeap.bytes,
  getLocalDiskSizeInBytes: (data) => data.disk.bytes,
  getWriterQueueLength: (data) => data.writerQueueLength,
} satisfies Record<string, Figure>;

const FIGURES: Record<Exclude<keyof StatisticsGateway, keyof CacheStatistics>, Figure> = {
  ...EHCACHE_2_10,
  getCacheHits: EHCACHE_2_10.cacheHitCount,
  getCacheMisses: EHCACHE_2_10.cacheMissCount,
  getEvictionCount: EHCACHE_2_10.cacheEvictedCount,
  getInMemoryHits: EHCACHE_2_10.localHeapHitCount,
  getInMemoryMisses: EHCACHE_2_10.localHeapMissCount,
  getOffHeapHits: EHCACHE_2_10.localOffHeapHitCount,
  getOffHeapMisses: EHCACHE_2_10.localOffHeapMissCount,
  getOnDiskHits: EHCACHE_2_10.localDiskHitCount,
  getOnDiskMisses: EHCACHE_2_10.localDiskMissCount,
  getObjectCount: EHCACHE_2_10.getSize,
  getMemoryStoreObjectCount: EHCACHE_2_10.getLocalHeapSize,
  getOffHeapStoreObjectCount: EHCACHE_2_10.getLocalOffHeapSize,
  getDiskStoreObjectCount: EHCACHE_2_10.getLocalDiskSize,
  getWriterQueueSize: EHCACHE_2_10.getWriterQueueLength,
};

/** Adds the methods to `data`, and returns it. */
export function asGateway(data: CacheStatistics, details: StatisticsDetails): StatisticsGateway {
  for (const [name, figure] of Object.entries(FIGURES)) {
    Object.defineProperty(data, name, { value: () => figure(data, details), writable: true, configurable: true });
  }
  return data as StatisticsGateway;
}
