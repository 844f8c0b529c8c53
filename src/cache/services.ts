import type { Element } from '../core/element';
import type { PutOptions } from '../core/entry-options';
import type { CacheExtension, CacheWriter, Loader } from '../core/plug-ins';
import type { CacheExceptionHandler } from './exception-handler';
import type { LoaderArguments } from '../loading/load-options';
import type { LockedAction, LockOptions } from './api/locks';
import type { Attribute } from '../search/attribute';
import type { Query } from '../search/query';

/** Loaders, writers, locks and search, which look the same on synchronous and asynchronous caches. */
export interface CacheServices<K = unknown, V = unknown> {
  /** Sends the changes made so far, and resolves when Redis has them. In a cache that is not replicated, at once. */
  replicated(): Promise<void>;

  /** Adds a loader after those that there are. Loaders are asked in order, until one finds the key. */
  registerCacheLoader(loader: Loader<K, V>): void;
  /** Removes a loader, without disposing of it. */
  unregisterCacheLoader(loader: Loader<K, V>): void;
  /** The loaders, in an array of their own. */
  getRegisteredCacheLoaders(): Loader<K, V>[];
  /** The entry, loaded on a miss by the registered loaders, or by the one given. Null if none finds it. */
  getWithLoader(key: K, ...rest: LoaderArguments<K, V>): Promise<Element<K, V> | null>;
  /** The values, with one `loadAll` for the keys that are missing and not being loaded. Null where none is found. */
  getAllWithLoader(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<Map<K, V | null>>;
  /** Loads the key unless it is there. The promise need not be awaited: a failure is logged as well. */
  load(key: K, ...rest: LoaderArguments<K, V>): Promise<void>;
  /** `load` for each key, with one `loadAll`. */
  loadAll(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<void>;

  /** Sets the writer. Writes that are queued still go to the one before. */
  registerCacheWriter(writer: CacheWriter<K, V>): void;
  /** Removes the writer, without disposing of it. */
  unregisterCacheWriter(): void;
  /** Null if there is none. */
  getRegisteredCacheWriter(): CacheWriter<K, V> | null;
  /**
   * Writes to the system of record and to the cache. Write-through resolves when both have the entry, and leaves the
   * cache as it was if the writer fails. Write-behind changes the cache at once, and resolves when the write is queued.
   */
  putWithWriter(element: Element<K, V>): Promise<void>;
  putWithWriter(key: K, value: V, options?: PutOptions): Promise<void>;
  /** The same for a removal. The writer is told even if the cache lacks the key. Resolves to whether it had it. */
  removeWithWriter(key: K): Promise<boolean>;

  /** Runs `action` while no writer holds the key. Locks are fair and not re-entrant, and hold up only other takers. */
  withReadLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T>;
  /** Runs `action` while nobody else holds the key. Past `maxLockMillis` its signal aborts, and the call rejects. */
  withWriteLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T>;
  /** Resolves when the lock is held. The caller must release it. */
  acquireReadLockOnKey(key: K, options?: LockOptions): Promise<void>;
  /** Resolves when the lock is held. The caller must release it. */
  acquireWriteLockOnKey(key: K, options?: LockOptions): Promise<void>;
  /** Whether the lock could be had within `timeoutMillis`. With 0, the default, it does not wait. */
  tryReadLockOnKey(key: K, timeoutMillis?: number): Promise<boolean>;
  /** Whether the lock could be had within `timeoutMillis`. With 0, the default, it does not wait. */
  tryWriteLockOnKey(key: K, timeoutMillis?: number): Promise<boolean>;

  /** Adds something that starts and stops with the cache. */
  registerCacheExtension(extension: CacheExtension): void;
  /** Removes an extension, without disposing of it. */
  unregisterCacheExtension(extension: CacheExtension): void;
  /** The extensions, in an array of their own. */
  getRegisteredCacheExtensions(): CacheExtension[];
  /** Sets what takes the errors of the cache's operations; null lets them reach their callers. */
  setCacheExceptionHandler(handler: CacheExceptionHandler<K, V> | null): void;
  /** Null if there is none. */
  getCacheExceptionHandler(): CacheExceptionHandler<K, V> | null;

  /** Whether the cache has `<searchable>`. */
  isSearchable(): boolean;
  /** A query over the live entries. @throws CacheException unless the cache is searchable. */
  createQuery(): Query<K, V>;
  /** @throws CacheException if the cache has no attribute of that name. */
  getSearchAttribute<T = unknown>(name: string): Attribute<T>;
  /** Every attribute that a query can use. */
  getSearchAttributes(): Attribute[];
}
