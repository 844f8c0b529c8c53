import type { CacheExceptionHandler } from '../cache/exception-handling';
import type { LoaderArguments } from '../cache/api/loads';
import type { LockedAction, LockOptions } from '../cache/api/locks';
import type { Attribute } from '../search/attribute';
import type { Query } from '../search/query';
import type { CacheServices } from '../cache/services';
import type { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import type { CacheExtension, CacheWriter, Loader } from '../core/plug-ins';
import { DelegatingControls } from './delegating-controls';

/** A decorator's loaders, writer, locks and search are those of the cache beneath. */
export abstract class DelegatingServices<K, V> extends DelegatingControls<K, V> implements CacheServices<K, V> {
  replicated(): Promise<void> {
    return this.underlyingCache.replicated();
  }

  registerCacheLoader(loader: Loader<K, V>): void {
    this.underlyingCache.registerCacheLoader(loader);
  }

  unregisterCacheLoader(loader: Loader<K, V>): void {
    this.underlyingCache.unregisterCacheLoader(loader);
  }

  getRegisteredCacheLoaders(): Loader<K, V>[] {
    return this.underlyingCache.getRegisteredCacheLoaders();
  }

  getWithLoader(key: K, ...rest: LoaderArguments<K, V>): Promise<Element<K, V> | null> {
    return this.underlyingCache.getWithLoader(key, ...rest);
  }

  getAllWithLoader(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<Map<K, V | null>> {
    return this.underlyingCache.getAllWithLoader(keys, ...rest);
  }

  load(key: K, ...rest: LoaderArguments<K, V>): Promise<void> {
    return this.underlyingCache.load(key, ...rest);
  }

  loadAll(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<void> {
    return this.underlyingCache.loadAll(keys, ...rest);
  }

  registerCacheWriter(writer: CacheWriter<K, V>): void {
    this.underlyingCache.registerCacheWriter(writer);
  }

  unregisterCacheWriter(): void {
    this.underlyingCache.unregisterCacheWriter();
  }

  getRegisteredCacheWriter(): CacheWriter<K, V> | null {
    return this.underlyingCache.getRegisteredCacheWriter();
  }

  putWithWriter(element: Element<K, V>): Promise<void>;
  putWithWriter(key: K, value: V, options?: PutOptions): Promise<void>;
  putWithWriter(...args: unknown[]): Promise<void> {
    return this.underlyingCache.putWithWriter(...(args as [K, V]));
  }

  removeWithWriter(key: K): Promise<boolean> {
    return this.underlyingCache.removeWithWriter(key);
  }

  withReadLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T> {
    return this.underlyingCache.withReadLock(key, action, options);
  }

  withWriteLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T> {
    return this.underlyingCache.withWriteLock(key, action, options);
  }

  acquireReadLockOnKey(key: K, options?: LockOptions): Promise<void> {
    return this.underlyingCache.acquireReadLockOnKey(key, options);
  }

  acquireWriteLockOnKey(key: K, options?: LockOptions): Promise<void> {
    return this.underlyingCache.acquireWriteLockOnKey(key, options);
  }

  tryReadLockOnKey(key: K, timeoutMillis?: number): Promise<boolean> {
    return this.underlyingCache.tryReadLockOnKey(key, timeoutMillis);
  }

  tryWriteLockOnKey(key: K, timeoutMillis?: number): Promise<boolean> {
    return this.underlyingCache.tryWriteLockOnKey(key, timeoutMillis);
  }

  registerCacheExtension(extension: CacheExtension): void {
    this.underlyingCache.registerCacheExtension(extension);
  }

  unregisterCacheExtension(extension: CacheExtension): void {
    this.underlyingCache.unregisterCacheExtension(extension);
  }

  getRegisteredCacheExtensions(): CacheExtension[] {
    return this.underlyingCache.getRegisteredCacheExtensions();
  }

  setCacheExceptionHandler(handler: CacheExceptionHandler<K, V> | null): void {
    this.underlyingCache.setCacheExceptionHandler(handler);
  }

  getCacheExceptionHandler(): CacheExceptionHandler<K, V> | null {
    return this.underlyingCache.getCacheExceptionHandler();
  }

  isSearchable(): boolean {
    return this.underlyingCache.isSearchable();
  }

  createQuery(): Query<K, V> {
    return this.underlyingCache.createQuery();
  }

  getSearchAttribute<T = unknown>(name: string): Attribute<T> {
    return this.underlyingCache.getSearchAttribute(name);
  }

  getSearchAttributes(): Attribute[] {
    return this.underlyingCache.getSearchAttributes();
  }
}
