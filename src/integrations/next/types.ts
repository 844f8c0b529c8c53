// The shapes of Next.js 16, spelled out so that neither this entry point nor its types need Next.js to be installed.
import type { UntypedCache } from '../any-cache';

/**
 * A function that gives a handler its cache. It is first called when Next.js needs the cache, and never during `next
 * build`.
 */
export type CacheGetter = () => UntypedCache | PromiseLike<UntypedCache>;

/** What `revalidateTag` was given as its profile. */
export interface RevalidateDurations {
  /** For so many seconds an entry may still be served while it is made anew. Default: no limit. */
  expire?: number;
}

/** After how many seconds a page is stale, and after how many it may not be served any more. */
export interface CacheControl {
  /** The seconds after which the page is rendered again in the background, or false for never. */
  revalidate: number | false;
  /** The seconds after which the page leaves the cache. Undefined leaves that to the cache's lifetimes. */
  expire: number | undefined;
}

/** What Next.js constructs a `cacheHandler` with, once for each request. */
export interface CacheHandlerContext {
  /** The build's `server` folder, by which the handler tells the pages of different builds apart. */
  serverDistDir?: string;
  /** The tags that this request has revalidated. Data with one of them is a miss. */
  revalidatedTags?: readonly string[];
}

/** What Next.js says about a read. Only data has tags here: a page has them in its headers. */
export interface CacheHandlerGetContext {
  /** What is read, such as `APP_PAGE`, `FETCH` or `IMAGE`. */
  kind?: string;
  /** Whether Next.js asks for the fallback shell of a dynamic route. */
  isFallback?: boolean;
  /** The seconds after which fetched data is stale, or false for never. */
  revalidate?: number | false;
  /** The tags that the application gave the data. */
  tags?: readonly string[];
  /** The tags that Next.js derives from the route's path, for `revalidatePath`. */
  softTags?: readonly string[];
}

/** What Next.js says about a write. */
export interface CacheHandlerSetContext {
  /** What is written. The handler goes by the value's own `kind` instead. */
  kind?: string;
  /** Whether the value is fetched data and not a page. */
  fetchCache?: boolean;
  /** Whether the value is the fallback shell of a dynamic route. */
  isFallback?: boolean;
  /** The tags by which `revalidateTag` finds the entry. */
  tags?: readonly string[];
  /** The lifetimes of a page. */
  cacheControl?: CacheControl;
}

/** What the `get` of a `cacheHandler` resolves to on a hit. */
export interface CacheHandlerValue {
  /** When the entry was set, in epoch milliseconds. A stale entry is dated back, so that Next.js makes it anew. */
  lastModified: number;
  /** What was set. Next.js tells its kinds apart by a `const enum`, which no type but its own fits. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  value: any;
  /** The lifetimes that the page was set with. */
  cacheControl?: CacheControl;
}

/** Next.js's `cacheHandler`: for pages, route handlers, `fetch`, `unstable_cache` and images. */
export interface CacheHandler {
  /** Resolves to the entry, or to null if it is missing or one of its tags has expired it. */
  get(key: string, context?: CacheHandlerGetContext): Promise<CacheHandlerValue | null>;
  /** Stores a page, data or an image. A `value` of null is a page that was not found. */
  set(key: string, value: object | null, context?: CacheHandlerSetContext): Promise<void>;
  /** Expires the entries that have any of these tags or, with `durations`, makes them stale. */
  revalidateTag(tags: string | readonly string[], durations?: RevalidateDurations): Promise<void>;
  /** Notes that a request begins, so that a revalidation during its render is not missed. */
  resetRequestCache(): void;
}

/** The result of a `"use cache"` function. `timestamp` is when it was called, and the lifetimes are seconds from then. */
export interface UseCacheEntry {
  /** The serialized result. Each hit has a stream of its own. */
  value: ReadableStream<Uint8Array>;
  /** The tags from `cacheTag`, by which `updateTags` finds the entry. */
  tags: string[];
  /** When the function was called, in epoch milliseconds. */
  timestamp: number;
  /** For how many seconds a browser may use the result without asking the server. */
  stale: number;
  /** The seconds after which Next.js makes the result anew in the background. */
  revalidate: number;
  /** The seconds after which the result may not be served. */
  expire: number;
}

/** One of Next.js's `cacheHandlers`: for `"use cache"`. */
export interface UseCacheHandler {
  /** Resolves to the entry, or to undefined on a miss. It first waits for any `set` of the key in this process. */
  get(key: string, softTags?: readonly string[]): Promise<UseCacheEntry | undefined>;
  /** Stores the entry when its stream has ended. Nothing is stored if the render fails. */
  set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void>;
  /** Does nothing, since each `get` reads the state of the tags that it needs. */
  refreshTags(): Promise<void>;
  /** Resolves to `Infinity`, which has Next.js leave the checking of these tags to `get`. */
  getExpiration(tags: readonly string[]): Promise<number>;
  /** Expires the entries that have any of these tags or, with `durations`, makes them stale. */
  updateTags(tags: readonly string[], durations?: RevalidateDurations): Promise<void>;
}
