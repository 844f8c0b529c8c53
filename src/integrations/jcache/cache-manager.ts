import type { CacheConfiguration } from '../../config/cache-configuration';
import { AsyncCache, hooksOf, sourceOf } from '../../cache/async-cache';
import { checkBoolean, show } from '../../core/arguments';
import { isDirectInstance } from '../../core/copies';
import { IllegalArgumentException, IllegalStateException } from '../../core/errors';
import type { Constructor } from '../../core/plug-ins';
import { Status } from '../../core/status';
import type { CacheManager } from '../../manager/cache-manager';
import type { AnyCache } from '../any-cache';
import { JCache } from './cache';
import type { CachingProvider } from './caching';
import { MutableConfiguration } from './configuration';
import {
  configurationOf,
  connect,
  nativeConfigurationFor,
  registerValueType,
  reopeningConfigurationOf,
} from './creation';
import { unwrap } from './unwrap';
import type { RunTimeType, StaticTypeOf } from './values';

interface Opened {
  readonly cache: JCache;
  /** What JCache's factories made, which it also closes. */
  readonly plugIns: readonly (object | undefined)[];
}

/** JSR-107's `CacheManager`. It has the caches of the manager beneath, those declared in its file among them. */
export class JCacheManager {
  readonly #provider: CachingProvider;
  readonly #manager: CacheManager;
  readonly #opened = new Map<string, Opened>();
  /** Closed caches that have left entries on disk or in Redis. */
  readonly #closed = new Map<string, CacheConfiguration>();

  /** @internal */
  constructor(provider: CachingProvider, manager: CacheManager) {
    this.#provider = provider;
    this.#manager = manager;
  }

  /**
   * Adds a cache with a copy of `configuration`, and returns it.
   * @throws ObjectExistsException if the name is taken.
   */
  createCache<K = unknown, V = unknown>(name: string, configuration: MutableConfiguration<K, V>): JCache<K, V> {
    this.#checkName(name);
    const own = new MutableConfiguration((configuration ?? null) as MutableConfiguration);
    const policy = own.hasExpiryPolicy ? own.getExpiryPolicyFactory().create() : undefined;
    this.#manager.addCache(nativeConfigurationFor(name, this.#manager.getConfiguration(), policy));
    try {
      const [native, cache] = this.#find(name);
      if (cache.getCacheConfiguration().settings.statistics) own.setStatisticsEnabled(true);
      const plugIns = [policy, ...connect(cache, hooksOf(cache), own)];
      this.#opened.set(name, { cache: new JCache(this, native, cache, own), plugIns });
    } catch (error) {
      this.#manager.removeCache(name);
      throw error;
    }
    return this.getCache<K, V>(name)!;
  }

  /**
   * The cache of that name with these types, or null if there is none. A cache without types takes these.
   * @throws IllegalArgumentException if it has other types.
   */
  getCache<KT extends RunTimeType, VT extends RunTimeType>(
    name: string,
    keyType: KT,
    valueType: VT,
  ): JCache<StaticTypeOf<KT>, StaticTypeOf<VT>> | null;
  /** The cache of that name, or null if there is none. Caches that the file declares are found too. */
  getCache<K = unknown, V = unknown>(name: string, keyType?: RunTimeType, valueType?: RunTimeType): JCache<K, V> | null;
  getCache(name: string, keyType?: RunTimeType, valueType?: RunTimeType): JCache | null {
    this.#checkName(name);
    if (!this.#manager.cacheExists(name)) return null;
    if (this.#opened.get(name)?.cache.isClosed() !== false) {
      const [native, cache] = this.#find(name);
      const configuration = configurationOf(cache);
      this.#opened.set(name, { cache: new JCache(this, native, cache, configuration), plugIns: [] });
    }
    const { cache } = this.#opened.get(name)!;
    const { configuration, hooks } = cache.parts;
    const pairs = [
      [keyType, configuration.getKeyType()],
      [valueType, configuration.getValueType()],
    ] as const;
    for (const [asked, actual] of pairs) {
      if (asked === undefined || asked === actual || actual === Object) continue;
      throw new IllegalArgumentException(`The cache "${name}" has the type ${actual.name}, and not ${show(asked)}.`);
    }
    configuration.setTypes(keyType ?? pairs[0][1], valueType ?? pairs[1][1]);
    if (valueType !== undefined) registerValueType(hooks, configuration);
    return cache;
  }

  /** The names of all caches, whether they were declared in the file or created in code. */
  getCacheNames(): string[] {
    this.#checkIsOpen();
    return this.#manager.getCacheNames();
  }

  /** Empties a cache, on disk and in Redis too, and closes it. An unknown name is ignored. */
  async destroyCache(name: string): Promise<void> {
    this.#checkName(name);
    const reopening = this.#closed.get(name);
    if (reopening !== undefined && !this.#manager.cacheExists(name)) {
      await this.#manager.stopping();
      if (!this.#manager.cacheExists(name)) this.#manager.addCache(reopening);
    }
    const cache = this.getCache(name);
    const cleared = cache?.parts.cache.removeAll();
    if (cleared !== undefined) await cleared;
    const closed = cache?.close();
    this.#closed.delete(name);
    await closed;
  }

  /** Turns the counting of a cache's JCache statistics on or off. */
  enableStatistics(name: string, isEnabled: boolean): void {
    checkBoolean('isEnabled', isEnabled);
    const cache = this.getCache(name);
    if (cache !== null) cache.getStatistics().isEnabled = isEnabled;
  }

  /** Accepted, with no effect: there is no JMX. */
  enableManagement(name: string, isEnabled: boolean): void {
    this.getCache(name)?.parts.configuration.setManagementEnabled(isEnabled);
  }

  /** The provider that this manager came from. */
  getCachingProvider(): CachingProvider {
    return this.#provider;
  }

  /** The path of its file; null if it was not read from one. */
  getURI(): string | null {
    return this.#manager.getConfiguration().file ?? null;
  }

  /** The `CacheManager` of the main entry point that this one stands over. */
  unwrap<T = CacheManager>(type?: Constructor<T>): T {
    return unwrap(type, this.#manager, this);
  }

  /** Closes every cache, and shuts the manager beneath down. */
  async close(): Promise<void> {
    const stopped = this.#manager.shutdown();
    await Promise.all([stopped, ...[...this.#opened.keys()].map((name) => this.#release(name, stopped))]);
  }

  /** Calls `close` at the end of a block with `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Whether this manager has been closed, or the one beneath it shut down. */
  isClosed(): boolean {
    return this.#manager.getStatus() !== Status.STATUS_ALIVE;
  }

  /** @internal */
  async closeCache(cache: Pick<JCache, 'getName' | 'isClosed' | 'parts'>): Promise<void> {
    const name = cache.getName();
    if (this.#opened.get(name)?.cache !== cache) return;
    const reopening = reopeningConfigurationOf(cache.parts.cache.getCacheConfiguration());
    if (reopening !== undefined) this.#closed.set(name, reopening);
    if (!cache.isClosed() && !this.isClosed()) this.#manager.removeCache(name);
    await this.#release(name, this.#manager.stopping());
  }

  async #release(name: string, stopped: Promise<unknown>): Promise<void> {
    const { cache, plugIns } = this.#opened.get(name)!;
    const { configuration, listeners, hooks } = cache.parts;
    this.#opened.delete(name);
    await stopped;
    await Promise.all(configuration.getCacheEntryListenerConfigurations().map((each) => listeners.deregister(each)));
    for (const plugIn of new Set(plugIns)) {
      await hooks.log.attempt('Closing a plug-in', () => (plugIn as { close?(): unknown } | undefined)?.close?.());
    }
  }

  /** What the name stands for, and that without any decorator that blocks: JCache's misses hold no key. */
  #find(name: string): [AnyCache, AnyCache] {
    const front = this.#manager.getAsyncCache(name);
    const cache = sourceOf(front);
    return [isDirectInstance(front, AsyncCache) ? cache : front, cache];
  }

  #checkName(name: unknown): void {
    this.#checkIsOpen();
    if (typeof name === 'string' && name !== '') return;
    throw new IllegalArgumentException(`A cache's name must be a string that is not empty; got ${show(name)}.`);
  }

  #checkIsOpen(): void {
    if (this.isClosed()) throw new IllegalStateException('The cache manager is closed.');
  }
}
