import type { CacheConfiguration } from '../config/cache-configuration';
import type { StoreLayout, StoreTuning } from '../store/compound-store';
import type { PolicyChoice } from '../store/policies';

export function layoutOf(configuration: CacheConfiguration): StoreLayout {
  return {
    name: configuration.getName()!,
    disk: hasDisk(configuration) ? 'temporary' : 'none',
    spoolBytes: configuration.getDiskSpoolBufferSizeMB() * 1024 * 1024,
  };
}

export function tuningOf(configuration: CacheConfiguration): StoreTuning {
  const isDiskPinned = configuration.getPinningConfiguration()?.store === 'inCache';
  return {
    lifespan: {
      timeToLiveSeconds: configuration.getTimeToLiveSeconds(),
      timeToIdleSeconds: configuration.getTimeToIdleSeconds(),
      expiresAt: Infinity,
    },
    policy: configuration.customPolicy ?? (configuration.getMemoryStoreEvictionPolicy() as PolicyChoice),
    heap: { entries: limit(configuration.getMaxEntriesLocalHeap(), isHeapPinned(configuration)) },
    disk: { entries: limit(configuration.getMaxEntriesLocalDisk(), isDiskPinned) },
    longestSweepPauseMillis: configuration.getDiskExpiryThreadIntervalSeconds() * 1000,
  };
}

/** `inCache` pins entries to the lowest tier, which may be the heap. */
export function isHeapPinned(configuration: CacheConfiguration): boolean {
  const store = configuration.getPinningConfiguration()?.store;
  return store !== undefined && (store !== 'inCache' || !hasDisk(configuration));
}

function hasDisk(configuration: CacheConfiguration): boolean {
  return configuration.isOverflowToDisk() || configuration.isDiskPersistent();
}

function limit(configured: number, isPinned: boolean): number {
  return configured === 0 || isPinned ? Infinity : configured;
}
