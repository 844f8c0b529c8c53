import { keepingTimesOf } from '../cache/api/write-arguments';
import { checkIsLocal, hooksOf, loadingOf } from '../cache/async-cache';
import type { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import { checkMethods, checkOptions, listOf } from '../core/arguments';
import { brand } from '../core/copies';
import { Deadline, DEFAULT_MAX_LOCK_MILLIS } from '../core/deadline';
import type { Element } from '../core/element';
import { CacheException } from '../core/errors';
import { idOf } from '../core/keys';
import type { UpdatingCacheEntryFactory } from '../core/plug-ins';
import { LoadKey } from '../loading/load-key';
import { BLOCKING_OPTIONS, type BlockingCacheOptions } from './blocking-cache';
import { SelfPopulatingCache } from './self-populating-cache';

/**
 * A `SelfPopulatingCache` whose factory may change the value in place at every hit. The updates of a key run one at a
 * time, and do not start its lifetime again. One that fails is logged, and the reader gets the value as it is.
 */
export class UpdatingSelfPopulatingCache<K = unknown, V = unknown> extends SelfPopulatingCache<K, V> {
  readonly #factory: UpdatingCacheEntryFactory<K, V>;
  readonly #maxLockMillis: number;

  /** Wraps a local cache. `factory` loads a value on a miss, and updates it on a hit. */
  constructor(cache: Cache<K, V>, factory: UpdatingCacheEntryFactory<K, V>, options?: BlockingCacheOptions);
  /** Wraps a decorator or an asynchronous view of a local cache. A clustered cache is refused. */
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
    checkIsLocal(this.underlyingCache, 'An UpdatingSelfPopulatingCache');
    this.#factory = factory;
    this.#maxLockMillis = options.maxLockMillis ?? DEFAULT_MAX_LOCK_MILLIS;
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
    const { holds, coordinator } = loadingOf(this);
    const [loadKey, deadline] = [new LoadKey(key), new Deadline(this.getName(), this.getTimeoutMillis())];
    const lock = await holds.acquire(loadKey.id, { maxLockMillis: this.#maxLockMillis }, deadline);
    try {
      const found = this.underlyingCache.get(loadKey.copy() as K);
      if (found !== null) return await this.#update(loadKey, found);
      return coordinator.load(this.request, loadKey) as Promise<Element<K, V> | null>;
    } finally {
      lock.release();
    }
  }

  /** As a load, so that it is bounded in time, and not stored if a write or removal has overtaken it. */
  async #update(loadKey: LoadKey, element: Element<K, V>): Promise<Element<K, V>> {
    const source = this.underlyingCache;
    const { singleFlight, coordinator, pendingWrites, errors } = loadingOf(this);
    const [key, { id }, since] = [loadKey.copy() as K, loadKey, errors.throws];
    const updated = singleFlight.join(id, {
      target: {},
      tags: element.getTags(),
      timeoutMillis: coordinator.timeoutFor(this.#maxLockMillis),
      load: async (context) => (
        await this.#factory.updateEntryValue(loadKey.copy() as K, element.value, context),
        element
      ),
      commit() {
        if (!source.has(key) || pendingWrites.isWritingThrough(id)) return;
        source.putQuiet(key, hooksOf(source).values.isolate(element.value) as V, keepingTimesOf(element));
      },
    });
    await updated.catch((error) => errors.reportLoadFailure('An update', key, error, since));
    return element;
  }
}

brand({ UpdatingSelfPopulatingCache });
