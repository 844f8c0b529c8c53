import type { CacheConfiguration } from '../config/cache-configuration';
import type { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import type { EvictionPolicy, Loader, LoadContext } from '../core/plug-ins';
import type { StatisticsGateway } from '../core/statistics';
import type { Status } from '../core/status';
import type { ElementEvent } from '../engine/subscriptions';
import type { RegisteredEventListeners } from './events';
import type { KeyRecording, RecordKeysOptions } from '../engine/key-recorder';
import type { LoadOptions } from '../loading/load-options';
import type { CacheServices } from './services';

// The manager's layer, which this one cannot import, fills the type in.
/** The `CacheManager` that a cache belongs to. It has all of that class's methods. */
export interface OwningManager {
  /** The configured name, or `__DEFAULT__`. */
  getName(): string;
}

/** A `BootstrapCacheLoader`, as a cache's own getter and setter see it: over any `Ehcache`. */
export interface BootstrapLoader<K = unknown, V = unknown> {
  /** Puts the first entries into the cache. It may be asynchronous. */
  load(cache: Ehcache<K, V>): unknown;
}

/** A loader that always finds a value, so that `getOrLoad` never resolves to undefined. */
export type NonNullableLoader<K, V> = (
  key: K,
  context: LoadContext,
) => NonNullable<V> | Element<K, V> | PromiseLike<NonNullable<V> | Element<K, V>>;

/** What every kind of cache offers at once, without a promise: its name, settings, figures and events. */
export interface CacheControls<K = unknown, V = unknown> {
  /** The name under which the manager knows the cache. */
  getName(): string;
  /** Whether the cache has started, and whether it has been shut down. */
  getStatus(): Status;
  /** The manager that the cache belongs to. It is null until the cache is added to one. */
  getCacheManager(): OwningManager | null;
  /** The live configuration: its setters retune the cache, stored entries included. */
  getCacheConfiguration(): CacheConfiguration;
  /** The name of the policy in use, in upper case. */
  getMemoryStoreEvictionPolicy(): string;
  /** Switches to a built-in policy by name, or to one of your own. */
  setMemoryStoreEvictionPolicy(policy: string | EvictionPolicy<K>): void;
  /** A snapshot of the counters: plain data, which also has Ehcache's methods. */
  getStatistics(): StatisticsGateway;
  /** Sets the counters to zero. */
  clearStatistics(): void;
  /** Turns the counters of `getStatistics()` off or on. Turning them on again sets them to zero. */
  setStatisticsEnabled(enabled: boolean): void;
  /** Whether the counters run, which they do unless `setStatisticsEnabled` has turned them off. */
  isStatisticsEnabled(): boolean;
  /** Whether the cache is configured to be clustered, which keeps its entries in Redis if the manager has one. */
  isTerracottaClustered(): boolean;
  /** Sets what fills the cache when it starts, in place of a configured one. @throws CacheException once it has started. */
  setBootstrapCacheLoader(loader: BootstrapLoader<K, V> | null): void;
  /** The bootstrap loader that was set or, once the cache has started, the configured one. Null if there is none. */
  getBootstrapCacheLoader(): BootstrapLoader<K, V> | null;
  /** Logs a hash of the key of each read, for `ehcache simulate`. It replaces the file, and any earlier recording. */
  recordKeys(path: string | URL, options?: RecordKeysOptions): KeyRecording;
  /** Where Ehcache's listeners are registered. */
  getCacheEventNotificationService(): RegisteredEventListeners<K, V>;
  /**
   * Calls `handler` at each such event, inside the operation and after the cache has changed. Its exceptions are
   * logged.
   */
  on(event: Exclude<ElementEvent, 'removed'>, handler: (element: Element<K, V>) => unknown): this;
  /** Calls `handler` at each such event. For the removal of a key that was not there, the element's value is null. */
  on(event: ElementEvent, handler: (element: Element<K, V | null>) => unknown): this;
  /** Calls `handler` each time that `removeAll()` empties the cache. */
  on(event: 'removeAll', handler: () => unknown): this;
  /** Removes a handler that `on` added for this event. */
  off(event: ElementEvent | 'removeAll', handler: (element: Element<K, V>) => unknown): this;
  /**
   * Turns the cache off or on. A disabled cache keeps its entries, but ignores puts and misses on every `get`. Removals
   * still work.
   */
  setDisabled(disabled: boolean): void;
  /** Whether `setDisabled(true)` has turned the cache off. */
  isDisabled(): boolean;
  /** From now on, refuses every change to the configuration, to the listeners and by `setDisabled`. */
  disableDynamicFeatures(): void;
  /** `manager.removeCache` for this cache, or for the one beneath this decorator. Resolves when it has closed. */
  dispose(): Promise<void>;
}

/** A local cache, or a decorator over one. Every operation is synchronous, on every tier, and therefore atomic. */
export interface Ehcache<K = unknown, V = unknown> extends CacheControls<K, V>, CacheServices<K, V>, Iterable<[K, V]> {
  /** Stores an element's key and value, and starts the entry's lifetime. `null` is a value, but `undefined` is not. */
  put(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): void;
  /** Stores a value under a key, and starts the entry's lifetime. `null` is a value, but `undefined` is not. */
  put(key: K, value: V, options?: PutOptions): void;
  /** Stores an element as `put` does, but with no event and no statistics. */
  putQuiet(element: Element<K, V>): void;
  /** Stores a value as `put` does, but with no event and no statistics. */
  putQuiet(key: K, value: V, options?: PutOptions): void;
  /** Stores all of the entries or, if one of them is not acceptable, none. */
  putAll(entries: Iterable<Element<K, V> | readonly [K, V]>, options?: PutOptions): void;
  /** Stores the element unless its key has a live entry. Returns that entry, or null if it stored. */
  putIfAbsent(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): Element<K, V> | null;
  /** Stores the value unless the key has a live entry. Returns that entry, or null if it stored. */
  putIfAbsent(key: K, value: V, options?: PutOptions): Element<K, V> | null;
  /** Stores the element only if its key has a live entry. Returns that entry, or null if it did not store. */
  replace(element: Element<K, V>): Element<K, V> | null;
  /** Stores `element` only if the key's value equals that of `old`. Returns whether it did. */
  replace(old: Element<K, V>, element: Element<K, V>): boolean;
  /** Stores the value only if the key has a live entry. Returns that entry, or null if it did not store. */
  replace(key: K, value: V, options?: PutOptions): Element<K, V> | null;
  /** Stores `value` only if the key's value equals `oldValue`. Returns whether it did. */
  replaceIf(key: K, oldValue: V, value: V, options?: PutOptions): boolean;

  /** A snapshot of the entry, or null on a miss. */
  get(key: K): Element<K, V> | null;
  /** The value, or undefined on a miss. */
  getValue(key: K): V | undefined;
  /** `get`, without counting as a use: no statistics, no new idle time, no change of order or tier. */
  getQuiet(key: K): Element<K, V> | null;
  /** Calls `get` for each key. In the Map, a key that missed has null. */
  getAll(keys: Iterable<K>): Map<K, Element<K, V> | null>;
  /**
   * The value, loaded and stored on a miss. Callers that miss the same key share one load, and get its value or its
   * error. If you write or remove the key meanwhile, the loaded value is returned but not stored.
   */
  getOrLoad(key: K, loader: NonNullableLoader<K, V>, options?: LoadOptions): Promise<V>;
  /**
   * The value, loaded once and stored on a miss. If the loader returns null or undefined, nothing is stored and this
   * resolves to undefined.
   */
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined>;

  /** Removes the key's entry. Returns whether there was one, expired or not. */
  remove(key: K, doNotNotifyCacheReplicators?: boolean): boolean;
  /** Removes the entry as `remove` does, but with no event and no statistics. */
  removeQuiet(key: K): boolean;
  /** Removes the entry of the element's key only if its value equals the element's. Returns whether it did. */
  removeElement(element: Element<K, V>): boolean;
  /** Removes the key's entry only if its value equals `value`. Returns whether it did. */
  removeElement(key: K, value: V): boolean;
  /** Removes the key's entry and returns it, or null if there was no live one. It counts no hit or miss. */
  removeAndReturnElement(key: K): Element<K, V> | null;
  /** Removes the given keys or, with no argument, everything. `true` is Ehcache's `doNotNotifyCacheReplicators`. */
  removeAll(keys?: Iterable<K> | boolean, doNotNotifyCacheReplicators?: boolean): void;
  /** Removes the entries that were put with this tag. Returns how many there were. */
  removeByTag(tag: string): number;
  /** Removes the entries whose keys are strings that begin so. Returns how many there were. It looks at every key. */
  removeByPrefix(prefix: string): number;
  /** Ends the entry's lifetime now, which leaves a stale copy under `staleIfErrorSeconds`. Returns whether it was alive. */
  expire(key: K): boolean;
  /** Calls `expire` for the entries that were put with this tag. Returns how many were alive. */
  expireByTag(tag: string): number;

  /** Whether the key has a live entry. This does not count as a read of the entry, and reads no disk. */
  has(key: K): boolean;
  /** Like `has`, but also true for an expired entry that has not been noticed yet. */
  isKeyInCache(key: K): boolean;
  /** Whether a live entry has an equal value. This reads every entry. */
  isValueInCache(value: V): boolean;
  /** Whether the key's value is on the heap. */
  isElementInMemory(key: K): boolean;
  /** Whether the key's value is in off-heap memory. */
  isElementOffHeap(key: K): boolean;
  /** Whether the key's value is on the disk tier. */
  isElementOnDisk(key: K): boolean;
  /** Whether an element's lifetime, its own or else the cache's, is over. */
  isExpired(element: Element<K, V>): boolean;
  /** All keys, with those of expired entries that have not been noticed yet. */
  getKeys(): K[];
  /** The same as `getKeys`, which never has a key twice. */
  getKeysNoDuplicateCheck(): K[];
  /** The keys of live entries. */
  getKeysWithExpiryCheck(): K[];
  /** The number of entries on all tiers, including expired ones that have not been noticed yet. */
  getSize(): number;
  /** The number of entries on the heap. */
  getMemoryStoreSize(): number;
  /** The number of entries in off-heap memory. */
  getOffHeapStoreSize(): number;
  /** The number of entries on the disk tier. */
  getDiskStoreSize(): number;
  /** An estimate of the bytes that the entries on the heap take. Without a limit in bytes or a weigher, it looks at every value. */
  calculateInMemorySize(): number;
  /** The bytes that the entries in off-heap memory take. */
  calculateOffHeapSize(): number;
  /** The bytes that the entries on the disk tier take. */
  calculateOnDiskSize(): number;
  /** Weighs a value on the heap again, after it was changed in place. If it has grown, entries may be evicted. */
  recalculateSize(key: K): void;

  /** Gives up a lock from `acquireReadLockOnKey` or `tryReadLockOnKey`. @throws IllegalStateException if there is none. */
  releaseReadLockOnKey(key: K): void;
  /** Gives up a lock from `acquireWriteLockOnKey` or `tryWriteLockOnKey`. @throws IllegalStateException if there is none. */
  releaseWriteLockOnKey(key: K): void;

  /** Drops every expired entry now, instead of leaving it to the background sweep. */
  evictExpiredElements(): void;
  /** Writes out what waits for the disk. With `clearOnFlush`, the default, it empties the heap: onto the disk, if any. */
  flush(): void;
  /** Saves the live entries, with their lifetimes and tags, in a file that appears whole or not at all. Returns how many. */
  saveSnapshot(path: string | URL): number;
  /** Puts a snapshot's entries that are still alive, and returns how many. A damaged file throws and changes nothing. */
  loadSnapshot(path: string | URL): number;
  /** The live entries as `[key, value]`, read quietly. The cache may be changed meanwhile. */
  [Symbol.iterator](): Iterator<[K, V]>;
}
