// What JCache, the method decorators and the metrics need of a cache, and its public interface does not offer. It is not
// public because an export is supported for good. It hands out no part of the cache: only calls by key, and plain data.
import type { ObservedEntry } from '../backend/backend';
import type { BatchOptions } from '../core/batch-options';
import type { Element } from '../core/element';
import type { Log } from '../core/logger';
import type { Constructor, LoadContext, Loader } from '../core/plug-ins';
import type { TotalStatistics } from '../engine/statistics';
import type { ElementEvent, NotificationScope } from '../engine/subscriptions';
import type { LoadOptions } from '../loading/load-options';
import type { WriterOptions } from '../writing/writer-coordinator';

export type { ObservedEntry, TotalStatistics };

export interface CacheHooks {
  readonly log: Log;
  readonly monitor: CacheMonitor;
  readonly values: ValueHooks;
  readonly loading: LoadingHooks;
  readonly updating: UpdatingHooks;
}

/** Only reads. It goes on answering after the cache has been shut down. */
export interface CacheMonitor {
  /** Whether the entries are in Redis, and not merely meant to be. */
  readonly isClustered: boolean;
  /** Whether it is clustered or replicated, with a Redis to do that in. */
  readonly usesRedis: boolean;
  /** From the start of a shutdown, while the writer may still have work. */
  isStopping(): boolean;
  totals(): TotalStatistics;
  /** Of each tier that the cache has, from the top. */
  limits(): TierLimit[];
  /** How many writes `<nonstop>` has dropped. */
  droppedWrites(): number;
  /** By the manager's clock. */
  now(): number;
}

/** `Infinity` is no limit. */
export interface TierLimit {
  readonly tier: 'heap' | 'offHeap' | 'disk';
  readonly entries: number;
  readonly bytes: number;
  readonly isPooled: boolean;
  readonly isWeighed: boolean;
}

/** The cache's own copy strategy, comparator and classes. */
export interface ValueHooks {
  copy(value: unknown): unknown;
  /** What to put, of a value that its caller keeps, so that `copyOnRead` holds for that caller too. */
  isolate(value: unknown): unknown;
  equals(cached: unknown, expected: unknown): boolean;
  /** Lets instances be copied, if the class allows it. */
  registerClass(type: Constructor | BigIntConstructor): void;
}

/** Whether a key was written or removed between the start and `stop`, which may be repeated. */
export interface Watch {
  readonly isChanged: boolean;
  stop(): void;
}

/** For a layer that runs a user's code to fill a key, and cannot always do that inside `getOrLoad`. */
export interface LoadingHooks {
  watch(key: unknown): Watch;
  isWritingThrough(key: unknown): boolean;
  /** The newest write behind of the key that is still queued. For a deletion its value is null. */
  queuedWrite(key: unknown): Element | undefined;
  /** Has the writes of `call` count as a load's, whose value may be older than a write that is under way. */
  asLoad<T>(call: () => T): T;
  /** `getOrLoad`, except that no exception handler takes the loader's error. With `hasMissed` it does not read first. */
  getOrLoad(
    key: unknown,
    loader: Loader<unknown, unknown>,
    options: LoadOptions | undefined,
    hasMissed: boolean,
  ): Promise<unknown>;
  /** Inside a loader: what the `loadAll` of `loader`, or else of the registered ones, finds for the key along with others. */
  loadInBatch(key: unknown, context: LoadContext, options: true | BatchOptions, loader: object): Promise<unknown>;
  /** Marks a loader that calls `loadInBatch`, so that it may be given with `batch` although it has no `loadAll`. */
  batchingItself(loader: object): void;
  /** Undefined unless the cache is local, and keeps stale copies. */
  staleCopies(): StaleHooks | undefined;
  /** For a layer that changes only the entries that it finds alive. These two leave live entries alone. */
  dropStale(key: unknown): Promise<void> | void;
  dropAllStale(): Promise<void> | void;
  /** Loads some different keys together, whether they are there or not. */
  reloadAll(keys: readonly unknown[], loader: Loader<unknown, unknown>): Promise<unknown>;
  /** Keeps the results of all running loads, in every process, from being stored. */
  voidLoads(): Promise<void> | void;
}

/** For synchronous code that fills a key: what a load does with its stale copy. Undefined is no copy. */
export interface StaleHooks {
  duringBackoff(key: unknown): unknown;
  afterError(key: unknown, error: unknown): unknown;
}

/** For a layer that reads an entry, waits, and then writes it. */
export interface UpdatingHooks {
  /** @throws CacheException for a replicated cache. */
  checkIsAtomic(): void;
  /** Whether somebody in this process holds one of the key's locks. */
  isLocked(key: unknown): boolean;
  /** Only for a cache whose entries are in Redis. */
  observe(key: unknown): Promise<ObservedEntry>;
  /** For the first `putWithWriter` or `removeWithWriter` of `call`. */
  withWriter<T>(options: WriterOptions, call: () => T): T;
  /** Like a listener, but it is also given what an update replaced, where that is known. */
  subscribe(event: ElementEvent, scope: NotificationScope, handler: (element: Element, old?: Element) => void): void;
}
