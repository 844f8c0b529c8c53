import type { CacheConfiguration } from '../config/cache-configuration';
import { ownBytes, poolBytes, type PoolName } from '../config/effective';
import { isPinned, type TierName, tiersOf } from '../config/tiers';
import type { Weigher } from '../core/plug-ins';
import type { PolicyChoice } from '../store/policies/index';
import type { StoreLayout, StoreSettings } from '../store/store-options';
import type { Pool, SharedPools } from '../store/tiers/pool';
import type { TierLimits } from '../store/tiers/tier';
import type { Weighing } from '../store/value-handler';

const DEFAULT_MAX_DEPTH = 1000;
/** Offsets in a segment have 32 bits. */
const MAX_SPOOL_MB = 1024;

export function layoutOf(configuration: CacheConfiguration): StoreLayout {
  const isSynchronous = configuration.settings.persistence?.synchronousWrites === true;
  return {
    name: configuration.getName()!,
    persistence: !configuration.isDiskPersistent() ? 'none' : isSynchronous ? 'synchronous' : 'buffered',
    spoolBytes: Math.min(configuration.getDiskSpoolBufferSizeMB(), MAX_SPOOL_MB) * 1024 * 1024,
    advisor: configuration.advisor ?? undefined,
  };
}

/** `weigher` is the manager's. */
export function storeSettingsOf(
  configuration: CacheConfiguration,
  pools: SharedPools,
  weigher?: Weigher,
): StoreSettings {
  const limitsOf = (tier: TierName, entries: number, setting: PoolName): TierLimits | undefined => {
    if (!tiersOf(configuration).includes(tier)) return undefined;
    if (isPinned(configuration, tier)) return { entries: Infinity, bytes: Infinity };
    return { entries: entries || Infinity, bytes: bytesOf(configuration, setting, pools[tier]) };
  };
  const heap = limitsOf('heap', configuration.getMaxEntriesLocalHeap(), 'maxBytesLocalHeap')!;
  const isWeighed = heap.bytes !== Infinity || configuration.getWeigher() !== null;
  const measuring = weighingOf(configuration, heap, weigher);
  return {
    lifespan: {
      timeToLiveSeconds: configuration.getTimeToLiveSeconds(),
      timeToIdleSeconds: configuration.getTimeToIdleSeconds(),
      expiresAt: Infinity,
    },
    staleMillis: configuration.getStaleIfErrorSeconds() * 1000,
    policy: configuration.customPolicy ?? (configuration.getMemoryStoreEvictionPolicy() as PolicyChoice),
    weighing: isWeighed ? measuring : undefined,
    measuring,
    heap,
    offHeap: limitsOf('offHeap', 0, 'maxBytesLocalOffHeap'),
    disk: limitsOf('disk', configuration.getMaxEntriesLocalDisk(), 'maxBytesLocalDisk'),
    longestSweepPauseMillis: configuration.getDiskExpiryThreadIntervalSeconds() * 1000,
  };
}

function bytesOf({ settings, owner }: CacheConfiguration, setting: PoolName, shared: Pool): number | Pool {
  return ownBytes(settings, owner!.settings, setting) || (poolBytes(owner!.settings, setting) > 0 ? shared : Infinity);
}

function weighingOf(configuration: CacheConfiguration, heap: TierLimits, weigher: Weigher | undefined): Weighing {
  // These promise to keep their entries, and must not drop one below the heap for the sake of the heap's limit.
  const keepsEntries = configuration.isDiskPersistent() || configuration.getPinningConfiguration()?.store !== undefined;
  const policy = configuration.settings.sizeOfPolicy ?? configuration.owner!.settings.sizeOfPolicy;
  return {
    weigher: configuration.getWeigher() ?? weigher,
    tagsOf: heap.bytes === Infinity ? 'no entry' : keepsEntries ? 'entries on the heap' : 'all entries',
    maxDepth: policy?.maxDepth ?? DEFAULT_MAX_DEPTH,
    aborts: policy?.maxDepthExceededBehavior === 'abort',
  };
}
