import { checkAmount, checkBoolean, checkOptions, checkSignal, show } from '../core/arguments';
import { type BatchOptions, checkBatch } from '../core/batch-options';
import { lifespanFrom, PUT_OPTIONS, type PutOptions, tagsFrom } from '../core/entry-options';
import { IllegalArgumentException } from '../core/errors';
import type { Loader } from '../core/plug-ins';

/** How a slow origin is dealt with. */
export interface OriginOptions {
  /** How long to wait for the load before taking a stale copy, if there is one; 0 is no limit. Default: the cache's. */
  softTimeoutMillis?: number;
  /** Gives the misses of different callers to the loader's `loadAll` together. That runs in none of their contexts. */
  batch?: boolean | BatchOptions;
}

/** How what is loaded is kept fresh. */
export interface FreshnessOptions {
  /** An entry this old is served at once, and reloaded in the background. */
  refreshAfterSeconds?: number;
  /** For so long, "not found" is answered without asking the loader again. Default: 0. */
  cacheNotFoundSeconds?: number;
  /** For so long, the loader's error is thrown without asking it again. Default: 0. */
  cacheErrorSeconds?: number;
  /** Shortens each time to live by a random part of up to this fraction, so that entries do not expire together. */
  lifetimeJitter?: number;
}

/** How to load, and how to store what is loaded. Of callers who share a load, the first one's options count. */
export interface LoadOptions extends PutOptions, FreshnessOptions, OriginOptions {
  /** Loads although the entry is alive. If the load fails, the entry stays; if it finds nothing, the entry is removed. */
  forceRefresh?: boolean;
  /** Ends this caller's wait, with the signal's reason. The load goes on for the others. */
  signal?: AbortSignal;
  /** How long the load may run before its callers get `LoaderTimeoutException`; 0 is for ever. Default: 60,000. */
  maxLockMillis?: number;
  /** Handed to the loader, as `argument` of its context. */
  loaderArgument?: unknown;
}

/**
 * The arguments after the keys in `getWithLoader` and its like: a loader to take the place of the registered ones,
 * options, or both.
 */
export type LoaderArguments<K, V> =
  [options?: LoadOptions | null] | [loader: Loader<K, V> | null | undefined, options?: LoadOptions | null];

export const FRESHNESS_OPTIONS = [
  'refreshAfterSeconds',
  'cacheNotFoundSeconds',
  'cacheErrorSeconds',
  'lifetimeJitter',
] as const;
export const ORIGIN_OPTIONS = ['softTimeoutMillis', 'batch'] as const;
const AMOUNTS = [...FRESHNESS_OPTIONS, 'maxLockMillis', 'softTimeoutMillis'] as const;
const LOAD_OPTIONS = [...PUT_OPTIONS, ...AMOUNTS, 'signal', 'loaderArgument', 'forceRefresh', 'batch'];
export const NO_OPTIONS: LoadOptions = Object.freeze({});

/** Checked on a hit too, so that a mistake shows at the first call. */
export function checkLoadOptions(options: LoadOptions | null | undefined): LoadOptions {
  if (options === undefined || options === null) return NO_OPTIONS;
  checkOptions(options, LOAD_OPTIONS);
  for (const name of AMOUNTS) if (options[name] !== undefined) checkAmount(name, options[name]);
  if ((options.lifetimeJitter ?? 0) >= 1) {
    throw new IllegalArgumentException(`lifetimeJitter must be less than 1; got ${show(options.lifetimeJitter)}.`);
  }
  lifespanFrom(options);
  checkSignal(options.signal);
  if (options.forceRefresh !== undefined) checkBoolean('forceRefresh', options.forceRefresh);
  if (options.batch !== undefined) checkBatch('batch', options.batch);
  // Tags may come from an iterator, which can be read only once.
  return options.tags === undefined ? options : { ...options, tags: tagsFrom(options) };
}

/** For a call that has to wait, during which its caller may change the options. */
export function copyOf(options: LoadOptions): LoadOptions {
  if (options === NO_OPTIONS) return options;
  const copy: Record<string, unknown> = {};
  for (const name of LOAD_OPTIONS as (keyof LoadOptions)[]) if (options[name] !== undefined) copy[name] = options[name];
  if (options.expiresAt !== undefined) copy.expiresAt = options.expiresAt.valueOf();
  if (typeof options.batch === 'object') copy.batch = { ...options.batch };
  return copy;
}
