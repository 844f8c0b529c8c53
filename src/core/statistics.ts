/** The figures of one tier. */
export interface TierStatistics {
  /** Reads that this tier answered. */
  hits: number;
  entries: number;
  /** What the entries take. On the heap it is an estimate, made only under a limit in bytes, and otherwise 0: see `calculateInMemorySize`. */
  bytes: number;
}

/** A snapshot of a cache's counters, since it started or since `clearStatistics()`. Quiet operations count nothing. */
export interface CacheStatistics {
  hits: number;
  misses: number;
  /** From 0 to 1; 0 before any read. */
  hitRatio: number;
  /** Writes of a key that was not there. */
  puts: number;
  /** Writes of a key that was there. */
  updates: number;
  /** Entries removed by key or by tag. */
  removals: number;
  evictions: number;
  expirations: number;
  /** Loads that have ended, however many callers shared each. */
  loads: number;
  /** Those of `loads` that threw or timed out. */
  loadFailures: number;
  /** Callers who were given a stale copy. Each is also among `misses`. */
  staleHits: number;
  totalLoadMillis: number;
  averageLoadMillis: number;
  /** Writes and deletions that the writer has done. */
  writes: number;
  /** Those that it failed to do: at once for write-through, and after all retries for write-behind. */
  writeFailures: number;
  writeRetries: number;
  /** Writes behind that are not done yet. */
  writerQueueLength: number;
  heap: TierStatistics;
  offHeap: TierStatistics;
  /** `errors` counts file operations that failed and records found damaged. */
  disk: TierStatistics & { errors: number };
}

/** The same snapshot, with the methods of Ehcache 2.10 and 2.6. They are not enumerable, so it is still plain data. */
export interface StatisticsGateway extends CacheStatistics {
  /** The cache's name. */
  getAssociatedCacheName(): string;
  /** `hits`. */
  cacheHitCount(): number;
  /** `misses`. */
  cacheMissCount(): number;
  /** Misses that found an expired entry, which the sweep had not yet dropped. */
  cacheMissExpiredCount(): number;
  /** The other misses. */
  cacheMissNotFoundCount(): number;
  /** `hitRatio`. */
  cacheHitRatio(): number;
  /** `puts` and `updates` together. */
  cachePutCount(): number;
  /** `puts`. */
  cachePutAddedCount(): number;
  /** `updates`. */
  cachePutUpdatedCount(): number;
  /** `removals`. */
  cacheRemoveCount(): number;
  /** `evictions`. */
  cacheEvictedCount(): number;
  /** `expirations`. */
  cacheExpiredCount(): number;
  /** `heap.hits`. */
  localHeapHitCount(): number;
  /** Reads that the heap did not answer. */
  localHeapMissCount(): number;
  /** `offHeap.hits`. */
  localOffHeapHitCount(): number;
  /** Reads that got to off-heap memory, and that it did not answer; 0 without that tier. */
  localOffHeapMissCount(): number;
  /** `disk.hits`. */
  localDiskHitCount(): number;
  /** Reads that got to the disk, and that it did not answer; 0 without that tier. */
  localDiskMissCount(): number;
  /** The number of entries on all tiers, each counted once. In a clustered cache, of the near copies. */
  getSize(): number;
  /** `heap.entries`. */
  getLocalHeapSize(): number;
  /** `offHeap.entries`. */
  getLocalOffHeapSize(): number;
  /** `disk.entries`. */
  getLocalDiskSize(): number;
  /** `heap.bytes` or, in a cache that does not weigh its writes, `calculateInMemorySize()` as of the first call. */
  getLocalHeapSizeInBytes(): number;
  /** `offHeap.bytes`. */
  getLocalOffHeapSizeInBytes(): number;
  /** `disk.bytes`. */
  getLocalDiskSizeInBytes(): number;
  /** `writerQueueLength`. */
  getWriterQueueLength(): number;

  /** Ehcache 2.6's name for `cacheHitCount`. */
  getCacheHits(): number;
  /** Ehcache 2.6's name for `cacheMissCount`. */
  getCacheMisses(): number;
  /** Ehcache 2.6's name for `cacheEvictedCount`. */
  getEvictionCount(): number;
  /** Ehcache 2.6's name for `localHeapHitCount`. */
  getInMemoryHits(): number;
  /** Ehcache 2.6's name for `localHeapMissCount`. */
  getInMemoryMisses(): number;
  /** Ehcache 2.6's name for `localOffHeapHitCount`. */
  getOffHeapHits(): number;
  /** Ehcache 2.6's name for `localOffHeapMissCount`. */
  getOffHeapMisses(): number;
  /** Ehcache 2.6's name for `localDiskHitCount`. */
  getOnDiskHits(): number;
  /** Ehcache 2.6's name for `localDiskMissCount`. */
  getOnDiskMisses(): number;
  /** Ehcache 2.6's name for `getSize`. */
  getObjectCount(): number;
  /** Ehcache 2.6's name for `getLocalHeapSize`. */
  getMemoryStoreObjectCount(): number;
  /** Ehcache 2.6's name for `getLocalOffHeapSize`. */
  getOffHeapStoreObjectCount(): number;
  /** Ehcache 2.6's name for `getLocalDiskSize`. */
  getDiskStoreObjectCount(): number;
  /** Ehcache 2.6's name for `getWriterQueueLength`. */
  getWriterQueueSize(): number;
}
