// The JSON that the API answers with. The page is compiled against these types too, so they name nothing of Node's.
import type { CacheStatistics } from '../core/statistics';

/** How full one tier is. A limit of null is none. */
export interface TierUsage {
  tier: 'heap' | 'offHeap' | 'disk';
  entries: number;
  maxEntries: number | null;
  /** Null on a heap whose entries are not weighed. */
  bytes: number | null;
  maxBytes: number | null;
  /** Whether `maxBytes` is that of a pool, which other caches draw on too. */
  isPooled: boolean;
}

/** What happened in one interval. */
export interface Sample {
  /** The end of the interval, in epoch milliseconds. */
  time: number;
  /** Null if nothing was read. */
  hitRatio: number | null;
  evictions: number;
  /** Null if no load ended. */
  averageLoadMillis: number | null;
}

/** A cache in the list of all. */
export interface CacheSummary {
  name: string;
  decorators: string[];
  isClustered: boolean;
  statistics: CacheStatistics;
  tiers: TierUsage[];
  /** Those of the latest samples, oldest first. */
  recentHitRatios: (number | null)[];
}

/** The value of a setting. Sizes are in bytes. */
export type SettingValue = string | number | boolean;

/** A cache that was asked for by name. */
export interface CacheDetail extends CacheSummary {
  /** Oldest first. */
  history: Sample[];
  /** The effective values of the settings that can change in this cache while it runs. */
  settings: Record<string, SettingValue>;
  isFrozen: boolean;
}

/** A manager and all its caches. */
export interface Overview {
  manager: string;
  isReadOnly: boolean;
  /** What `memoryStoreEvictionPolicy` can be set to. */
  policies: readonly string[];
  caches: CacheSummary[];
}
