import { tagList } from './arguments';
import type { Build } from './build';
import { now } from './clock';
import type { CacheHandlerValue, CacheHandlerGetContext, CacheHandlerSetContext } from './types';

/** What is looked at in the values of a `cacheHandler`. The rest is strings, Buffers and Maps, which every tier keeps. */
export interface Value {
  kind?: string;
  headers?: Record<string, unknown>;
  pageData?: unknown;
  tags?: readonly string[];
  revalidate?: number;
}

const TAGS_HEADER = 'x-next-cache-tags';

export function tagsOf(value: Value | null, context: CacheHandlerSetContext): string[] {
  const header = value?.headers?.[TAGS_HEADER];
  const inHeader = typeof header === 'string' && header !== '' ? header.split(',') : [];
  return [...inHeader, ...tagList(value?.tags ?? []), ...tagList(context.tags ?? [])];
}

/**
 * These tags, and those by which pages know them. The header does not escape a comma, so a page has only the parts of a
 * tag or path with one in it. Any part finds the page, and the longest is the least likely to be another entry's tag.
 */
export function withTagsOfPages(tags: readonly string[]): string[] {
  const longestPart = (tag: string): string => tag.split(',').reduce((a, b) => (b.length > a.length ? b : a));
  return [...new Set([...tags, ...tags.map(longestPart)])];
}

/** The props from `getStaticProps` may be of any class, and are only ever sent as JSON. */
export function storable(value: Value | null): Value | null {
  if (value?.pageData === undefined) return value;
  return { ...value, pageData: JSON.parse(JSON.stringify(value.pageData)) };
}

/**
 * A hit that Next.js will serve, and make anew in the background. A handler has no word for that, so the hit is dated
 * back to just before its time to revalidate. Null if that cannot be done.
 */
export function asStale(
  hit: CacheHandlerValue,
  context: CacheHandlerGetContext,
  build: Build,
): CacheHandlerValue | null {
  const value = hit.value as Value | null;
  const isData = value?.kind === 'FETCH';
  const seconds = isData ? context.revalidate || value.revalidate : hit.cacheControl?.revalidate;
  if (typeof seconds === 'number' && Number.isFinite(seconds)) return datedBack(hit, seconds);
  if (isData || !build.readsCacheControl) return null;
  return datedBack({ ...hit, cacheControl: { revalidate: 1, expire: hit.cacheControl?.expire } }, 1);
}

function datedBack(hit: CacheHandlerValue, seconds: number): CacheHandlerValue {
  return { ...hit, lastModified: Math.min(hit.lastModified, Math.floor(now()) - (seconds + 1) * 1000) };
}
