import { hooksOf } from '../../cache/async-cache';
import { checkBoolean, listOf, show } from '../../core/arguments';
import { IllegalArgumentException, IllegalStateException } from '../../core/errors';
import { KeyMap } from '../../core/key-map';
import { mapInGroups } from '../../core/maybe-promise';
import { idOf } from '../../core/keys';
import type { Constructor } from '../../core/plug-ins';
import { Status } from '../../core/status';
import type { AnyCache } from '../any-cache';
import type { Binding } from './binding';
import { changeAll, keysToEmpty } from './bulk';
import type { JCacheManager } from './cache-manager';
import { type Change, overwrite, update } from './changes';
import { type MutableCacheEntryListenerConfiguration, MutableConfiguration } from './configuration';
import { expiryPolicyOf } from './creation';
import { CacheEntry, type CacheIterator } from './entry';
import { checkProcessor, type EntryProcessor, type EntryProcessorResult, invoke } from './entry-processor';
import { EntryProcessorException, wrapped } from './errors';
import { Listeners } from './listeners';
import { type CompletionListener, loadAll, read } from './loading';
import { CacheStatistics } from './statistics';
import { unwrap } from './unwrap';
import { Values } from './values';

declare module './events' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- merges the cache's methods into the type
  interface SourceCache<K, V> extends JCache<K, V> {}
}

const [LEAVE, TOUCH, REMOVE]: Change[] = [{ kind: 'leave' }, { kind: 'touch' }, { kind: 'remove' }];

/** JSR-107's `Cache`, with promises. A miss is null, and neither a key nor a value can be. */
export class JCache<K = unknown, V = unknown> implements AsyncIterable<CacheEntry<K, V>> {
  readonly #manager: JCacheManager;
  readonly #native: AnyCache;
  readonly #parts: Binding;

  /** @internal `native` is what `unwrap` gives, and `cache` is that without any decorator that blocks. */
  constructor(manager: JCacheManager, native: AnyCache, cache: AnyCache, configuration: MutableConfiguration) {
    const hooks = hooksOf(cache);
    const values = new Values(hooks.values, configuration);
    const listeners = new Listeners(this as JCache, hooks, values);
    const statistics = new CacheStatistics(hooks.monitor);
    this.#manager = manager;
    this.#native = native;
    this.#parts = {
      cache,
      isClustered: hooks.monitor.isClustered,
      hooks,
      configuration,
      values,
      listeners,
      statistics,
    };
    statistics.isEnabled = configuration.isStatisticsEnabled();
    for (const listener of configuration.getCacheEntryListenerConfigurations()) listeners.register(listener);
  }

  /** The value, loaded on a miss if the cache reads through. */
  async get(key: K): Promise<V | null> {
    return (await read(this.#binding, [this.#key(key)], false))[0] as V | null;
  }

  /** The values of those keys that have one. */
  async getAll(keys: Iterable<K>): Promise<Map<K, V>> {
    const asked = this.#binding.values.keys(keys);
    const found = await read(
      this.#binding,
      asked.map(([, own]) => own),
      true,
    );
    return new Map(asked.flatMap(([key], index) => (found[index] === null ? [] : [[key, found[index] as V]])));
  }

  /** Whether the key has a live entry. This does not count as a read, and loads nothing. */
  async containsKey(key: K): Promise<boolean> {
    return this.#binding.cache.has(this.#key(key));
  }

  /** Loads the keys that are missing or, with `replaceExistingValues`, all. The cache need not read through. */
  async loadAll(keys: Iterable<K>, replaceExistingValues = false, listener?: CompletionListener | null): Promise<void> {
    const own = this.#binding.values.keys(keys).map(([, key]) => key);
    checkBoolean('replaceExistingValues', replaceExistingValues);
    try {
      await loadAll(this.#binding, own, replaceExistingValues);
    } catch (error) {
      if (listener?.onException === undefined) throw error;
      return void (await listener.onException(error as Error));
    }
    await listener?.onCompletion?.();
  }

  /** Stores a value, in place of any that the key has. With write-through, the writer gets it first. */
  async put(key: K, value: V): Promise<void> {
    await overwrite(this.#binding, this.#key(key), this.#put(value));
  }

  /** Stores a value, and resolves to the one that was there, or to null. */
  async getAndPut(key: K, value: V): Promise<V | null> {
    const put = this.#put(value);
    return this.#copy(await this.#update(key, () => put));
  }

  /** Stores the entries of a Map, or any `[key, value]` pairs. If one is not acceptable, none is stored. */
  async putAll(entries: Iterable<readonly [K, V]>): Promise<void> {
    const changes = listOf('The entries', entries).map((entry): [K, Change] => {
      if (Array.isArray(entry) && entry.length === 2) return [this.#key(entry[0]), this.#put(entry[1])];
      throw new IllegalArgumentException(`An entry must be [key, value]; got ${show(entry)}.`);
    });
    await changeAll(this.#binding, [...new KeyMap(changes.map((each) => [idOf(each[0]), each])).values()]);
  }

  /** Stores the value unless the key has one. Resolves to whether it did. */
  async putIfAbsent(key: K, value: V): Promise<boolean> {
    const put = this.#put(value);
    return (await this.#update(key, (old) => (old === null ? put : LEAVE))) === null;
  }

  /**
   * Removes the entry, and resolves to whether it did. With `oldValue`, it removes only an entry with an equal value.
   */
  async remove(key: K, ...oldValue: [oldValue?: V]): Promise<boolean> {
    if (oldValue.length === 0) return overwrite(this.#binding, this.#key(key), REMOVE);
    return this.#updateIfEqual(key, oldValue[0] as V, REMOVE);
  }

  /** Removes the entry, and resolves to the value that was there, or to null. */
  async getAndRemove(key: K): Promise<V | null> {
    return this.#copy(await this.#update(key, () => REMOVE));
  }

  /** Puts the value only if the key has one. Resolves to whether it did. */
  replace(key: K, value: V): Promise<boolean>;
  /** Puts the value only if the key's equals `oldValue`. Resolves to whether it did. */
  replace(key: K, oldValue: V, value: V): Promise<boolean>;
  async replace(key: K, ...values: V[]): Promise<boolean> {
    if (values.length > 1) return this.#updateIfEqual(key, values[0], this.#put(values[1]));
    return (await this.#replace(key, values[0])) !== null;
  }

  /** Puts the value only if the key has one, and resolves to that. */
  async getAndReplace(key: K, value: V): Promise<V | null> {
    return this.#copy(await this.#replace(key, value));
  }

  /** Removes the given keys, or all, one by one: listeners and the writer are told. */
  async removeAll(...keys: [keys?: Iterable<K>]): Promise<void> {
    const binding = this.#binding;
    const own = keys.length === 0 ? keysToEmpty(binding) : binding.values.keys(keys[0]!).map(([, key]) => key);
    await changeAll(
      binding,
      (Array.isArray(own) ? own : await own).map((key) => [key, REMOVE]),
    );
  }

  /** Empties the cache, and tells neither listeners nor the writer. */
  async clear(): Promise<void> {
    await this.#binding.cache.removeAll();
  }

  /** Runs the processor with the entry to itself, in all processes, and resolves to its result. */
  async invoke<T, A extends unknown[]>(key: K, processor: EntryProcessor<K, V, T, A>, ...args: A): Promise<T> {
    checkProcessor(processor);
    return invoke(this.#binding, this.#key(key), processor as never, args) as Promise<T>;
  }

  /** `invoke` for each key. The Map has the keys whose processor failed, or gave something other than null. */
  async invokeAll<T, A extends unknown[]>(
    keys: Iterable<K>,
    processor: EntryProcessor<K, V, T, A>,
    ...args: A
  ): Promise<Map<K, EntryProcessorResult<T>>> {
    checkProcessor(processor);
    const results = await mapInGroups(this.#binding.values.keys(keys), ([given, key]) =>
      this.invoke(key, processor, ...args).then(
        (result): [K, EntryProcessorResult<T>][] => (result === null ? [] : [[given, { get: () => result }]]),
        (error): [K, EntryProcessorResult<T>][] => [[given, { get: () => raise(error) }]],
      ),
    );
    return new Map(results.flat());
  }

  /** Goes through the entries. Each that it gives counts as read, and nothing is loaded. */
  iterator(): CacheIterator<K, V> {
    const { cache, statistics } = this.#binding;
    const copy = (value: unknown): V => this.#copy(value)!;
    let last: K | undefined;
    async function* entries(): AsyncGenerator<CacheEntry<K, V>> {
      for (const key of (await cache.getKeysWithExpiryCheck()) as K[]) {
        const start = statistics.start();
        const value = (await cache.getValue(key)) ?? null;
        if (value === null) continue;
        statistics.count('hit', start);
        yield new CacheEntry((last = key), copy(value));
      }
    }
    const remove = async (): Promise<void> => {
      const key = last;
      last = undefined;
      if (key === undefined) throw new IllegalStateException('The iterator has no entry to remove.');
      await this.remove(key);
    };
    return Object.assign(entries(), { remove });
  }

  /** The same as `iterator()`, for `for await`. */
  [Symbol.asyncIterator](): CacheIterator<K, V> {
    return this.iterator();
  }

  /**
   * Adds a listener to the running cache.
   * @throws IllegalArgumentException if it is registered already.
   */
  registerCacheEntryListener(listener: MutableCacheEntryListenerConfiguration<K, V>): void {
    const { configuration, listeners } = this.#binding;
    const any = listener as MutableCacheEntryListenerConfiguration;
    new MutableConfiguration(configuration).addCacheEntryListenerConfiguration(any);
    listeners.register(any);
    configuration.addCacheEntryListenerConfiguration(any);
  }

  /** Removes a listener. It still hears of the changes made so far. */
  deregisterCacheEntryListener(listener: MutableCacheEntryListenerConfiguration<K, V>): void {
    const any = listener as MutableCacheEntryListenerConfiguration;
    this.#binding.configuration.removeCacheEntryListenerConfiguration(any);
    void this.#binding.listeners.deregister(any);
  }

  /** The name under which the manager knows the cache. */
  getName(): string {
    return this.#native.getName();
  }

  /** The JCache manager that the cache came from. */
  getCacheManager(): JCacheManager {
    return this.#manager;
  }

  /** A copy of the cache's configuration. Changing it does not change the cache. */
  getConfiguration(): MutableConfiguration<K, V> {
    const { cache, configuration, statistics } = this.#parts;
    const copy = new MutableConfiguration(configuration).setStatisticsEnabled(statistics.isEnabled);
    if (!copy.hasExpiryPolicy) copy.setExpiryPolicyFactory(expiryPolicyOf(cache.getCacheConfiguration()));
    return copy as MutableConfiguration<K, V>;
  }

  /** The live counters that JCache offers through JMX. They count only while statistics are enabled. */
  getStatistics(): CacheStatistics {
    return this.#parts.statistics;
  }

  /** The cache beneath: a `Cache` or its decorator, or an `AsyncEhcache` if it is clustered or blocks. */
  unwrap<T = AnyCache<K, V>>(type?: Constructor<T>): T {
    return unwrap(type, this.#native, this.#parts.cache, this);
  }

  /** Shuts the cache down and takes it out of its manager. Persistent and clustered entries stay. */
  async close(): Promise<void> {
    await this.#manager.closeCache(this);
  }

  /** Whether the cache or its manager has been closed, after which its operations fail. */
  isClosed(): boolean {
    return this.#parts.hooks.monitor.isStopping() || this.#native.getStatus() !== Status.STATUS_ALIVE;
  }

  /** @internal */
  get parts(): Binding {
    return this.#parts;
  }

  get #binding(): Binding {
    if (this.isClosed()) throw new IllegalStateException(`The cache "${this.getName()}" is closed.`);
    return this.#parts;
  }

  #key(key: K): K {
    return this.#binding.values.key(key);
  }

  #put(value: V): Change {
    return { kind: 'put', value: this.#binding.values.admit(value) };
  }

  #copy(value: unknown): V | null {
    return this.#parts.values.copy(value as V);
  }

  #update(key: K, decide: (old: unknown) => Change): Promise<unknown> {
    return update(this.#binding, this.#key(key), decide);
  }

  #replace(key: K, value: V): Promise<unknown> {
    const put = this.#put(value);
    return this.#update(key, (old) => (old === null ? LEAVE : put));
  }

  /** An entry that differs counts as read. */
  async #updateIfEqual(key: K, oldValue: V, change: Change): Promise<boolean> {
    const { hooks, values } = this.#binding;
    const expected = values.admit(oldValue);
    let isEqual = false;
    await this.#update(key, (old) => {
      isEqual = hooks.values.equals(old, expected);
      return isEqual ? change : old === null ? LEAVE : TOUCH;
    });
    return isEqual;
  }
}

function raise(error: unknown): never {
  throw wrapped(EntryProcessorException, error);
}
