import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { listOf, show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { crypto } from '../../core/crypto';
import { IllegalArgumentException } from '../../core/errors';
import { checkCache, type UntypedCache } from '../any-cache';
import { checkLifetime, withoutBlocking } from '../cache-section';
import { copyRows } from '../copy-rows';
import { hideFromJson, interceptNextQuery, type TypeOrmQueryRunner } from './next-query';

/** A query and its result, as TypeORM describes them to its cache. TypeORM calls it `QueryResultCacheOptions`. */
export interface TypeOrmCachedQuery {
  /** The id that the query was cached under, by which `remove` finds it. */
  identifier?: string;
  /** The SQL, with its parameters. */
  query?: string;
  /** When it was run, in epoch milliseconds. */
  time?: number;
  /** How many milliseconds the result may be used for. */
  duration: number;
  /** The rows, as JSON. */
  result?: unknown;
}

/** It has `rows` if they came through a query runner, and otherwise the `result` that it was given. */
interface Entry extends Pick<TypeOrmCachedQuery, 'time' | 'duration' | 'result'> {
  rows?: object[];
}

/** One query of TypeORM's, from `getFromCache` to `storeInCache`. */
interface Lookup {
  readonly runner: TypeOrmQueryRunner;
  /** The caller's own copy of a hit. */
  readonly hit: object[] | undefined;
  answer?: { rows: object[]; wasInTransaction: boolean; showToJson: () => void };
}

const TAG = 'typeorm';
/** TypeORM adds these to an id, for the count of `findAndCount` and for the first query of a page with joins. */
const ID_SUFFIXES = ['', '-count', '-pagination'];

/** TypeORM's query result cache over any cache: `cache: { provider: () => new EhcacheQueryResultCache(cache) }`. */
export class EhcacheQueryResultCache {
  readonly #cache: AsyncEhcache<unknown, Entry>;
  /** By what `getFromCache` gave, which TypeORM hands back. So a query that fails leaves nothing here. */
  readonly #lookups = new WeakMap<TypeOrmCachedQuery, Lookup>();

  /** Keeps the results of queries in `cache`, which may be local or clustered. */
  constructor(cache: UntypedCache) {
    checkCache('EhcacheQueryResultCache', cache);
    this.#cache = withoutBlocking(cache);
  }

  /** Does nothing: the cache belongs to its manager. */
  async connect(): Promise<void> {}

  /** Does nothing: the cache runs until its manager is shut down. */
  async disconnect(): Promise<void> {}

  /** Does nothing: no table is needed. */
  async synchronize(): Promise<void> {}

  /**
   * The stored result of the query, or undefined. With a query runner, which TypeORM always gives, it is instead a token
   * for `isExpired` and `storeInCache`, and the rows of a hit come from the runner.
   */
  async getFromCache(
    options: TypeOrmCachedQuery,
    queryRunner?: TypeOrmQueryRunner,
  ): Promise<TypeOrmCachedQuery | undefined> {
    const entry = await this.#cache.getValue(keyOf(options));
    const { identifier, query, duration } = options;
    if (queryRunner !== undefined) {
      const token = { identifier, query, duration };
      const rows = typeof entry?.result === 'string' ? (JSON.parse(entry.result) as object[]) : undefined;
      this.#lookups.set(token, {
        runner: queryRunner,
        hit: rows ?? (entry?.rows && copyRows(this.#cache, entry.rows)),
      });
      return token;
    }
    if (entry === undefined) return undefined;
    return {
      identifier,
      query,
      time: entry.time,
      duration: entry.duration,
      result: entry.result ?? toJson(entry.rows),
    };
  }

  /** Whether a result's duration is over. For a token it is true, and the runner's next query is answered or recorded. */
  isExpired(savedCache: TypeOrmCachedQuery): boolean {
    const lookup = this.#lookups.get(savedCache);
    if (lookup === undefined) return (savedCache.time ?? Infinity) + savedCache.duration < Date.now();
    const { runner, hit } = lookup;
    interceptNextQuery(runner, async (run) => {
      const beganInTransaction = runner.isTransactionActive;
      const result = hit === undefined ? await run() : { records: hit };
      const wasInTransaction = beganInTransaction || runner.isTransactionActive;
      lookup.answer = { rows: result.records, wasInTransaction, showToJson: hideFromJson(result.records) };
      return result;
    });
    return true;
  }

  /** Keeps a result for `duration` milliseconds, unless it was read in a transaction, which may yet be rolled back. */
  async storeInCache(options: TypeOrmCachedQuery, savedCache?: TypeOrmCachedQuery): Promise<void> {
    const { hit, answer } = (savedCache && this.#lookups.get(savedCache)) ?? {};
    answer?.showToJson();
    const key = keyOf(options);
    const { identifier, time, result } = options;
    const duration = checkLifetime('duration', 'milliseconds', options.duration);
    const entry: Entry = { time, duration };
    if (answer === undefined) entry.result = checkResult(result);
    else if (hit !== undefined || answer.wasInTransaction) return;
    // Some drivers give each row a class of their own.
    else entry.rows = copyRows(this.#cache, Array.from(answer.rows, plainRow));

    const isStorable = duration > 0 && (entry.rows ?? entry.result) !== undefined && !this.#cache.isDisabled();
    if (!isStorable) return void (await this.#cache.remove(key));
    const tags = identifier ? [TAG, tagOf(identifier)] : [TAG];
    const lifetime = duration === Infinity ? { eternal: true } : { timeToLiveSeconds: duration / 1000 };
    await this.#cache.put(key, entry, { tags, ...lifetime });
  }

  /** Removes the results that were cached under these ids, with their counts and pages. */
  async remove(identifiers: string[]): Promise<void> {
    const ids = listOf('The ids', identifiers).map((id) => checkText('An id', id));
    await Promise.all(ids.flatMap((id) => ID_SUFFIXES.map((suffix) => this.#cache.removeByTag(tagOf(id + suffix)))));
  }

  /** Removes TypeORM's entries, and no others. */
  async clear(): Promise<void> {
    await this.#cache.removeByTag(TAG);
  }
}

brand({ EhcacheQueryResultCache });

/** An id alone would give one page or one user the rows of another. The hash keeps parameters out of listings of keys. */
function keyOf(options: TypeOrmCachedQuery): string {
  if (typeof options !== 'object' || options === null || !(options.identifier || options.query)) {
    throw new IllegalArgumentException(`Options must have an identifier or a query; got ${show(options)}.`);
  }
  const query = checkText('The query', options.query ?? '');
  const hash = crypto().createHash('sha256').update(query, 'utf16le').digest('base64url');
  return `${TAG}:${checkText('An id', options.identifier ?? '')}:${hash}`;
}

function tagOf(identifier: string): string {
  return `${TAG}:${identifier}`;
}

function plainRow(row: object): object {
  return { ...row };
}

function toJson(rows: unknown): string {
  return JSON.stringify(rows, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
}

function checkResult(result: unknown): string {
  return checkText('The result, which is the rows as JSON,', result);
}

function checkText(what: string, value: unknown): string {
  if (typeof value === 'string') return value;
  throw new IllegalArgumentException(`${what} must be a string; got ${show(value)}.`);
}
