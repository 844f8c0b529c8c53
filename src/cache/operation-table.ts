// Every public operation of a cache, once. From this table, and from the signatures and comments in ehcache.ts and
// services.ts, the build writes the methods of `Cache`, of the decorators and of the asynchronous cache, and the interface
// `AsyncEhcache`. See scripts/generate-forwarders.mjs.
import { Element } from '../core/element';
import type { Ehcache } from './ehcache';

export interface Operation {
  /** Who has the method of that name: one of a running cache's `Parts`, its `PlugIns`, or `Cache` itself. */
  readonly part:
    | 'reads'
    | 'writes'
    | 'loads'
    | 'locks'
    | 'storage'
    | 'snapshots'
    | 'queries'
    | 'statistics'
    | 'recording'
    | 'plugIns'
    | 'cache';
  /**
   * - `always`: it returns a promise, which rejects where the part throws.
   * - `if async`: it answers at once in an `Ehcache`, and with a promise in an `AsyncEhcache`.
   * - `never`: what the part returns or throws is passed on as it is.
   */
  readonly waits: 'always' | 'if async' | 'never';
  /** Whether its first argument is the key, or an element with the key, that an exception handler is told of. */
  readonly hasKey?: boolean;
  /** Its answer once an exception handler has taken its error. Without this, the error is the caller's. */
  readonly afterError?: (args: readonly unknown[]) => unknown;
}

const nothing = (): undefined => undefined;
const none = (): null => null;
const no = (): boolean => false;
const zero = (): number => 0;
const noKeys = (): never[] => [];
const done = (): Promise<void> => Promise.resolve();
const noEntries = (): Map<never, never> => new Map<never, never>();
const notReplaced = ([, second]: readonly unknown[]): unknown => (second instanceof Element ? false : null);

export const OPERATIONS: Record<Exclude<keyof Ehcache, symbol>, Operation> = {
  get: { part: 'reads', waits: 'if async', hasKey: true, afterError: none },
  getValue: { part: 'reads', waits: 'if async', hasKey: true, afterError: nothing },
  getQuiet: { part: 'reads', waits: 'if async', hasKey: true, afterError: none },
  getAll: { part: 'reads', waits: 'if async', afterError: noEntries },
  has: { part: 'reads', waits: 'if async', hasKey: true, afterError: no },
  isKeyInCache: { part: 'reads', waits: 'if async', hasKey: true, afterError: no },
  isValueInCache: { part: 'reads', waits: 'if async', afterError: no },
  isExpired: { part: 'reads', waits: 'if async', hasKey: true },
  getKeys: { part: 'reads', waits: 'if async', afterError: noKeys },
  getKeysNoDuplicateCheck: { part: 'reads', waits: 'if async', afterError: noKeys },
  getKeysWithExpiryCheck: { part: 'reads', waits: 'if async', afterError: noKeys },
  getSize: { part: 'reads', waits: 'if async', afterError: zero },

  put: { part: 'writes', waits: 'if async', hasKey: true, afterError: nothing },
  putQuiet: { part: 'writes', waits: 'if async', hasKey: true, afterError: nothing },
  putAll: { part: 'writes', waits: 'if async', afterError: nothing },
  putIfAbsent: { part: 'writes', waits: 'if async', hasKey: true, afterError: none },
  replace: { part: 'writes', waits: 'if async', hasKey: true, afterError: notReplaced },
  replaceIf: { part: 'writes', waits: 'if async', hasKey: true, afterError: no },
  remove: { part: 'writes', waits: 'if async', hasKey: true, afterError: no },
  removeQuiet: { part: 'writes', waits: 'if async', hasKey: true, afterError: no },
  removeElement: { part: 'writes', waits: 'if async', hasKey: true, afterError: no },
  removeAndReturnElement: { part: 'writes', waits: 'if async', hasKey: true, afterError: none },
  removeAll: { part: 'writes', waits: 'if async', afterError: nothing },
  removeByTag: { part: 'writes', waits: 'if async', afterError: zero },
  removeByPrefix: { part: 'writes', waits: 'if async', afterError: zero },
  expire: { part: 'writes', waits: 'if async', hasKey: true, afterError: no },
  expireByTag: { part: 'writes', waits: 'if async', afterError: zero },
  putWithWriter: { part: 'writes', waits: 'always', hasKey: true, afterError: nothing },
  removeWithWriter: { part: 'writes', waits: 'always', hasKey: true, afterError: no },

  getOrLoad: { part: 'loads', waits: 'always', hasKey: true, afterError: nothing },
  getWithLoader: { part: 'loads', waits: 'always', hasKey: true, afterError: none },
  getAllWithLoader: { part: 'loads', waits: 'always', afterError: noEntries },
  // Nobody need await these two, so a bad argument must throw. They report the failure of a load themselves.
  load: { part: 'loads', waits: 'never', hasKey: true, afterError: done },
  loadAll: { part: 'loads', waits: 'never', afterError: done },

  withReadLock: { part: 'locks', waits: 'always', hasKey: true },
  withWriteLock: { part: 'locks', waits: 'always', hasKey: true },
  acquireReadLockOnKey: { part: 'locks', waits: 'always', hasKey: true },
  acquireWriteLockOnKey: { part: 'locks', waits: 'always', hasKey: true },
  tryReadLockOnKey: { part: 'locks', waits: 'always', hasKey: true },
  tryWriteLockOnKey: { part: 'locks', waits: 'always', hasKey: true },
  releaseReadLockOnKey: { part: 'locks', waits: 'if async', hasKey: true },
  releaseWriteLockOnKey: { part: 'locks', waits: 'if async', hasKey: true },

  isElementInMemory: { part: 'storage', waits: 'if async', hasKey: true, afterError: no },
  isElementOffHeap: { part: 'storage', waits: 'if async', hasKey: true, afterError: no },
  isElementOnDisk: { part: 'storage', waits: 'if async', hasKey: true, afterError: no },
  getMemoryStoreSize: { part: 'storage', waits: 'if async' },
  getOffHeapStoreSize: { part: 'storage', waits: 'if async' },
  getDiskStoreSize: { part: 'storage', waits: 'if async' },
  calculateInMemorySize: { part: 'storage', waits: 'if async' },
  calculateOffHeapSize: { part: 'storage', waits: 'if async' },
  calculateOnDiskSize: { part: 'storage', waits: 'if async' },
  recalculateSize: { part: 'storage', waits: 'if async', hasKey: true, afterError: nothing },
  evictExpiredElements: { part: 'storage', waits: 'if async', afterError: nothing },
  flush: { part: 'storage', waits: 'if async', afterError: nothing },
  replicated: { part: 'storage', waits: 'always' },
  saveSnapshot: { part: 'snapshots', waits: 'if async' },
  loadSnapshot: { part: 'snapshots', waits: 'if async' },

  createQuery: { part: 'queries', waits: 'never' },
  getSearchAttribute: { part: 'queries', waits: 'never' },
  getSearchAttributes: { part: 'queries', waits: 'never' },
  getStatistics: { part: 'statistics', waits: 'never' },
  clearStatistics: { part: 'statistics', waits: 'never' },
  recordKeys: { part: 'recording', waits: 'never' },

  registerCacheLoader: { part: 'plugIns', waits: 'never' },
  unregisterCacheLoader: { part: 'plugIns', waits: 'never' },
  getRegisteredCacheLoaders: { part: 'plugIns', waits: 'never' },
  registerCacheWriter: { part: 'plugIns', waits: 'never' },
  unregisterCacheWriter: { part: 'plugIns', waits: 'never' },
  getRegisteredCacheWriter: { part: 'plugIns', waits: 'never' },
  registerCacheExtension: { part: 'plugIns', waits: 'never' },
  unregisterCacheExtension: { part: 'plugIns', waits: 'never' },
  getRegisteredCacheExtensions: { part: 'plugIns', waits: 'never' },
  setCacheExceptionHandler: { part: 'plugIns', waits: 'never' },
  getCacheExceptionHandler: { part: 'plugIns', waits: 'never' },
  setBootstrapCacheLoader: { part: 'plugIns', waits: 'never' },
  getBootstrapCacheLoader: { part: 'plugIns', waits: 'never' },

  getName: { part: 'cache', waits: 'never' },
  getStatus: { part: 'cache', waits: 'never' },
  getCacheManager: { part: 'cache', waits: 'never' },
  getCacheConfiguration: { part: 'cache', waits: 'never' },
  getMemoryStoreEvictionPolicy: { part: 'cache', waits: 'never' },
  setMemoryStoreEvictionPolicy: { part: 'cache', waits: 'never' },
  getCacheEventNotificationService: { part: 'cache', waits: 'never' },
  on: { part: 'cache', waits: 'never' },
  off: { part: 'cache', waits: 'never' },
  setDisabled: { part: 'cache', waits: 'never' },
  isDisabled: { part: 'cache', waits: 'never' },
  disableDynamicFeatures: { part: 'cache', waits: 'never' },
  isSearchable: { part: 'cache', waits: 'never' },
  isTerracottaClustered: { part: 'cache', waits: 'never' },
  setStatisticsEnabled: { part: 'cache', waits: 'never' },
  isStatisticsEnabled: { part: 'cache', waits: 'never' },
  dispose: { part: 'cache', waits: 'never' },
};
