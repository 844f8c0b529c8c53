import type { Cache } from '../cache/cache';
import type { Ehcache, SureLoader } from '../cache/ehcache';
import type { LoadOptions } from '../loading/load-options';
import { getAllWithLoader, getOrLoad, getWithLoader, type LoaderArguments, loadMissing } from '../cache/api/loads';
import { operationsOf, registerOperations } from '../cache/operations-registry';
import { checkIsNotClustered } from '../cache/sharing';
import type { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import type { Loader } from '../core/plug-ins';
import { DelegatingServices } from './delegating-services';

/**
 * The base for your own synchronous decorator: override what should differ. Every method hands over to
 * `underlyingCache`, except that `getValue` reads through this decorator's `get`, and the methods that load also
 * store through its `put`, with an `Element`.
 */
export class EhcacheDecoratorAdapter<K = unknown, V = unknown>
  extends DelegatingServices<K, V>
  implements Ehcache<K, V>
{
  // Without the first form, TypeScript takes the values of a nested `requireCache(name)` to be `null | undefined`.
  /** `name` is a name of its own, for `manager.addDecoratedCache`. */
  constructor(underlyingCache: Cache<K, V>, name?: string);
  /** `name` is a name of its own, for `manager.addDecoratedCache`. */
  constructor(underlyingCache: Ehcache<K, V>, name?: string);
  constructor(underlyingCache: Ehcache<K, V>, name?: string) {
    super(underlyingCache, name);
    checkIsNotClustered(underlyingCache, 'A synchronous decorator');
    registerOperations(this, () => operationsOf(underlyingCache));
  }

  put(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): void;
  put(key: K, value: V, options?: PutOptions): void;
  put(...args: unknown[]): void {
    this.underlyingCache.put(...(args as [K, V]));
  }

  putQuiet(element: Element<K, V>): void;
  putQuiet(key: K, value: V, options?: PutOptions): void;
  putQuiet(...args: unknown[]): void {
    this.underlyingCache.putQuiet(...(args as [K, V]));
  }

  putIfAbsent(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): Element<K, V> | null;
  putIfAbsent(key: K, value: V, options?: PutOptions): Element<K, V> | null;
  putIfAbsent(...args: unknown[]): Element<K, V> | null {
    return this.underlyingCache.putIfAbsent(...(args as [K, V]));
  }

  replace(element: Element<K, V>): Element<K, V> | null;
  replace(old: Element<K, V>, element: Element<K, V>): boolean;
  replace(key: K, value: V, options?: PutOptions): Element<K, V> | null;
  replace(...args: unknown[]): Element<K, V> | null | boolean {
    return this.underlyingCache.replace(...(args as [K, V]));
  }

  removeElement(element: Element<K, V>): boolean;
  removeElement(key: K, value: V): boolean;
  removeElement(...args: unknown[]): boolean {
    return this.underlyingCache.removeElement(...(args as [K, V]));
  }

  putAll(entries: Iterable<Element<K, V> | readonly [K, V]>, options?: PutOptions): void {
    this.underlyingCache.putAll(entries, options);
  }

  replaceIf(key: K, oldValue: V, value: V, options?: PutOptions): boolean {
    return this.underlyingCache.replaceIf(key, oldValue, value, options);
  }

  get(key: K): Element<K, V> | null {
    return this.underlyingCache.get(key);
  }

  getValue(key: K): V | undefined {
    return this.get(key)?.value;
  }

  getQuiet(key: K): Element<K, V> | null {
    return this.underlyingCache.getQuiet(key);
  }

  getAll(keys: Iterable<K>): Map<K, Element<K, V> | null> {
    return this.underlyingCache.getAll(keys);
  }

  getOrLoad(key: K, loader: SureLoader<K, V>, options?: LoadOptions): Promise<V>;
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined>;
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined> {
    return getOrLoad(this, key, loader, options);
  }

  override getWithLoader(key: K, ...rest: LoaderArguments<K, V>): Promise<Element<K, V> | null> {
    return getWithLoader(this, key, rest);
  }

  override getAllWithLoader(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<Map<K, V | null>> {
    return getAllWithLoader(this, keys, rest);
  }

  override load(key: K, ...rest: LoaderArguments<K, V>): Promise<void> {
    return loadMissing(this, [key], rest, false);
  }

  override loadAll(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<void> {
    return loadMissing(this, keys, rest, true);
  }

  remove(key: K, doNotNotifyCacheReplicators?: boolean): boolean {
    return this.underlyingCache.remove(key, doNotNotifyCacheReplicators);
  }

  removeQuiet(key: K): boolean {
    return this.underlyingCache.removeQuiet(key);
  }

  removeAll(keys?: Iterable<K> | boolean): void {
    this.underlyingCache.removeAll(keys);
  }

  removeByTag(tag: string): number {
    return this.underlyingCache.removeByTag(tag);
  }

  has(key: K): boolean {
    return this.underlyingCache.has(key);
  }

  isKeyInCache(key: K): boolean {
    return this.underlyingCache.isKeyInCache(key);
  }

  isValueInCache(value: V): boolean {
    return this.underlyingCache.isValueInCache(value);
  }

  isElementInMemory(key: K): boolean {
    return this.underlyingCache.isElementInMemory(key);
  }

  isElementOnDisk(key: K): boolean {
    return this.underlyingCache.isElementOnDisk(key);
  }

  isExpired(element: Element<K, V>): boolean {
    return this.underlyingCache.isExpired(element);
  }

  getKeys(): K[] {
    return this.underlyingCache.getKeys();
  }

  getKeysWithExpiryCheck(): K[] {
    return this.underlyingCache.getKeysWithExpiryCheck();
  }

  getSize(): number {
    return this.underlyingCache.getSize();
  }

  getMemoryStoreSize(): number {
    return this.underlyingCache.getMemoryStoreSize();
  }

  getOffHeapStoreSize(): number {
    return this.underlyingCache.getOffHeapStoreSize();
  }

  getDiskStoreSize(): number {
    return this.underlyingCache.getDiskStoreSize();
  }

  releaseReadLockOnKey(key: K): void {
    this.underlyingCache.releaseReadLockOnKey(key);
  }

  releaseWriteLockOnKey(key: K): void {
    this.underlyingCache.releaseWriteLockOnKey(key);
  }

  evictExpiredElements(): void {
    this.underlyingCache.evictExpiredElements();
  }

  flush(): void {
    this.underlyingCache.flush();
  }

  saveSnapshot(path: string | URL): number {
    return this.underlyingCache.saveSnapshot(path);
  }

  loadSnapshot(path: string | URL): number {
    return this.underlyingCache.loadSnapshot(path);
  }

  [Symbol.iterator](): Iterator<[K, V]> {
    return this.underlyingCache[Symbol.iterator]();
  }
}
