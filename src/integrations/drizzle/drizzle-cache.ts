import { AsyncLocalStorage } from 'node:async_hooks';
import { hooksOf } from '../../cache/async-cache';
import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { checkBoolean, checkOptions, show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { IllegalArgumentException } from '../../core/errors';
import { checkCache, type UntypedCache } from '../any-cache';
import { withoutBlocking } from '../cache-section';
import { copyRows } from '../copy-rows';
import { dependenciesOfRead, dependenciesOfWrite, type Mutation } from './dependencies';
import { deadlineOf, type LifetimeConfig } from './lifetime';
import { plainResponse } from './response';
import { type Snapshot, Versions } from './versions';

interface Entry {
  /** The versions under which it was read. */
  readonly stamp: string;
  readonly response: unknown;
}

/** One query, from `get` to `put`. */
interface Read {
  readonly key: string;
  miss?: { readonly owner: object; readonly cacheKey: string; readonly snapshot: Snapshot };
}

/**
 * No argument of `put` tells which of several identical reads it ends, and no call tells of a read that failed. But Drizzle
 * calls `get` and `put` from one async function, so the read travels in that function's context, and goes when it does.
 */
const reads = new AsyncLocalStorage<Read>();

/** Drizzle's query cache over any cache: `drizzle(url, { cache: new EhcacheDrizzleCache(cache) })`. */
export class EhcacheDrizzleCache {
  readonly #cache: AsyncEhcache<unknown, Entry>;
  readonly #versions: Versions;
  readonly #isGlobal: boolean;

  /** With `global`, every select is cached. Otherwise only those with `$withCache()` are. */
  constructor(cache: UntypedCache, options: { global?: boolean } = {}) {
    checkCache('EhcacheDrizzleCache', cache);
    checkOptions(options, ['global']);
    this.#isGlobal = options.global !== undefined && checkBoolean('global', options.global);
    this.#cache = withoutBlocking(cache);
    this.#versions = new Versions(withoutBlocking(cache));
  }

  /** Tells Drizzle whether to cache selects that do not ask for it. */
  strategy(): 'explicit' | 'all' {
    return this.#isGlobal ? 'all' : 'explicit';
  }

  /** A copy of the stored response, or undefined on a miss. `key` is the query's hash, or its tag. */
  async get(key: string, tables: string[], isTag: boolean, isAutoInvalidate = true): Promise<unknown[] | undefined> {
    const read: Read = { key: checkKey(key) };
    // Before the first `await`, while the context is still the caller's.
    reads.enterWith(read);
    const dependencies = dependenciesOfRead(isAutoInvalidate ? tables : undefined, isTag ? key : undefined);
    const cacheKey = `drizzle:${isTag ? 'tag' : isAutoInvalidate ? 'query' : 'timed'}:${key}`;
    const [entry, snapshot] = await Promise.all([
      this.#cache.getValue(cacheKey),
      this.#versions.snapshot(dependencies),
    ]);
    const response = entry?.stamp === snapshot.stamp ? copyRows(this.#cache, entry.response) : undefined;
    if (response === undefined) read.miss = { owner: this, cacheKey, snapshot };
    return response as unknown[] | undefined;
  }

  /** Stores the response to the caller's last `get`, unless a write has overtaken it, or came just before it. */
  async put(
    key: string,
    response: unknown,
    _tables: string[],
    _isTag: boolean,
    config?: LifetimeConfig,
  ): Promise<void> {
    const cache = this.#cache;
    const { log, monitor } = hooksOf(cache);
    const deadline = deadlineOf(config ?? {}, monitor.now(), log);
    const miss = this.#takeMiss(checkKey(key));
    if (miss === undefined) {
      const remedy = 'A cache that wraps EhcacheDrizzleCache must call its get before any await';
      return log.warnOnce('drizzle', `A result is not cached, since its put followed no missed get. ${remedy}.`);
    }
    const { cacheKey, snapshot } = miss;
    if (!snapshot.isSettled || (deadline !== undefined && deadline <= monitor.now())) return;
    const copy = copyRows(cache, plainResponse(response));
    if (copy === undefined || !(await this.#versions.isCurrent(snapshot))) return;
    const replaced = config?.keepTtl ? await cache.getQuiet(cacheKey) : null;
    const expiresAt = replaced?.getExpirationTime() ?? deadline;
    // A replica has versions of its own, so it could not use the entry.
    const options = { tags: snapshot.dependencies, expiresAt, doNotNotifyCacheReplicators: true };
    await cache.put(cacheKey, { stamp: snapshot.stamp, response: copy }, options);
  }

  /** Ends the results of these tables and tags. Drizzle calls it for each write, and as `db.$cache.invalidate`. */
  async onMutate(params: Mutation): Promise<void> {
    await this.#versions.end(dependenciesOfWrite(params));
  }

  #takeMiss(key: string): Read['miss'] {
    const read = reads.getStore();
    if (read?.key !== key || read.miss?.owner !== this) return undefined;
    const { miss } = read;
    read.miss = undefined;
    return miss;
  }
}

brand({ EhcacheDrizzleCache });

function checkKey(key: unknown): string {
  if (typeof key === 'string') return key;
  throw new IllegalArgumentException(`The key or tag of a query must be a string; got ${show(key)}.`);
}
