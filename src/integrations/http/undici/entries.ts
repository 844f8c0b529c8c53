// What the store keeps in the cache for one URL:
//
//   undici:<url>             its index: the lists of header names on which its responses vary
//   undici:<url>:<variant>   a response, for one method and one set of values of such headers
//
// Both parts are digests, since a query or a header such as Authorization may be a credential. Every response is an entry
// of its own, so the cache's limits bound their number, and two processes never overwrite each other's. The index only
// says where to look, so one that is lost or out of date costs a miss, and never gives a wrong response.
import { createHash } from 'node:crypto';
import type { UndiciRequest, UndiciResponse, UndiciResponseHead } from './types';

/** An origin nearly always gives a URL one `Vary`. A miss reads once for each, so past this many the oldest is dropped. */
const MOST_VARY_LISTS = 8;

/** The names in one `Vary`, sorted, and when the last response with it is due to go. No `Vary` is an empty list. */
export interface VaryList {
  readonly names: readonly string[];
  readonly deleteAt: number;
}

/** The oldest is first, and is tried first, as in undici's memory store. */
export type VaryIndex = readonly VaryList[];

/** It lacks `vary`, whose values are those of any request that finds it. */
export interface StoredResponse {
  readonly head: Omit<UndiciResponse, 'vary' | 'body'>;
  readonly body: Buffer;
}

type HeaderValues = UndiciResponseHead['vary'];

/** The key of the URL's index. It is also the tag of all of the URL's entries. */
export function urlKeyOf({ origin, path }: UndiciRequest): string {
  return `undici:${digest([origin, path])}`;
}

export function variantKeyOf(urlKey: string, method: string, names: readonly string[], headers: HeaderValues): string {
  // With the URL in the digest, the keys do not show which URLs one user has asked for.
  return `${urlKey}:${digest([urlKey, method, valuesOf(names, headers)])}`;
}

/** A key that is removed at each invalidation and never written, so that a watch on it hears of nothing else. */
export function invalidationKeyOf(urlKey: string): string {
  return `${urlKey}:invalidation`;
}

/** The index with this list in it, and without those whose time is over. */
export function indexWith(index: VaryIndex, added: VaryList, now: number): VaryIndex {
  const lists = index.filter(({ deleteAt }) => deleteAt > now);
  const at = lists.findIndex(({ names }) => names.join() === added.names.join());
  if (at < 0) return [...lists, added].slice(-MOST_VARY_LISTS);
  lists[at] = { names: added.names, deleteAt: Math.max(added.deleteAt, lists[at].deleteAt) };
  return lists;
}

/** A copy that shares nothing with the original, and has only the fields that are stored. */
export function copyOfHead(head: UndiciResponseHead): StoredResponse['head'] {
  const { statusCode, statusMessage, etag, cachedAt, staleAt, deleteAt } = head;
  return {
    statusCode,
    statusMessage,
    headers: copyOfFields(head.headers),
    ...(etag !== undefined && { etag }),
    cacheControlDirectives: copyOfFields(head.cacheControlDirectives ?? {}),
    cachedAt,
    staleAt,
    deleteAt,
  };
}

/** What undici gets, and its caller may change. The body is a list, since undici iterates over it after a 304. */
export function responseFrom(stored: StoredResponse, names: readonly string[], headers: HeaderValues): UndiciResponse {
  return {
    ...copyOfHead(stored.head),
    vary: names.length === 0 ? undefined : copyOfFields(Object.fromEntries(valuesOf(names, headers))),
    body: stored.body.length === 0 ? [] : [Buffer.from(stored.body)],
  };
}

function valuesOf(names: readonly string[], headers: HeaderValues): [string, string | string[] | null][] {
  return names.map((name) => [name, headers && Object.hasOwn(headers, name) ? (headers[name] ?? null) : null]);
}

function copyOfFields<T extends object>(fields: T): T {
  const entries = Object.entries(fields) as [string, unknown][];
  return Object.fromEntries(entries.map(([name, value]) => [name, Array.isArray(value) ? value.slice() : value])) as T;
}

function digest(parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
}
