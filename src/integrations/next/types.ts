// The shapes of Next.js 16, spelled out so that neither this entry point nor its types need Next.js to be installed.
import type { UntypedCache } from '../any-cache';

/** Gives the cache. It is first called when Next.js needs the cache, and never during `next build`. */
export type GetCache = () => UntypedCache | PromiseLike<UntypedCache>;

/** What `revalidateTag` was given as its profile. */
export interface Durations {
  /** For so many seconds an entry may still be served while it is made anew. Default: no limit. */
  expire?: number;
}

/** After how many seconds a page is stale, and after how many it may not be served any more. */
export interface CacheControl {
  revalidate: number | false;
  expire: number | undefined;
}

/** What Next.js constructs a `cacheHandler` with, once for each request. */
export interface CacheHandlerContext {
  serverDistDir?: string;
  revalidatedTags?: readonly string[];
}

/** What Next.js says about a read. Only data has tags here: a page has them in its headers. */
export interface GetContext {
  kind?: string;
  isFallback?: boolean;
  revalidate?: number | false;
  tags?: readonly string[];
  softTags?: readonly string[];
}

/** What Next.js says about a write. */
export interface SetContext {
  kind?: string;
  fetchCache?: boolean;
  isFallback?: boolean;
  tags?: readonly string[];
  cacheControl?: CacheControl;
}

/** A hit of a `cacheHandler`. */
export interface CacheHandlerValue {
  lastModified: number;
  /** What was set. Next.js tells its kinds apart by a `const enum`, which no type but its own fits. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  value: any;
  cacheControl?: CacheControl;
}

/** Next.js's `cacheHandler`: for pages, route handlers, `fetch`, `unstable_cache` and images. */
export interface CacheHandler {
  get(key: string, context?: GetContext): Promise<CacheHandlerValue | null>;
  /** `null` is a page that was not found. */
  set(key: string, value: object | null, context?: SetContext): Promise<void>;
  revalidateTag(tags: string | readonly string[], durations?: Durations): Promise<void>;
  resetRequestCache(): void;
}

/** The result of a `"use cache"` function. `timestamp` is when it was called, and the lifetimes are seconds from then. */
export interface UseCacheEntry {
  value: ReadableStream<Uint8Array>;
  tags: string[];
  timestamp: number;
  stale: number;
  revalidate: number;
  expire: number;
}

/** One of Next.js's `cacheHandlers`: for `"use cache"`. */
export interface UseCacheHandler {
  get(key: string, softTags?: readonly string[]): Promise<UseCacheEntry | undefined>;
  set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void>;
  refreshTags(): Promise<void>;
  getExpiration(tags: readonly string[]): Promise<number>;
  updateTags(tags: readonly string[], durations?: Durations): Promise<void>;
}
