import { checkLifetime } from '../cache-section';
import { checkKey, checkObject, staleSecondsOf, tagList } from './arguments';
import { Build } from './build';
import { cacheSource } from './cache-source';
import { now } from './clock';
import { asStale, storable, tagsOf, type Value, withTagsOfPages } from './handler-values';
import type {
  CacheHandler,
  CacheHandlerContext,
  CacheHandlerValue,
  RevalidateDurations,
  CacheGetter,
  CacheHandlerGetContext,
  CacheHandlerSetContext,
} from './types';

/**
 * The class for `cacheHandler` in next.config, which keeps pages, route handlers and the results of `fetch` in any cache:
 * `export default createCacheHandler(() => CacheManager.create().getAsyncCache('next'))`.
 */
export function createCacheHandler(getCache: CacheGetter): new (context?: CacheHandlerContext) => CacheHandler {
  const openCache = cacheSource('createCacheHandler', getCache);
  const builds = new Map<string | undefined, Build>();

  // Next.js makes one for each request, and a render's `get` and `set` go to the same one.
  return class EhcacheHandler implements CacheHandler {
    readonly #build: Build;
    readonly #revalidatedTags: readonly string[];
    /** For each key, when the read that may have begun a render ended. */
    readonly #reads = new Map<string, { at: number; isMiss: boolean }>();
    #requestStartedAt: number | undefined;

    constructor(context: CacheHandlerContext = {}) {
      checkObject('The context', context);
      const { serverDistDir, revalidatedTags } = context;
      if (!builds.has(serverDistDir)) builds.set(serverDistDir, new Build(serverDistDir));
      this.#build = builds.get(serverDistDir)!;
      this.#revalidatedTags = revalidatedTags ?? [];
    }

    async get(key: string, context: CacheHandlerGetContext = {}): Promise<CacheHandlerValue | null> {
      checkKey(key);
      checkObject('The context', context);
      const shell = context.isFallback ? this.#build.emptyShell(key) : undefined;
      if (shell !== undefined) return { value: shell, lastModified: now() };
      const tags = [...tagList(context.tags ?? []), ...tagList(context.softTags ?? [])];
      const cacheKey = this.#keyFor(key, context.kind);
      const hit = await (await openCache()).get<CacheHandlerValue>(cacheKey, tags);
      let found: CacheHandlerValue | null = null;
      if (hit !== undefined && !tags.some((tag) => this.#revalidatedTags.includes(tag)))
        found = hit.isStale ? asStale(hit.value, context, this.#build) : { ...hit.value };
      // The handler for images serves all requests, and would collect their keys.
      if (context.kind !== 'IMAGE' && !this.#reads.get(cacheKey)?.isMiss)
        this.#reads.set(cacheKey, { at: now(), isMiss: found === null });
      return found;
    }

    async set(key: string, data: object | null, context: CacheHandlerSetContext = {}): Promise<void> {
      checkKey(key);
      if (data !== null) checkObject('The value', data);
      checkObject('The context', context);
      const [value, { cacheControl }] = [data as Value | null, context];
      const cacheKey = this.#keyFor(key, value?.kind);
      const lastModified = now();
      const startedAt = this.#reads.get(cacheKey)?.at ?? this.#requestStartedAt ?? lastModified;
      this.#reads.delete(cacheKey);
      const rendered = {
        value: {
          value: storable(value),
          lastModified: Math.floor(lastModified),
          ...(cacheControl && { cacheControl }),
        },
        tags: tagsOf(value, context),
        startedAt,
        seconds:
          cacheControl?.expire === undefined ? undefined : checkLifetime('expire', 'seconds', cacheControl.expire),
      };
      await (await openCache()).put(cacheKey, rendered);
    }

    async revalidateTag(tags: string | readonly string[], durations?: RevalidateDurations): Promise<void> {
      const [names, staleSeconds] = [withTagsOfPages(tagList(tags)), staleSecondsOf(durations)];
      await (await openCache()).revalidate(names, staleSeconds);
    }

    resetRequestCache(): void {
      this.#requestStartedAt = now();
    }

    /** A page refers to the scripts of its build. Data and images outlast a build, as they do in `.next/cache`. */
    #keyFor(key: string, kind: string | undefined): string {
      if (kind === 'FETCH') return `next:fetch:${key}`;
      return kind === 'IMAGE' ? `next:image:${key}` : `next:page:${this.#build.id}${key}`;
    }
  };
}
