import type { Lease } from '../backend/backend';
import { AsyncCache, loadingOf, sourceOf } from '../cache/async-cache';
import type { Cache } from '../cache/cache';
import type { Ehcache, NonNullableLoader } from '../cache/ehcache';
import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import { checkAmount, checkOptions, isPromiseLike } from '../core/arguments';
import { inNextTurn } from '../core/clock';
import { brand, isDirectInstance } from '../core/copies';
import { Deadline, DEFAULT_MAX_LOCK_MILLIS } from '../core/deadline';
import { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import { CacheException, IllegalArgumentException } from '../core/errors';
import { idOf } from '../core/keys';
import type { Log } from '../core/logger';
import type { Loader } from '../core/plug-ins';
import type { LoadRequest } from '../loading/load-coordinator';
import { LoadKey } from '../loading/load-key';
import { checkLoadOptions, type LoadOptions } from '../loading/load-options';
import { checkLoader } from '../loading/loader-chain';

/** The time limits of a `BlockingCache`, and its name. */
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
  readonly #maxLockMillis: number;

  // Without the first form, TypeScript takes the values of a nested `requireCache(name)` to be `null | undefined`.
  /** Wraps a plain cache, which goes on holding the entries. */
  constructor(cache: Cache<K, V>, options?: BlockingCacheOptions);
  /** Wraps a decorated or clustered cache, which goes on holding the entries. */
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>, options?: BlockingCacheOptions);
  constructor(cache: Ehcache<K, V> | AsyncEhcache<K, V>, options: BlockingCacheOptions = {}) {
    checkOptions(options, BLOCKING_OPTIONS);
    super(cacheBehind(cache), options.name);
    this.#timeoutMillis = checkAmount('timeoutMillis', options.timeoutMillis ?? 0);
    this.#maxLockMillis = checkAmount('maxLockMillis', options.maxLockMillis ?? DEFAULT_MAX_LOCK_MILLIS);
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
    const { holds, target } = loadingOf(this);
    const deadline = new Deadline(this.getName(), this.#timeoutMillis);
    const request = { maxLockMillis: this.#maxLockMillis };
    return holds.getOrHold(target, new LoadKey(key), request, deadline) as Promise<Element<K, V> | null>;
  }

  /** Like `get`: undefined means that this caller now holds the key. */
  override async getValue(key: K): Promise<V | undefined> {
    return (await this.get(key))?.value;
  }

  /** The value, loaded once on a miss however many callers ask. There is nothing to release, even if the loader throws. */
  override getOrLoad(key: K, loader: NonNullableLoader<K, V>, options?: LoadOptions): Promise<V>;
  /**
   * The value, loaded once on a miss however many callers ask. It resolves to undefined if the loader finds nothing.
   */
  override getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined>;
  override async getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined> {
    checkLoader(loader);
    const checked = checkLoadOptions(options);
    const limited = { ...checked, maxLockMillis: checked.maxLockMillis ?? this.#maxLockMillis };
    const request = { target: loadingOf(this).target, loaders: [loader as Loader<unknown, unknown>], options: limited };
    return (await this.readThrough(request, key))?.value;
  }

  /** Always rejects, as in Ehcache. Use `getOrLoad`, or a `SelfPopulatingCache`. */
  override async getWithLoader(): Promise<never> {
    throw noLoaders('getWithLoader');
  }

  /** Always rejects, as in Ehcache. Use `getAll` of a `SelfPopulatingCache`. */
  override async getAllWithLoader(): Promise<never> {
    throw noLoaders('getAllWithLoader');
  }

  /** Always rejects, as in Ehcache. Use `getOrLoad`, or a `SelfPopulatingCache`. */
  override async load(): Promise<never> {
    throw noLoaders('load');
  }

  /** Always rejects, as in Ehcache. Use `getAll` of a `SelfPopulatingCache`. */
  override async loadAll(): Promise<never> {
    throw noLoaders('loadAll');
  }

  /** Stores the entry and releases the key. A null value stores nothing: it removes the key and releases it. */
  override put(element: Element<K, V | null>, doNotNotifyCacheReplicators?: boolean): Promise<void>;
  /** Stores the value and releases the key. A null value stores nothing: it removes the key and releases it. */
  override put(key: K, value: V | null, options?: PutOptions): Promise<void>;
  override async put(...args: unknown[]): Promise<void> {
    const [key, value] = (args[0] instanceof Element ? [args[0].key, args[0].value] : args) as [K, V];
    const { holds, intents, log } = loadingOf(this);
    // Found first: the put itself hands the key to the next waiter, whose hold must be left alone.
    const hold = holds.current(idOf(key));
    const write = (): unknown =>
      value === null ? this.underlyingCache.remove(key) : this.underlyingCache.put(...(args as [K, V]));
    try {
      const lease = hold?.lease && warningIfRefused(hold.lease, log);
      const written =
        hold === undefined ? write() : intents.carry({ cause: 'load', lease, isRemoval: value === null }, write);
      if (isPromiseLike(written)) await written;
    } catch (error) {
      // Not at once: a caller that releases the key in its `catch` would then take it from the next holder.
      if (hold !== undefined) inNextTurn(() => void hold.release());
      throw error;
    }
    return hold?.release();
  }

  /** Gives up a key after a miss, without storing anything. The next waiter then gets the miss. */
  async release(key: K): Promise<void> {
    return loadingOf(this).holds.current(idOf(key))?.release();
  }

  /** @internal Waits behind a holder, and then reads, loads or joins a load. */
  protected async readThrough(request: LoadRequest, key: K): Promise<Element<K, V> | null> {
    const { holds, coordinator } = loadingOf(this);
    const loadKey = new LoadKey(key);
    const { id } = loadKey;
    const deadline = new Deadline(this.getName(), this.#timeoutMillis, request.options.signal);
    const lock = holds.locks.holder(id) && (await holds.acquire(id, { maxLockMillis: this.#maxLockMillis }, deadline));
    try {
      // Not awaited: the lock goes as soon as the load has begun, so that those behind can join it.
      return coordinator.read({ ...request, deadline }, loadKey) as Promise<Element<K, V> | null>;
    } finally {
      lock?.release();
    }
  }
}

brand({ BlockingCache });

function warningIfRefused(lease: Lease, log: Log): Pick<Lease, 'write'> {
  const cause = 'the key had changed since the miss, or was held for too long';
  return {
    async write(mutation) {
      const isWritten = await lease.write(mutation);
      if (!isWritten) log.warnOnce('fenced', `The put of a BlockingCache's holder was not stored: ${cause}.`);
      return isWritten;
    },
  };
}

function noLoaders(method: string): CacheException {
  return new CacheException(`A BlockingCache has no ${method}. Use getOrLoad, or a SelfPopulatingCache.`);
}

/** Holds and loads belong to the cache itself, so a second asynchronous layer would add nothing but a deadlock. */
export function cacheBehind<K, V>(cache: Ehcache<K, V> | AsyncEhcache<K, V>): Ehcache<K, V> {
  if (!(cache instanceof BlockingCache) || isDirectInstance(cache, BlockingCache))
    return sourceOf(cache) as Ehcache<K, V>;
  throw new IllegalArgumentException(`The ${cache.constructor.name} blocks already. Decorate the cache beneath it.`);
}
