/** The figures of one tier. */
export interface TierStatistics {
  /** Reads that this tier answered. */
  hits: number;
  entries: number;
  /** What the entries take. On the heap it is an estimate, made only under a limit in bytes, and otherwise 0. */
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
