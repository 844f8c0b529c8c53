// Which tiers a cache's settings give it.
import type { CacheConfiguration } from './cache-configuration';
import { hasOffHeapSize } from './effective';

export type TierName = 'heap' | 'offHeap' | 'disk';

/** From the top. */
export function tiersOf(configuration: CacheConfiguration): TierName[] {
  const tiers: TierName[] = ['heap'];
  const { settings, owner } = configuration;
  if (configuration.isOverflowToOffHeap() && hasOffHeapSize(settings, owner!.settings)) tiers.push('offHeap');
  if (configuration.isOverflowToDisk() || configuration.isDiskPersistent()) tiers.push('disk');
  return tiers;
}

/** `inCache` pins entries to the lowest tier. A persistent disk holds whatever is pinned above it. */
export function isPinned(configuration: CacheConfiguration, tier: TierName): boolean {
  const store = configuration.getPinningConfiguration()?.store;
  if (store === undefined) return false;
  if (tier === 'disk' && configuration.isDiskPersistent()) return true;
  return tier === (store === 'inCache' ? tiersOf(configuration).at(-1) : 'heap');
}
