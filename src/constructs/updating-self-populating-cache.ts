import type { AsyncEhcache } from '../cache/async-ehcache';
import type { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import { loadThrough, loadTimeoutOf } from '../loading/load-coordinator';
import { Deadline } from '../core/deadline';
import { operationsOf } from '../cache/operations-registry';
import { checkIsNotClustered } from '../cache/sharing';
import { keepingTimesOf } from '../engine/mutation';
import { checkMethods, checkOptions, listOf } from '../core/arguments';
import type { Element } from '../core/element';
import { CacheException } from '../core/errors';
import { idOf } from '../core/keys';
import type { UpdatingCacheEntryFactory } from '../core/plug-ins';
import { BLOCKING_OPTIONS, type BlockingCacheOptions } from './blocking-cache';
import { SelfPopulatingCache } from './self-populating-cache';

/**
 * A `SelfPopulatingCache` whose factory may change the value in place at every hit. The updates of a key run one at a
 * time, and do not start its lifetime again. One that fails is logged, and the reader gets the value as it is.
 */
export class UpdatingSelfPopulatingCache<K = unknown, V = unknown> extends SelfPopulatingCache<K, V> {
  readonly #factory: UpdatingCacheEntryFactory<K, V>;

  constructor(cache: Cache<K, V>, factory: UpdatingCacheEntryFactory<K, V>, options?: BlockingCacheOptions);
  constructor(
    cache: Ehcache<K, V> | AsyncEhcache<K, V>,
    factory: UpdatingCacheEntryFactory<K, V>,
    options?: BlockingCacheOptions,
  );
  constructor(
    cache: Ehcache<K, V> | AsyncEhcache<K, V>,
    factory: UpdatingCacheEntryFactory<K, V>,
    options: BlockingCacheOptions = {},
  ) {
    checkOptions(options, BLOCKING_OPTIONS);
    checkMethods('An updating factory', factory, ['updateEntryValue']);
    super(cache, factory, options);
    checkIsNotClustered(this.underlyingCache, 'An UpdatingSelfPopulatingCache');
    this.#factory = factory;
  }

  /** `get` for each key, side by side; null where the factory finds nothing. */
  override async getAll(keys: Iterable<K>): Promise<Map<K, Element<K, V> | null>> {
    const all = listOf('The keys', keys);
    all.forEach(idOf);
    return new Map(await Promise.all(all.map(async (key) => [key, await this.read(key)] as const)));
  }

  /** Always rejects, as in Ehcache: every read brings the value up to date. */
  override async refresh(): Promise<never> {
    throw new CacheException('An UpdatingSelfPopulatingCache is not refreshed: every read updates the value.');
  }

  /** @internal */
  protected override async read(key: K): Promise<Element<K, V> | null> {
    const deadline = new Deadline(this.getName(), this.getTimeoutMillis());
    const lease = await operationsOf(this.underlyingCache).holds.acquire(idOf(key), this.claim, deadline);
    try {
      const found = this.underlyingCache.get(key);
      return found === null ? loadThrough(this.request, key) : await this.#update(key, found);
    } finally {
      lease.release();
    }
  }

  /** As a flight, so that it is bounded in time, and not stored if a write or removal has overtaken it. */
  async #update(key: K, element: Element<K, V>): Promise<Element<K, V>> {
    const source = this.underlyingCache;
    const operations = operationsOf(source);
    const id = idOf(key);
    const updated = operations.flights.join(id, {
      via: {},
      tags: element.getTags(),
      timeoutMillis: loadTimeoutOf(source, this.claim.maxLockMillis),
      load: async (context) => (await this.#factory.updateEntryValue(key, element.value, context), element),
      land() {
        if (!source.has(key) || operations.writing.isWritingThrough(id)) return;
        source.putQuiet(key, element.value, keepingTimesOf(element));
      },
    });
    await updated.catch((error) => operations.reportLoadFailure('An update', key, error));
    return element;
  }
}
