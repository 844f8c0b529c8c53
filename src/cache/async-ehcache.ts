import type { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import type { Loader } from '../core/plug-ins';
import type { CacheControls, SureLoader } from './ehcache';
import type { LoadOptions } from '../loading/load-options';
import type { CacheServices } from './services';

/**
 * The operations of `Ehcache` as promises, for caches that may have to wait. Each means what it means there. Over a
 * local cache a write has taken effect when the call returns, before its promise is awaited.
 */
export interface AsyncEhcache<K = unknown, V = unknown>
  extends CacheControls<K, V>, CacheServices<K, V>, AsyncIterable<[K, V]> {
  put(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): Promise<void>;
  put(key: K, value: V, options?: PutOptions): Promise<void>;
  putQuiet(element: Element<K, V>): Promise<void>;
  putQuiet(key: K, value: V, options?: PutOptions): Promise<void>;
  putAll(entries: Iterable<Element<K, V> | readonly [K, V]>, options?: PutOptions): Promise<void>;
  putIfAbsent(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): Promise<Element<K, V> | null>;
  putIfAbsent(key: K, value: V, options?: PutOptions): Promise<Element<K, V> | null>;
  replace(element: Element<K, V>): Promise<Element<K, V> | null>;
  replace(old: Element<K, V>, element: Element<K, V>): Promise<boolean>;
  replace(key: K, value: V, options?: PutOptions): Promise<Element<K, V> | null>;
  replaceIf(key: K, oldValue: V, value: V, options?: PutOptions): Promise<boolean>;

  get(key: K): Promise<Element<K, V> | null>;
  getValue(key: K): Promise<V | undefined>;
  getQuiet(key: K): Promise<Element<K, V> | null>;
  getAll(keys: Iterable<K>): Promise<Map<K, Element<K, V> | null>>;
  getOrLoad(key: K, loader: SureLoader<K, V>, options?: LoadOptions): Promise<V>;
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined>;

  remove(key: K, doNotNotifyCacheReplicators?: boolean): Promise<boolean>;
  removeQuiet(key: K): Promise<boolean>;
  removeElement(element: Element<K, V>): Promise<boolean>;
  removeElement(key: K, value: V): Promise<boolean>;
  removeAll(keys?: Iterable<K> | boolean): Promise<void>;
  removeByTag(tag: string): Promise<number>;

  has(key: K): Promise<boolean>;
  isKeyInCache(key: K): Promise<boolean>;
  isValueInCache(value: V): Promise<boolean>;
  isElementInMemory(key: K): Promise<boolean>;
  isElementOnDisk(key: K): Promise<boolean>;
  isExpired(element: Element<K, V>): Promise<boolean>;
  getKeys(): Promise<K[]>;
  getKeysWithExpiryCheck(): Promise<K[]>;
  getSize(): Promise<number>;
  getMemoryStoreSize(): Promise<number>;
  getOffHeapStoreSize(): Promise<number>;
  getDiskStoreSize(): Promise<number>;

  releaseReadLockOnKey(key: K): Promise<void>;
  releaseWriteLockOnKey(key: K): Promise<void>;

  evictExpiredElements(): Promise<void>;
  flush(): Promise<void>;
  saveSnapshot(path: string | URL): Promise<number>;
  loadSnapshot(path: string | URL): Promise<number>;
}
