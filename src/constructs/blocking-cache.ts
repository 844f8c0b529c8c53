import type { AsyncEhcache } from '../cache/async-ehcache';
import type { Cache } from '../cache/cache';
import type { Ehcache, SureLoader } from '../cache/ehcache';
import { checkLoadOptions, type LoadOptions } from '../loading/load-options';
import { type LoadRequest, loadThrough } from '../loading/load-coordinator';
import { checkLoader } from '../loading/loader-chain';
import { refreshIfDue } from '../loading/refresh-backoff';
import type { Claim, Lease } from '../backend/key-locks';
import { DEFAULT_MAX_LOCK_MILLIS, Deadline } from '../core/deadline';
import { operationsOf } from '../cache/operations-registry';
import { type SharedReading, sharingOf } from '../cache/sharing';
import { writeFrom } from '../engine/mutation';
import { checkAmount, checkOptions } from '../core/arguments';
import { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import { CacheException, IllegalArgumentException } from '../core/errors';
import { idOf } from '../core/keys';
import type { Loader } from '../core/plug-ins';
import { AsyncCache } from './async-cache';

/** The options of a `BlockingCache`. */
export interface BlockingCacheOptions {
  /** How long a caller waits for another's hold or load before it gets `LockTimeoutException`. Default: 0, for ever. */
  timeoutMillis?: number;
  /** How long a key may be held, or a load may run, before it is taken away; 0 is for ever. Default: 60,000. */
  maxLockMillis?: number;
  /** A name of its own, for `manager.addDecoratedCache`. */
  name?: string;
}

export const BLOCKING_OPTIONS = ['timeoutMillis', 'maxLockMillis', 'name'];

/**
 * Stops stampedes: of all callers who miss a key, one fetches the value and the others wait for it, in order. Other keys
 * never wait. `getOrLoad` is the safe form. With bare `get`, the caller who is given a miss holds the key, and must `put`
 * or `release` it.
 */
export class BlockingCache<K = unknown, V = unknown> extends AsyncCache<K, V> {
  #timeoutMillis: number;
  /** @internal */
  protected readonly claim: Claim;
  /** @internal For a clustered cache, whose holds and loads are leases in Redis. */
  protected readonly shared: SharedReading | undefined;

  // Without the first form, TypeScript takes the values of a nested `requireCache(name)` to be `null | undefined`.
  constructor(cache: Cache<K, V>, options?: BlockingCacheOptions);
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>, options?: BlockingCacheOptions);
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>, options: BlockingCacheOptions = {}) {
    checkOptions(options, BLOCKING_OPTIONS);
    super(cacheBehind(cache), options.name);
    this.shared = sharingOf(this.underlyingCache)?.reading;
    this.#timeoutMillis = checkAmount('timeoutMillis', options.timeoutMillis ?? 0);
    this.claim = { maxLockMillis: checkAmount('maxLockMillis', options.maxLockMillis ?? DEFAULT_MAX_LOCK_MILLIS) };
  }

  /** How long a caller waits for another's hold or load; 0 is for ever. */
  getTimeoutMillis(): number {
    return this.#timeoutMillis;
  }

  /** Sets how long later callers wait for another's hold or load; 0 is for ever. */
  setTimeoutMillis(timeoutMillis: number): void {
    this.#timeoutMillis = checkAmount('timeoutMillis', timeoutMillis);
  }

  /** The entry, once nobody else holds or loads the key. Null means that this caller now holds it. */
  override async get(key: K): Promise<Element<K, V> | null> {
    const source = this.underlyingCache;
    const { holds, flights } = operationsOf(source);
    const id = idOf(key);
    const deadline = new Deadline(this.getName(), this.#timeoutMillis);
    if (this.shared !== undefined)
      return this.shared.readOrHold(key, this.claim, deadline) as Promise<Element<K, V> | null>;
    let lease: Lease | undefined;
    try {
      for (;;) {
        if (!lease?.isHeld && holds.holder(id) !== undefined) lease = await holds.acquire(id, this.claim, deadline);
        // A listener that heard of the entry's expiry may have put another.
        const found = source.get(key) ?? (source.has(key) && !source.isDisabled() ? source.get(key) : null);
        if (found !== null) return found;
        if (!lease?.isHeld) lease = holds.tryAcquire(id, this.claim);
        if (lease === undefined) continue;
        const flight = flights.find(id, source);
        if (flight === undefined) {
          lease = undefined;
          return null;
        }
        await deadline.wait(flight.detachment);
      }
    } finally {
      lease?.release();
    }
  }

  /** Like `get`: undefined means that this caller now holds the key. */
  override async getValue(key: K): Promise<V | undefined> {
    return (await this.get(key))?.value;
  }

  /** The value, loaded once on a miss however many callers ask. There is nothing to release, even if the loader throws. */
  override getOrLoad(key: K, loader: SureLoader<K, V>, options?: LoadOptions): Promise<V>;
  override getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined>;
  override async getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined> {
    checkLoader(loader);
    const checked = checkLoadOptions(options);
    const limited = { ...checked, maxLockMillis: checked.maxLockMillis ?? this.claim.maxLockMillis };
    return (await this.readThrough({ source: this.underlyingCache, loaders: [loader], options: limited }, key))?.value;
  }

  /** Always rejects, as in Ehcache. */
  override async getWithLoader(): Promise<never> {
    throw noLoaders('getWithLoader');
  }

  /** Always rejects, as in Ehcache. */
  override async getAllWithLoader(): Promise<never> {
    throw noLoaders('getAllWithLoader');
  }

  /** Always rejects, as in Ehcache. */
  override async load(): Promise<never> {
    throw noLoaders('load');
  }

  /** Always rejects, as in Ehcache. */
  override async loadAll(): Promise<never> {
    throw noLoaders('loadAll');
  }

  /** Stores the entry and releases the key. A null value stores nothing: it removes the key and releases it. */
  override put(element: Element<K, V | null>, doNotNotifyCacheReplicators?: boolean): Promise<void>;
  override put(key: K, value: V | null, options?: PutOptions): Promise<void>;
  override async put(...args: unknown[]): Promise<void> {
    if (this.shared !== undefined) return this.shared.putHeld(writeFrom(args[0], args[1], args[2]));
    const [key, value] = (args[0] instanceof Element ? [args[0].key, args[0].value] : args) as [K, V];
    // Found first: the put itself hands the key to the next waiter, whose hold must be left alone.
    const { holds, writing } = operationsOf(this.underlyingCache);
    const holder = holds.holder(idOf(key));
    const write = (): unknown =>
      value === null ? this.underlyingCache.remove(key) : this.underlyingCache.put(...(args as [K, V]));
    try {
      if (holder === undefined) write();
      else writing.fill(write);
    } catch (error) {
      // Not at once: a caller that releases the key in its `catch` would then take it from the next holder.
      if (holder !== undefined) setImmediate(() => holder.release());
      throw error;
    }
    holder?.release();
  }

  /** Gives up a key after a miss, without storing anything. The next waiter then gets the miss. */
  async release(key: K): Promise<void> {
    if (this.shared !== undefined) return this.shared.release(key);
    operationsOf(this.underlyingCache).holds.holder(idOf(key))?.release();
  }

  /** @internal Waits its turn behind a holder, and then reads, loads or joins a load. */
  protected async readThrough(request: LoadRequest<K, V>, key: K): Promise<Element<K, V> | null> {
    const { source, options } = request;
    const { holds, flights } = operationsOf(source);
    const id = idOf(key);
    const deadline = new Deadline(this.getName(), this.#timeoutMillis, options.signal);
    if (this.shared !== undefined)
      return this.shared.read(request as LoadRequest<unknown, unknown>, key, deadline) as Promise<Element<K, V> | null>;
    const lease = holds.holder(id) && (await holds.acquire(id, this.claim, deadline));
    try {
      const found = source.get(key);
      if (found !== null) {
        refreshIfDue(request, key, found);
        return found;
      }
      const isJoining = flights.find(id, source) !== undefined;
      const result = loadThrough(request, key);
      // The turn ends as soon as the load has begun, so that those behind can join it.
      return isJoining ? deadline.wait(result) : result;
    } finally {
      lease?.release();
    }
  }
}

function noLoaders(method: string): CacheException {
  return new CacheException(`A BlockingCache has no ${method}. Use getOrLoad, or a SelfPopulatingCache.`);
}

/** Holds and loads belong to the cache itself, so a second asynchronous layer would add nothing but a deadlock. */
export function cacheBehind<K, V>(cache: Ehcache<K, V> | AsyncEhcache<K, V>): Ehcache<K, V> {
  if (!(cache instanceof AsyncCache) || sharingOf(cache) !== undefined) return cache as Ehcache<K, V>;
  if (!(cache instanceof BlockingCache) || cache.constructor === BlockingCache) return cache.source as Ehcache<K, V>;
  throw new IllegalArgumentException(`A ${cache.constructor.name} blocks already. Decorate the cache beneath it.`);
}
