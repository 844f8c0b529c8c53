import { show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { IllegalArgumentException } from '../../core/errors';
import { checkCache, type UntypedCache } from '../any-cache';
import { CacheSection, checkLifetime } from '../cache-section';

/** Apollo's `KeyValueCache` over any cache: `new ApolloServer({ cache: new EhcacheKeyValueCache(cache) })`. */
export class EhcacheKeyValueCache<V = string> {
  readonly #section: CacheSection<V>;

  /** Keeps Apollo's entries in `cache`, which may be local or clustered. */
  constructor(cache: UntypedCache) {
    checkCache('EhcacheKeyValueCache', cache);
    this.#section = new CacheSection(cache);
  }

  /** The value, or undefined on a miss. */
  get(key: string): Promise<V | undefined> {
    return this.#section.get(key);
  }

  /**
   * Stores a value for `ttl` seconds. Without a `ttl`, the entry has the cache's lifetimes. With null, 0 or `Infinity`
   * it never expires. A negative one is over already, so the key is removed.
   */
  async set(key: string, value: V, options?: { ttl?: number | null }): Promise<void> {
    // Other properties pass, since Apollo's data sources hand on options that are meant for other stores.
    if (options !== undefined && typeof options !== 'object') {
      throw new IllegalArgumentException(`Options must be an object, such as { ttl: 60 }; got ${show(options)}.`);
    }
    const ttl = options?.ttl;
    const seconds = ttl === undefined ? undefined : checkLifetime('ttl', 'seconds', ttl ?? 0) || Infinity;
    return this.#section.put(key, value, seconds);
  }

  /** Removes the key, and resolves to whether it was there. */
  delete(key: string): Promise<boolean> {
    return this.#section.remove(key);
  }
}

brand({ EhcacheKeyValueCache });
