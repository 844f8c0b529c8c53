import { Configuration } from '../../config/configuration';
import type { ConfigurationSource } from '../../config/configuration-factory';
import { pathOf } from '../../config/read/source';
import { shared } from '../../core/copies';
import { CacheManager } from '../../manager/cache-manager';
import type { CacheManagerOptions } from '../../manager/options';
import { JCacheManager } from './cache-manager';
import type { RunTimeType } from './values';

/** Any source of a configuration, or a running manager. @inline */
type Uri = ConfigurationSource | CacheManager;

/** JSR-107's `CachingProvider`, which opens a manager for each configuration and keeps it until it is closed. */
export class CachingProvider {
  readonly #byUri = new Map<unknown, JCacheManager>();

  /**
   * The manager for a configuration: the same one for as long as it is open. Without `uri` it is over the singleton of
   * `CacheManager.create()`. The options count when the manager is made, except that `classes` always do.
   */
  getCacheManager(uri?: Uri | null, options?: CacheManagerOptions): JCacheManager {
    for (const [key, manager] of this.#byUri) if (manager.isClosed()) this.#byUri.delete(key);
    const source = uri ?? CacheManager.create(undefined, options);
    const open = this.#find(source);
    open?.unwrap().registerClasses(options?.classes);
    const manager =
      open ?? new JCacheManager(this, source instanceof CacheManager ? source : new CacheManager(source, options));
    this.#byUri.set(identityOf(source), manager);
    return manager;
  }

  /** Closes the manager for one configuration, or all. */
  async close(uri?: Uri): Promise<void> {
    const managers = uri === undefined ? [...this.#byUri.values()] : [this.#find(uri)];
    await Promise.all(managers.map(async (manager) => manager?.close()));
  }

  /** Whether an optional feature of JCache is there. It is true for the only one, `STORE_BY_REFERENCE`. */
  isSupported(feature: string): boolean {
    return feature === 'STORE_BY_REFERENCE';
  }

  #find(uri: Uri): JCacheManager | undefined {
    const identity = identityOf(uri);
    const isIt = (manager: JCacheManager): boolean => manager.unwrap() === identity || manager.getURI() === identity;
    return this.#byUri.get(identity) ?? [...this.#byUri.values()].find(isIt);
  }
}

function identityOf(uri: Uri): unknown {
  return uri instanceof CacheManager || uri instanceof Configuration ? uri : (pathOf(uri) ?? uri);
}

const provider = shared('caching provider', () => new CachingProvider());

/** The way into JCache, which gives the provider and the caches of the default manager. */
export const Caching = {
  /** The process's one provider, from which you get managers. */
  getCachingProvider(this: void): CachingProvider {
    return provider;
  },

  /** A cache of the default manager; null if there is none. */
  getCache: ((name: string, keyType?: RunTimeType, valueType?: RunTimeType) =>
    provider.getCacheManager().getCache(name, keyType, valueType)) as JCacheManager['getCache'],
};
