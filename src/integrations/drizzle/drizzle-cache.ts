import { hooksOf } from '../../cache/async-cache';
import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { checkAmount, checkBoolean, checkOptions, show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { IllegalArgumentException } from '../../core/errors';
import { checkCache, type UntypedCache } from '../any-cache';
import { withoutBlocking } from '../cache-section';
import { copyRows } from '../copy-rows';
import { dependenciesOfRead, dependenciesOfWrite, type DrizzleMutation } from './dependencies';
import { deadlineOf, type DrizzleCacheConfig } from './lifetime';
import { type Miss, OpenReads } from './open-reads';
import { plainResponse } from './response';
import { COMMIT_WINDOW_MILLIS, Versions } from './versions';

interface Entry {
  /** The versions under which it was read. */
  readonly stamp: string;
  readonly response: unknown;
}

/** Which selects an `EhcacheDrizzleCache` stores. */
export interface EhcacheDrizzleCacheOptions {
  /** Caches every select, and not only those with `$withCache()`. */
  global?: boolean;
  /** For so long after a write, selects on its table are not stored, since it may have yet to be committed. Default: 0. */
  holdAfterWriteMillis?: number;
}

/** Drizzle's query cache over any cache: `drizzle(url, { cache: new EhcacheDrizzleCache(cache) })`. */
export class EhcacheDrizzleCache {
  readonly #cache: AsyncEhcache<unknown, Entry>;
  readonly #versions: Versions;
  readonly #reads = new OpenReads();
  readonly #isGlobal: boolean;
  readonly #holdMillis: number;

  /** Keeps the results of selects in `cache`, which may be local or clustered. */
  constructor(cache: UntypedCache, options: EhcacheDrizzleCacheOptions = {}) {
    checkCache('EhcacheDrizzleCache', cache);
    checkOptions(options, ['global', 'holdAfterWriteMillis']);
    this.#isGlobal = options.global !== undefined && checkBoolean('global', options.global);
    this.#cache = withoutBlocking(cache);
    this.#holdMillis = checkAmount('holdAfterWriteMillis', options.holdAfterWriteMillis ?? 0);
    this.#versions = new Versions(withoutBlocking(cache), Math.max(this.#holdMillis, COMMIT_WINDOW_MILLIS));
  }

  /** Tells Drizzle whether to cache selects that do not ask for it. */
  strategy(): 'explicit' | 'all' {
    return this.#isGlobal ? 'all' : 'explicit';
  }

  /** A copy of the stored response, or undefined on a miss. `key` is the query's hash, or its tag. */
  async get(key: string, tables: string[], isTag: boolean, isAutoInvalidate = true): Promise<unknown[] | undefined> {
    const read = this.#reads.begin(checkKey(key));
    const [entry, miss] = await Promise.all([
      this.#cache.getValue(cacheKeyOf(key, isTag, isAutoInvalidate)),
      this.#lookAt(key, tables, isTag, isAutoInvalidate),
    ]);
    const response = entry?.stamp === miss.snapshot.stamp ? copyRows(this.#cache, entry.response) : undefined;
    if (response === undefined) this.#reads.noteMiss(read, miss);
    return response as unknown[] | undefined;
  }

  /** Stores the response to the caller's last `get`, unless a write has overtaken it. */
  async put(
    key: string,
    response: unknown,
    tables: string[],
    isTag: boolean,
    config?: DrizzleCacheConfig,
  ): Promise<void> {
    const cache = this.#cache;
    const { log, monitor } = hooksOf(cache);
    const asked = deadlineOf(config ?? {}, monitor.now(), log);
    const { cacheKey, snapshot } =
      this.#reads.end(checkKey(key)) ?? (await this.#lookAt(key, tables, isTag, tables?.length > 0));
    const { takenAt, writtenAt } = snapshot;
    if (this.#holdMillis > 0 && takenAt < writtenAt + this.#holdMillis) return;
    const copy = copyRows(cache, plainResponse(response));
    if (copy === undefined || !(await this.#versions.isCurrent(snapshot))) return;
    const replaced = config?.keepTtl ? await cache.getQuiet(cacheKey) : null;
    let expiresAt = replaced?.getExpirationTime() ?? asked;
    // It may have been read before the commit, and so must not outlast the time that this is given.
    const settledAt = writtenAt + COMMIT_WINDOW_MILLIS;
    if (takenAt < settledAt) expiresAt = Math.min(expiresAt ?? Infinity, settledAt - 1);
    if (expiresAt !== undefined && expiresAt <= monitor.now()) return;
    // A replica has versions of its own, so it could not use the entry.
    const options = { tags: snapshot.dependencies, expiresAt, doNotNotifyCacheReplicators: true };
    await cache.put(cacheKey, { stamp: snapshot.stamp, response: copy }, options);
  }

  /** Ends the results of these tables and tags. Drizzle calls it for each write, and as `db.$cache.invalidate`. */
  async onMutate(params: DrizzleMutation): Promise<void> {
    await this.#versions.end(dependenciesOfWrite(params));
  }

  async #lookAt(key: string, tables: string[], isTag: boolean, isAutoInvalidate: boolean): Promise<Miss> {
    const dependencies = dependenciesOfRead(isAutoInvalidate ? tables : undefined, isTag ? key : undefined);
    return {
      cacheKey: cacheKeyOf(key, isTag, isAutoInvalidate),
      snapshot: await this.#versions.snapshot(dependencies),
    };
  }
}

brand({ EhcacheDrizzleCache });

function cacheKeyOf(key: string, isTag: boolean, isAutoInvalidate: boolean): string {
  return `drizzle:${isTag ? 'tag' : isAutoInvalidate ? 'query' : 'timed'}:${key}`;
}

function checkKey(key: unknown): string {
  if (typeof key === 'string') return key;
  throw new IllegalArgumentException(`The key or tag of a query must be a string; got ${show(key)}.`);
}
