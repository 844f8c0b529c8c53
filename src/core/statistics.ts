/** The figures of one tier of a cache: the heap, off-heap memory or the disk. */
export interface TierStatistics {
  /** Reads that this tier answered. */
  hits: number;
  /** How many entries the tier holds. */
  entries: number;
  /** What the entries take. On the heap it is an estimate, made only under a limit in bytes, and otherwise 0: see `calculateInMemorySize`. */
  bytes: number;
}

/** A snapshot of a cache's counters, since it started or since `clearStatistics()`. Quiet operations count nothing. */
export interface CacheStatistics {
  /** Reads that found a live entry, on any tier. */
  hits: number;
  /** Reads that found no live entry. */
  misses: number;
  /** The share of reads that were hits, from 0 to 1. It is 0 before any read. */
  hitRatio: number;
  /** Writes of a key that was not there. */
  puts: number;
  /** Writes of a key that was there. */
  updates: number;
  /** Entries removed by key or by tag. */
  removals: number;
  /** Entries that left the cache for lack of room. A move between tiers is not counted. */
  evictions: number;
  /** Entries that were found to have expired, by an operation or by the background sweep. */
  expirations: number;
  /** Loads that have ended, however many callers shared each. */
  loads: number;
  /** Those of `loads` that threw or timed out. */
  loadFailures: number;
  /** Callers who were given a stale copy. Each is also among `misses`. It is enumerable only in a cache that keeps such copies. */
  staleHits: number;
  /** The time that all of `loads` took together. */
  totalLoadMillis: number;
  /** `totalLoadMillis` divided by `loads`. It is 0 before any load. */
  averageLoadMillis: number;
  /** Writes and deletions that the writer has done. */
  writes: number;
  /**
   * Writes and deletions that the writer failed to do: at once for write-through, and after all retries for
   * write-behind.
   */
  writeFailures: number;
  /** How many times a queued write or deletion was tried again after a failure. */
  writeRetries: number;
  /** Writes behind that are not done yet. */
  writerQueueLength: number;
  /** The figures of the entries that are kept as ordinary objects. */
  heap: TierStatistics;
  /** The figures of the entries in Buffers outside the heap. They are 0 without that tier. */
  offHeap: TierStatistics;
  /** The figures of the disk tier. They are 0 without that tier. */
  disk: TierStatistics & {
    /** File operations that failed, and records that were found damaged. */
    errors: number;
  };
}

/**
 * What `getStatistics()` returns: the `CacheStatistics`, with the methods of Ehcache 2.10 and 2.6. The methods are not
 * enumerable, so it is still plain data.
 */
export interface StatisticsGateway extends CacheStatistics {
  /** The name of the cache that the figures are from. */
  getAssociatedCacheName(): string;
  /** The same as `hits`. */
  cacheHitCount(): number;
  /** The same as `misses`. */
  cacheMissCount(): number;
  /** Misses that found an expired entry, which the sweep had not yet dropped. */
  cacheMissExpiredCount(): number;
  /** Misses that found no entry at all, not even an expired one. */
  cacheMissNotFoundCount(): number;
  /** The same as `hitRatio`. */
  cacheHitRatio(): number;
  /** The sum of `puts` and `updates`. */
  cachePutCount(): number;
  /** The same as `puts`. */
  cachePutAddedCount(): number;
  /** The same as `updates`. */
  cachePutUpdatedCount(): number;
  /** The same as `removals`. */
  cacheRemoveCount(): number;
  /** The same as `evictions`. */
  cacheEvictedCount(): number;
  /** The same as `expirations`. */
  cacheExpiredCount(): number;
  /** The same as `heap.hits`. */
  localHeapHitCount(): number;
  /** Reads that the heap did not answer. */
  localHeapMissCount(): number;
  /** The same as `offHeap.hits`. */
  localOffHeapHitCount(): number;
  /** Reads that got to off-heap memory, and that it did not answer; 0 without that tier. */
  localOffHeapMissCount(): number;
  /** The same as `disk.hits`. */
  localDiskHitCount(): number;
  /** Reads that got to the disk, and that it did not answer; 0 without that tier. */
  localDiskMissCount(): number;
  /** The number of entries on all tiers, each counted once. In a clustered cache, of the near copies. */
  getSize(): number;
  /** The same as `heap.entries`. */
  getLocalHeapSize(): number;
  /** The same as `offHeap.entries`. */
  getLocalOffHeapSize(): number;
  /** The same as `disk.entries`. */
  getLocalDiskSize(): number;
  /** `heap.bytes` or, in a cache that does not weigh its writes, `calculateInMemorySize()` as of the first call. */
  getLocalHeapSizeInBytes(): number;
  /** The same as `offHeap.bytes`. */
  getLocalOffHeapSizeInBytes(): number;
  /** The same as `disk.bytes`. */
  getLocalDiskSizeInBytes(): number;
  /** The same as `writerQueueLength`. */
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
