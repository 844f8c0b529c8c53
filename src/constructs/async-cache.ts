import type { AsyncEhcache } from '../cache/async-ehcache';
import type { Ehcache, SureLoader } from '../cache/ehcache';
import type { LoadOptions } from '../loading/load-options';
import type { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import type { Loader } from '../core/plug-ins';
import { DelegatingServices } from './delegating-services';

/**
 * A local cache behind the asynchronous interface. Each call has done its work by the time that it returns.
 * Every result is passed on, so a decorator that extends this can also stand over a clustered cache.
 */
export class AsyncCache<K = unknown, V = unknown> extends DelegatingServices<K, V> implements AsyncEhcache<K, V> {
  /** @internal */
  get source(): Ehcache<K, V> {
    return this.underlyingCache;
  }

  put(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): Promise<void>;
  put(key: K, value: V, options?: PutOptions): Promise<void>;
  async put(...args: unknown[]): Promise<void> {
    return this.underlyingCache.put(...(args as [K, V]));
  }

  putQuiet(element: Element<K, V>): Promise<void>;
  putQuiet(key: K, value: V, options?: PutOptions): Promise<void>;
  async putQuiet(...args: unknown[]): Promise<void> {
    return this.underlyingCache.putQuiet(...(args as [K, V]));
  }

  putIfAbsent(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): Promise<Element<K, V> | null>;
  putIfAbsent(key: K, value: V, options?: PutOptions): Promise<Element<K, V> | null>;
  async putIfAbsent(...args: unknown[]): Promise<Element<K, V> | null> {
    return this.underlyingCache.putIfAbsent(...(args as [K, V]));
  }

  replace(element: Element<K, V>): Promise<Element<K, V> | null>;
  replace(old: Element<K, V>, element: Element<K, V>): Promise<boolean>;
  replace(key: K, value: V, options?: PutOptions): Promise<Element<K, V> | null>;
  async replace(...args: unknown[]): Promise<Element<K, V> | null | boolean> {
    return this.underlyingCache.replace(...(args as [K, V]));
  }

  removeElement(element: Element<K, V>): Promise<boolean>;
  removeElement(key: K, value: V): Promise<boolean>;
  async removeElement(...args: unknown[]): Promise<boolean> {
    return this.underlyingCache.removeElement(...(args as [K, V]));
  }

  async putAll(entries: Iterable<Element<K, V> | readonly [K, V]>, options?: PutOptions): Promise<void> {
    return this.underlyingCache.putAll(entries, options);
  }

  async replaceIf(key: K, oldValue: V, value: V, options?: PutOptions): Promise<boolean> {
    return this.underlyingCache.replaceIf(key, oldValue, value, options);
  }

  async get(key: K): Promise<Element<K, V> | null> {
    return this.underlyingCache.get(key);
  }

  async getValue(key: K): Promise<V | undefined> {
    return this.underlyingCache.getValue(key);
  }

  async getQuiet(key: K): Promise<Element<K, V> | null> {
    return this.underlyingCache.getQuiet(key);
  }

  async getAll(keys: Iterable<K>): Promise<Map<K, Element<K, V> | null>> {
    return this.underlyingCache.getAll(keys);
  }

  getOrLoad(key: K, loader: SureLoader<K, V>, options?: LoadOptions): Promise<V>;
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined>;
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined> {
    return this.underlyingCache.getOrLoad(key, loader, options);
  }

  async remove(key: K, doNotNotifyCacheReplicators?: boolean): Promise<boolean> {
    return this.underlyingCache.remove(key, doNotNotifyCacheReplicators);
  }

  async removeQuiet(key: K): Promise<boolean> {
    return this.underlyingCache.removeQuiet(key);
  }

  async removeAll(keys?: Iterable<K> | boolean): Promise<void> {
    return this.underlyingCache.removeAll(keys);
  }

  async removeByTag(tag: string): Promise<number> {
    return this.underlyingCache.removeByTag(tag);
  }

  async has(key: K): Promise<boolean> {
    return this.underlyingCache.has(key);
  }

  async isKeyInCache(key: K): Promise<boolean> {
    return this.underlyingCache.isKeyInCache(key);
  }

  async isValueInCache(value: V): Promise<boolean> {
    return this.underlyingCache.isValueInCache(value);
  }

  async isElementInMemory(key: K): Promise<boolean> {
    return this.underlyingCache.isElementInMemory(key);
  }

  async isElementOnDisk(key: K): Promise<boolean> {
    return this.underlyingCache.isElementOnDisk(key);
  }

  async isExpired(element: Element<K, V>): Promise<boolean> {
    return this.underlyingCache.isExpired(element);
  }

  async getKeys(): Promise<K[]> {
    return this.underlyingCache.getKeys();
  }

  async getKeysWithExpiryCheck(): Promise<K[]> {
    return this.underlyingCache.getKeysWithExpiryCheck();
  }

  async getSize(): Promise<number> {
    return this.underlyingCache.getSize();
  }

  async getMemoryStoreSize(): Promise<number> {
    return this.underlyingCache.getMemoryStoreSize();
  }

  async getOffHeapStoreSize(): Promise<number> {
    return this.underlyingCache.getOffHeapStoreSize();
  }

  async getDiskStoreSize(): Promise<number> {
    return this.underlyingCache.getDiskStoreSize();
  }

  async releaseReadLockOnKey(key: K): Promise<void> {
    return this.underlyingCache.releaseReadLockOnKey(key);
  }

  async releaseWriteLockOnKey(key: K): Promise<void> {
    return this.underlyingCache.releaseWriteLockOnKey(key);
  }

  async evictExpiredElements(): Promise<void> {
    return this.underlyingCache.evictExpiredElements();
  }

  async flush(): Promise<void> {
    return this.underlyingCache.flush();
  }

  async saveSnapshot(path: string | URL): Promise<number> {
    return this.underlyingCache.saveSnapshot(path);
  }

  async loadSnapshot(path: string | URL): Promise<number> {
    return this.underlyingCache.loadSnapshot(path);
  }

  async *[Symbol.asyncIterator](): AsyncIterator<[K, V]> {
    yield* this.underlyingCache;
  }
}
