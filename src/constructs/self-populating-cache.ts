import { readAll } from '../cache/api/loads';
import { loadingOf } from '../cache/async-cache';
import type { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import { loadersOf } from '../cache/loading-context';
import { checkBoolean, checkOptions, isPromiseLike } from '../core/arguments';
import { brand } from '../core/copies';
import { Element } from '../core/element';
import type { CacheEntryFactory, Loader } from '../core/plug-ins';
import type { LoadRequest } from '../loading/load-coordinator';
import { LoadKey } from '../loading/load-key';
import {
  checkLoadOptions,
  FRESHNESS_OPTIONS,
  type FreshnessOptions,
  type LoadOptions,
  ORIGIN_OPTIONS,
  type OriginOptions,
} from '../loading/load-options';
import { checkLoader } from '../loading/loader-chain';
import { BLOCKING_OPTIONS, BlockingCache, type BlockingCacheOptions } from './blocking-cache';

/** How long the callers of a `SelfPopulatingCache` wait, how it loads, and how it keeps entries fresh. */
export interface SelfPopulatingCacheOptions extends BlockingCacheOptions, FreshnessOptions, OriginOptions {}

export const SELF_POPULATING_OPTIONS = [...BLOCKING_OPTIONS, ...FRESHNESS_OPTIONS, ...ORIGIN_OPTIONS];

/** A cache that fills itself: a miss runs its loader, once however many callers ask. */
export class SelfPopulatingCache<K = unknown, V = unknown> extends BlockingCache<K, V> {
  readonly #loader: Loader<K, V> | null;
  readonly #options: LoadOptions;

  /** Wraps a plain cache. A `loader` of null stands for those that are registered with the cache. */
  constructor(
    cache: Cache<K, V>,
    loader: Loader<K, V> | CacheEntryFactory<K, V> | null,
    options?: SelfPopulatingCacheOptions,
  );
  /** Wraps a decorated or clustered cache. A `loader` of null stands for those that are registered with the cache. */
  constructor(
    cache: Ehcache<K, V> | AsyncEhcache<K, V>,
    loader: Loader<K, V> | CacheEntryFactory<K, V> | null,
    options?: SelfPopulatingCacheOptions,
  );
  constructor(
    cache: Ehcache<K, V> | AsyncEhcache<K, V>,
    loader: Loader<K, V> | CacheEntryFactory<K, V> | null,
    options: SelfPopulatingCacheOptions = {},
  ) {
    checkOptions(options, SELF_POPULATING_OPTIONS);
    const { name, timeoutMillis, ...loading } = options;
    super(cache, { name, timeoutMillis, maxLockMillis: options.maxLockMillis });
    this.#loader = isEntryFactory(loader) ? loader.createEntry.bind(loader) : loader;
    if (this.#loader !== null) checkLoader(this.#loader);
    this.#options = checkLoadOptions(loading);
  }

  /** The entry, loaded on a miss. If the loader finds nothing, nothing is stored and the element's value is null. */
  override async get(key: K): Promise<Element<K, V>> {
    return (await this.read(key)) ?? new Element(key, null as V);
  }

  /** The value, loaded on a miss; undefined if the loader finds nothing. */
  override async getValue(key: K): Promise<V | undefined> {
    return (await this.read(key))?.value;
  }

  /** The entries; null where the loader finds nothing. The missing ones are loaded by one `loadAll`, or side by side. */
  override async getAll(keys: Iterable<K>): Promise<Map<K, Element<K, V> | null>> {
    return readAll(loadingOf(this).coordinator, this.request, keys) as Promise<Map<K, Element<K, V> | null>>;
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
    const { target } = loadingOf(this);
    const keys = this.underlyingCache.getKeys();
    for (const key of isPromiseLike(keys) ? await keys : keys) {
      const isLive = target.has(new LoadKey(key));
      if (!(isPromiseLike(isLive) ? await isLive : isLive)) continue;
      await this.#reload(key, first !== false).catch((error) => (failures[0] = error as unknown));
    }
    if (failures.length > 0) throw failures[0];
  }

  /** @internal */
  protected read(key: K): Promise<Element<K, V> | null> {
    return this.readThrough(this.request, key);
  }

  /** @internal As in Ehcache, listeners hear of a load that came to nothing as a removal. */
  protected get request(): LoadRequest {
    const context = loadingOf(this);
    const loaders = this.#loader === null ? loadersOf(context) : [this.#loader as Loader<unknown, unknown>];
    return { target: context.target, loaders, options: this.#options, removesOn: ['not found', 'failure'] };
  }

  #reload(key: K, isQuiet: boolean): Promise<Element<K, V> | null> {
    const request: LoadRequest = { ...this.request, isReload: true, isQuiet, removesOn: ['not found'] };
    return loadingOf(this).coordinator.load(request, new LoadKey(key)) as Promise<Element<K, V> | null>;
  }
}

brand({ SelfPopulatingCache });

function isEntryFactory<K, V>(candidate: unknown): candidate is CacheEntryFactory<K, V> {
  return typeof (candidate as Partial<CacheEntryFactory<K, V>> | null | undefined)?.createEntry === 'function';
}
