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
  /** A copy of the list of loaders, in the order in which they are asked. */
  getRegisteredCacheLoaders(): Loader<K, V>[];
  /** The entry, loaded on a miss by the registered loaders, or by the one given. Null if none finds it. */
  getWithLoader(key: K, ...rest: LoaderArguments<K, V>): Promise<Element<K, V> | null>;
  /** The values, with one `loadAll` for the keys that are missing and not being loaded. Null where none is found. */
  getAllWithLoader(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<Map<K, V | null>>;
  /** Loads the key unless it is there. The promise need not be awaited: a failure is logged as well. */
  load(key: K, ...rest: LoaderArguments<K, V>): Promise<void>;
  /** Loads those of the keys that are not there, with one call of the loader's `loadAll`. */
  loadAll(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<void>;

  /** Sets the writer. Writes that are queued still go to the one before. */
  registerCacheWriter(writer: CacheWriter<K, V>): void;
  /** Removes the writer, without disposing of it. */
  unregisterCacheWriter(): void;
  /** The writer that `putWithWriter` and `removeWithWriter` use, or null if there is none. */
  getRegisteredCacheWriter(): CacheWriter<K, V> | null;
  /**
   * Writes to the system of record and to the cache. Write-through resolves when both have the entry, and leaves the
   * cache as it was if the writer fails. Write-behind changes the cache at once, and resolves when the write is queued.
   */
  putWithWriter(element: Element<K, V>): Promise<void>;
  /** Writes a value to the system of record and to the cache, as the form with an `Element` does. */
  putWithWriter(key: K, value: V, options?: PutOptions): Promise<void>;
  /**
   * Removes a key from the system of record and from the cache. The writer is told even if the cache lacks the key.
   * Resolves to whether the cache had it.
   */
  removeWithWriter(key: K): Promise<boolean>;

  /** Runs `action` while no writer holds the key. Locks are fair and not re-entrant, and hold up only other takers. */
  withReadLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T>;
  /** Runs `action` while nobody else holds the key. Past `maxLockMillis` its signal aborts, and the call rejects. */
  withWriteLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T>;
  /** Resolves when you hold a read lock on the key. You must call `releaseReadLockOnKey` afterwards. */
  acquireReadLockOnKey(key: K, options?: LockOptions): Promise<void>;
  /** Resolves when you hold the write lock on the key. You must call `releaseWriteLockOnKey` afterwards. */
  acquireWriteLockOnKey(key: K, options?: LockOptions): Promise<void>;
  /**
   * Takes a read lock if it can within `timeoutMillis`, and resolves to whether it did. By default it does not wait.
   */
  tryReadLockOnKey(key: K, timeoutMillis?: number): Promise<boolean>;
  /**
   * Takes the write lock if it can within `timeoutMillis`, and resolves to whether it did. By default it does not wait.
   */
  tryWriteLockOnKey(key: K, timeoutMillis?: number): Promise<boolean>;

  /** Adds something that starts and stops with the cache. */
  registerCacheExtension(extension: CacheExtension): void;
  /** Removes an extension, without disposing of it. */
  unregisterCacheExtension(extension: CacheExtension): void;
  /** A copy of the list of extensions. */
  getRegisteredCacheExtensions(): CacheExtension[];
  /** Sets what takes the errors of the cache's operations; null lets them reach their callers. */
  setCacheExceptionHandler(handler: CacheExceptionHandler<K, V> | null): void;
  /** What takes the errors of the cache's operations, or null if they reach their callers. */
  getCacheExceptionHandler(): CacheExceptionHandler<K, V> | null;

  /** Whether the cache has `<searchable>`. */
  isSearchable(): boolean;
  /** A query over the live entries. @throws CacheException unless the cache is searchable. */
  createQuery(): Query<K, V>;
  /**
   * The search attribute of that name, from which you make a query's criteria.
   * @throws CacheException if the cache has no attribute of that name.
   */
  getSearchAttribute<T = unknown>(name: string): Attribute<T>;
  /** Every attribute that a query can use. */
  getSearchAttributes(): Attribute[];
}
