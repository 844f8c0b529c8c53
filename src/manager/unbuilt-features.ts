// Settings that are accepted, but whose feature does not exist yet. Each is warned of once for a manager, by name.
import { isClustered } from '../config/effective';
import type { CacheSettings, FactorySettings, ManagerSettings } from '../config/generated/settings';
import type { Log } from '../core/logger';
import type { ClassResolver } from './class-resolver';

const NOT_SHARED = 'caches run in this process alone, and are not shared';
const NO_EFFECT = 'it has no effect';

export class UnbuiltFeatures {
  constructor(
    private readonly classes: ClassResolver,
    private readonly log: Log,
  ) {}

  checkOptions(options: { watch?: unknown; redis?: unknown }): void {
    if (options.watch) this.#warn('The watch option', NO_EFFECT);
    if (options.redis) this.#warn('The redis option', NOT_SHARED);
  }

  checkManager(manager: ManagerSettings): void {
    if (manager.managementRESTService?.enabled) this.#warn('<managementRESTService>', 'no server is started');
    if (manager.terracottaConfig !== undefined) this.#warn('<terracottaConfig>', NOT_SHARED);
    if (hasClass(manager.cacheManagerPeerProviderFactory)) this.#warn('<cacheManagerPeerProviderFactory>', NOT_SHARED);
    if (hasClass(manager.cacheManagerPeerListenerFactory)) this.#warn('<cacheManagerPeerListenerFactory>', NOT_SHARED);
  }

  checkCache(cache: CacheSettings): void {
    const warn = (setting: string, consequence: string): void => this.#warn(setting, consequence, cache.name);
    if (isClustered(cache))
      warn(cache.terracotta ? '<terracotta>' : '<persistence strategy="distributed">', NOT_SHARED);
    if (cache.maxEntriesInCache) warn('maxEntriesInCache', NO_EFFECT);
    for (const { class: name = '' } of [
      ...(cache.cacheEventListenerFactory ?? []),
      cache.bootstrapCacheLoaderFactory ?? {},
    ]) {
      if (this.classes.builtIn(name) === 'replication') warn(`Replication by ${name}`, NOT_SHARED);
    }
  }

  #warn(setting: string, consequence: string, cache?: string): void {
    const where = cache === undefined ? '' : ` (first in cache "${cache}")`;
    this.log.warnOnce(setting, `${setting}${where} is not supported yet: ${consequence}.`);
  }
}

function hasClass(factories: FactorySettings | FactorySettings[] | undefined): boolean {
  return [factories ?? []].flat().some((factory) => factory.class);
}
