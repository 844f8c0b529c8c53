import type { Duration } from './duration';
import type { Element } from './element';

/**
 * Chooses which entry leaves a full heap. It hears only of keys on the heap. Keys that are arrays, objects or dates are
 * the same object for as long as they stay there, so a `Map` or `Set` can hold them.
 */
export interface EvictionPolicy<K = unknown> {
  /** What `getMemoryStoreEvictionPolicy()` reports, in upper case, while this policy is in use. */
  readonly name: string;
  /** A key came onto the heap. */
  add(key: K): void;
  /** A key was read or overwritten. */
  access(key: K): void;
  /** A key left the heap, for any reason: this also follows `evict`. */
  remove(key: K): void;
  /** The key that should leave. It is asked before the key that needs the room is added. */
  evict(): K | undefined;
}

/** Picks the entries that leave a full tier last. The tier's limit still holds. */
export interface EvictionAdvisor<K = unknown, V = unknown> {
  /** Whether the entry should be kept. It is asked each time the entry is written. */
  adviseAgainstEviction(key: K, value: V): boolean;
}

/**
 * Decides how long each entry lives, counted from now, in place of the cache's lifetimes. A duration of zero or less
 * expires the entry, and so does an exception. Entries that are put with a lifetime of their own are left alone.
 */
export interface ExpiryPolicy<K = unknown, V = unknown> {
  /** The key had no live entry, and is written. */
  getExpiryForCreation(key: K, value: V): Duration;
  /** The entry was read. Null leaves its deadline as it is. */
  getExpiryForAccess?(key: K, value: V): Duration | null;
  /** The entry is overwritten. Null leaves its deadline as it is. */
  getExpiryForUpdate?(key: K, oldValue: V, newValue: V): Duration | null;
}

/** How `copyOnWrite` and `copyOnRead` copy. Between the two calls a value may be in any form. */
export interface CopyStrategy<V = unknown, Stored = V> {
  /** Turns a value that is put into the form that the cache keeps. */
  copyForWrite(value: V): Stored;
  /** Makes the value that a read returns from the form that the cache keeps. */
  copyForRead(stored: Stored): V;
}

/** How `replaceIf`, `removeElement` and `isValueInCache` compare values. */
export interface ElementValueComparator<V = unknown> {
  /** Whether the two values count as the same. */
  equals(a: V, b: V): boolean;
}

/** The second argument of a loader, which tells it about the load. */
export interface LoadContext {
  /** Aborts when the result is no longer wanted: the load timed out, or the cache was shut down. */
  readonly signal: AbortSignal;
  /** The `loaderArgument` of the call that began the load. */
  readonly argument?: unknown;
  /**
   * The key's stale copy or, in a refresh, its entry: what a conditional request needs. Return it to keep it for another
   * lifetime. It is undefined if there is neither, and in `loadAll`.
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a type parameter here would make loaders invariant
  readonly stale?: Element<any, any>;
}

/**
 * What a loader returns: a value, an `Element` that also chooses the lifetime, or null or undefined for "not found".
 * "Not found" is not stored.
 */
export type LoadResult<K, V> = V | Element<K, V> | null | undefined;

/** Fetches the value of a key from the system of record. */
export type LoaderFunction<K, V> = (key: K, context: LoadContext) => LoadResult<K, V> | PromiseLike<LoadResult<K, V>>;

/** Something that starts and stops with a cache. Either method may be asynchronous, and a failure is logged. */
export interface CacheExtension {
  /** The cache has started. `manager.ready()` waits for it. */
  init?(): unknown;
  /** The cache is shutting down. `manager.shutdown()` waits for it. */
  dispose?(): unknown;
}

/** A loader as an object. `init` and `dispose` are called only on one that is registered. */
export interface CacheLoader<K = unknown, V = unknown> extends CacheExtension {
  /** Fetches the value of a key from the system of record. */
  load(key: K, context: LoadContext): LoadResult<K, V> | PromiseLike<LoadResult<K, V>>;
  /** Loads several keys at once. One that the Map lacks is "not found". */
  loadAll?(keys: K[], context: LoadContext): Map<K, LoadResult<K, V>> | PromiseLike<Map<K, LoadResult<K, V>>>;
}

/** Ehcache's form of the loader of a `SelfPopulatingCache`. */
export interface CacheEntryFactory<K = unknown, V = unknown> {
  /** Fetches the value of a key that the cache lacks. */
  createEntry(key: K, context: LoadContext): LoadResult<K, V> | PromiseLike<LoadResult<K, V>>;
}

/** A loader that can also bring a value up to date, by changing it in place. */
export type UpdatingCacheEntryFactory<K = unknown, V = unknown> = (CacheLoader<K, V> | CacheEntryFactory<K, V>) & {
  /** Changes `value` in place. It is called at every hit, and may be asynchronous. */
  updateEntryValue(key: K, value: V, context: LoadContext): unknown;
};

/** Whether the operation that a writer's `throwAway` is told of was a write or a deletion. */
export type WriterOperationType = 'WRITE' | 'DELETE';

/** Writes to the system of record. Every method may be asynchronous. */
export interface CacheWriter<K = unknown, V = unknown> extends CacheExtension {
  /** Saves the element's value under its key. */
  write(element: Element<K, V>): unknown;
  /** Deletes the key's record. It is called even if the cache did not have the key. */
  delete(key: K): unknown;
  /** Saves a batch, in place of `write`, under `writeBatching`. If it fails, the whole batch is tried again. */
  writeAll?(elements: Element<K, V>[]): unknown;
  /** Deletes a batch, in place of `delete`, under `writeBatching`. */
  deleteAll?(keys: K[]): unknown;
  /** A write behind has failed for the last time. For a deletion the element's value is null. */
  throwAway?(element: Element<K, V>, operation: WriterOperationType, error: unknown): unknown;
}

/** Gives the value of a search attribute for an entry; null or undefined if it has none. */
export type AttributeExtractor<K = unknown, V = unknown> =
  | ((element: Element<K, V>, attributeName: string) => unknown)
  | { attributeFor(element: Element<K, V>, attributeName: string): unknown };

/** What fetches a value that the cache lacks, as a function or as an object with `load`. */
export type Loader<K, V> = LoaderFunction<K, V> | CacheLoader<K, V>;

/** A class whose instances are of type `T`, whatever its constructor takes. */
export type Constructor<T = unknown> = abstract new (...args: never[]) => T;

/** How instances of a class leave the heap, when their own properties are not all of their state. */
export interface ClassCodec<T = unknown, Encoded = unknown> {
  /** The class whose instances this codec handles. */
  type: Constructor<T>;
  /** Turns an instance into data that can be stored off the heap, on disk or in Redis. */
  encode(value: T): Encoded;
  /** Makes an instance again from what `encode` returned. */
  decode(encoded: Encoded): T;
}

/** The classes whose instances may leave the heap, by the name that they are stored under. */
export type ValueClasses = Record<string, Constructor | ClassCodec>;

/** The bytes that an entry takes on the heap, in place of the estimate. It is asked when the entry comes onto the heap. */
export type Weigher<K = unknown, V = unknown> = {
  // As a method, so that a weigher may declare the types that it expects.
  weigh(key: K, value: V): number;
}['weigh'];
