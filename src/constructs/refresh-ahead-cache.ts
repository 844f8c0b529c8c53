import { loadingOf } from '../cache/async-cache';
import type { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import { loadersOf } from '../cache/loading-context';
import { checkAmount, checkBoolean, checkCount, checkOptions } from '../core/arguments';
import { type AsyncContext, withoutCaller } from '../core/async-context';
import { inMicrotask } from '../core/clock';
import { brand } from '../core/copies';
import type { Element } from '../core/element';
import { KeyMap } from '../core/key-map';
import { idOf, type KeyId } from '../core/keys';
import { Status } from '../core/status';
import type { Hit } from '../loading/load-coordinator';
import { LoadKey } from '../loading/load-key';
import { NO_OPTIONS } from '../loading/load-options';
import { EhcacheDecoratorAdapter } from './ehcache-decorator-adapter';

/** When a `RefreshAheadCache` reloads entries, and how many at a time. */
export interface RefreshAheadCacheOptions {
  /** A hit on an entry this old queues a reload. */
  timeToRefreshSeconds: number;
  /** The most keys that wait for a reload. Past it, the oldest request is dropped. */
  maximumBacklogItems: number;
  /** How many batches load side by side. Default: 1. */
  numberOfThreads?: number;
  /** The most keys in one `loadAll`. Default: 100. */
  batchSize?: number;
  /** Whether an entry that the loaders no longer find is removed. Default: false. */
  evictOnLoadMiss?: boolean;
  /** A name of its own, for `manager.addDecoratedCache`. */
  name?: string;
}

export const REFRESH_AHEAD_OPTIONS = [
  'timeToRefreshSeconds',
  'maximumBacklogItems',
  'numberOfThreads',
  'batchSize',
  'evictOnLoadMiss',
  'name',
];

/**
 * Keeps entries that are read from growing old: a hit on one that is due is answered at once, and the cache's loaders
 * reload it in the background. A miss loads nothing.
 */
export class RefreshAheadCache<K = unknown, V = unknown> extends EhcacheDecoratorAdapter<K, V> {
  readonly #settings: Required<Omit<RefreshAheadCacheOptions, 'name'>>;
  /** Each key with the context of the read that asked for its reload. */
  readonly #backlog = new KeyMap<KeyId, [LoadKey, AsyncContext]>();
  #workers = 0;

  /** Wraps a local cache, whose registered loaders do the reloading. */
  constructor(cache: Cache<K, V>, options: RefreshAheadCacheOptions);
  /** Wraps a synchronous decorator. The loaders that are registered with its cache do the reloading. */
  constructor(cache: Ehcache<K, V>, options: RefreshAheadCacheOptions);
  constructor(cache: Ehcache<K, V>, options: RefreshAheadCacheOptions) {
    checkOptions(options, REFRESH_AHEAD_OPTIONS);
    super(cache, options.name);
    this.#settings = {
      timeToRefreshSeconds: checkAmount('timeToRefreshSeconds', options.timeToRefreshSeconds),
      maximumBacklogItems: checkCount('maximumBacklogItems', options.maximumBacklogItems),
      numberOfThreads: checkCount('numberOfThreads', options.numberOfThreads ?? 1),
      batchSize: checkCount('batchSize', options.batchSize ?? 100),
      evictOnLoadMiss: checkBoolean('evictOnLoadMiss', options.evictOnLoadMiss ?? false),
    };
  }

  /** A snapshot of the entry, or null on a miss. If the entry is due, this also queues its reload. */
  override get(key: K): Element<K, V> | null {
    const element = super.get(key);
    if (this.#isDue(key, element)) this.#enqueue(key, loadingOf(this).coordinator.contextForRefresh());
    return element;
  }

  /** Reads each key, and queues a reload of the entries that are due. In the Map, a key that missed has null. */
  override getAll(keys: Iterable<K>): Map<K, Element<K, V> | null> {
    const elements = super.getAll(keys);
    let context: AsyncContext | undefined;
    for (const [key, element] of elements)
      if (this.#isDue(key, element)) this.#enqueue(key, (context ??= loadingOf(this).coordinator.contextForRefresh()));
    return elements;
  }

  #isDue(key: K, element: Element<K, V> | null): boolean {
    if (element === null) return false;
    const { coordinator, target } = loadingOf(this);
    return coordinator.isDue(target, idOf(key), element, this.#settings.timeToRefreshSeconds);
  }

  #enqueue(key: K, context: AsyncContext): void {
    const [backlog, id] = [this.#backlog, idOf(key)];
    if (!backlog.has(id)) backlog.set(id, [new LoadKey(key), context]);
    if (backlog.size > this.#settings.maximumBacklogItems) backlog.delete(backlog.keys().next().value!);
    if (this.#workers >= this.#settings.numberOfThreads) return;
    this.#workers++;
    const { log } = loadingOf(this);
    // A moment later, so that keys that are read together share a batch.
    withoutCaller(() => inMicrotask(() => log.guard('Refreshing ahead', () => this.#work())));
  }

  async #work(): Promise<void> {
    const removesOn = this.#settings.evictOnLoadMiss ? (['not found'] as const) : [];
    try {
      while (this.#backlog.size > 0 && this.getStatus() === Status.STATUS_ALIVE) {
        const context = loadingOf(this);
        const [hits, loaders] = [this.#takeBatch(), loadersOf(context)];
        const request = { target: context.target, loaders, options: NO_OPTIONS, removesOn };
        if (loaders.length > 0) await context.coordinator.refreshEach(request, hits);
      }
    } finally {
      this.#workers--;
    }
  }

  /** An entry that was written or removed while it waited is passed over. */
  #takeBatch(): Hit[] {
    const hits: Hit[] = [];
    for (const [id, [loadKey, context]] of this.#backlog) {
      if (hits.length === this.#settings.batchSize) break;
      this.#backlog.delete(id);
      const key = loadKey.copy() as K;
      const element = context.runInAsyncScope(() => this.getQuiet(key));
      if (this.#isDue(key, element)) hits.push([loadKey, element!, context]);
    }
    return hits;
  }
}

brand({ RefreshAheadCache });
