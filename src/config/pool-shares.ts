import { ownBytes, poolBytes, type PoolName, POOLS } from './effective';
import type { CacheSettings, ManagerSettings } from './generated/settings';

interface Holder {
  readonly settings: CacheSettings;
}

/** How much of a manager's pools its caches have set aside, as running totals, so that no one cache's change adds all up. */
export class PoolShares {
  /** In the order of `POOLS`. */
  readonly #totals = POOLS.map(() => 0);
  readonly #byCache = new Map<Holder, number[]>();

  /** It holds for as long as `manager` is the manager's settings. */
  constructor(
    readonly manager: ManagerSettings,
    caches: Iterable<Holder>,
  ) {
    for (const cache of caches) this.count(cache);
  }

  /** For a cache that is new, or has other settings. */
  count(cache: Holder): void {
    this.forget(cache);
    const { manager } = this;
    // One that is too large is refused anyway, and must not cost the total its precision.
    const shares = POOLS.map((pool) => Math.min(ownBytes(cache.settings, manager, pool), poolBytes(manager, pool) + 1));
    this.#byCache.set(cache, shares);
    shares.forEach((share, index) => (this.#totals[index] += share));
  }

  forget(cache: Holder): void {
    this.#byCache.get(cache)?.forEach((share, index) => (this.#totals[index] -= share));
    this.#byCache.delete(cache);
  }

  /** Negative if the caches ask for too much. No pool is no limit. */
  left(pool: PoolName): number {
    const bytes = poolBytes(this.manager, pool);
    return bytes === 0 ? Infinity : bytes - this.#totals[POOLS.indexOf(pool)];
  }
}
