import type { AsyncEhcache } from '../cache/async-ehcache';
import type { Ehcache } from '../cache/ehcache';
import { checkLoadArguments } from '../cache/load-through';
import { checkBoolean, listOf } from '../core/arguments';
import { Element } from '../core/element';
import { idOf } from '../core/keys';
import type { Loader } from '../core/plug-ins';
import { BlockingCache, type BlockingCacheOptions } from './blocking-cache';

/** A cache that fills itself: a miss runs its loader, once however many callers ask. */
export class SelfPopulatingCache<K = unknown, V = unknown> extends BlockingCache<K, V> {
  readonly #loader: Loader<K, V>;

  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>, loader: Loader<K, V>, options?: BlockingCacheOptions) {
    super(cache, options);
    checkLoadArguments(loader, undefined);
    this.#loader = loader;
  }

  /** The entry, loaded on a miss. If the loader finds nothing, nothing is stored and the element's value is null. */
  override async get(key: K): Promise<Element<K, V>> {
    return (await this.#read(key)) ?? new Element(key, null as V);
  }

  /** The value, loaded on a miss; undefined if the loader finds nothing. */
  override async getValue(key: K): Promise<V | undefined> {
    return (await this.#read(key))?.value;
  }

  /** The entries, with the missing ones loaded side by side; null where the loader finds nothing. */
  override async getAll(keys: Iterable<K>): Promise<Map<K, Element<K, V> | null>> {
    const all = listOf('The keys', keys);
    all.forEach(idOf);
    return new Map(await Promise.all(all.map(async (key) => [key, await this.#read(key)] as const)));
  }

  /**
   * Reloads every live entry, one after another, while readers are served the old values. It carries on past a failure
   * and then throws the last one. An entry that the loader no longer finds is removed. Unless `quiet` is false, there
   * are no events.
   */
  refresh(quiet?: boolean): Promise<void>;
  /** Reloads one key, or loads it if it is absent. For a key that is a boolean, `quiet` must be given. */
  refresh(key: K, quiet?: boolean): Promise<Element<K, V> | null>;
  async refresh(first?: K | boolean, second?: boolean): Promise<Element<K, V> | null | void> {
    const isOneKey = second !== undefined || (first !== undefined && typeof first !== 'boolean');
    if (isOneKey) return this.#reload(first as K, checkBoolean('quiet', second ?? true));
    const failures: unknown[] = [];
    for (const key of this.underlyingCache.getKeys()) {
      if (!this.underlyingCache.has(key)) continue;
      await this.#reload(key, first !== false).catch((error) => (failures[0] = error as unknown));
    }
    if (failures.length > 0) throw failures[0];
  }

  #read(key: K): Promise<Element<K, V> | null> {
    // As in Ehcache, listeners hear of a load that came to nothing as a removal.
    return this.readThrough(key, this.#loader, undefined, { removesOn: ['not found', 'failure'] });
  }

  #reload(key: K, isQuiet: boolean): Promise<Element<K, V> | null> {
    return this.loadNow(key, this.#loader, undefined, { isReload: true, isQuiet, removesOn: ['not found'] });
  }
}
