import type { Writable } from 'node:stream';
import { type AnyCache, hooksOf, sourceOf } from '../../../cache/async-cache';
import type { Watch } from '../../../cache/hooks';
import { BlockingCache } from '../../../constructs/blocking-cache';
import { allOf, checkCount, checkOptions, isPromiseLike } from '../../../core/arguments';
import { withoutCaller } from '../../../core/async-context';
import { inMicrotask } from '../../../core/clock';
import { brand } from '../../../core/copies';
import type { Log } from '../../../core/logger';
import { andThen, type MaybePromise, withoutResult } from '../../../core/maybe-promise';
import { checkCache, logOf, type UntypedCache } from '../../any-cache';
import { BodyCollector } from './body-collector';
import {
  copyOfHead,
  indexWith,
  invalidationKeyOf,
  responseFrom,
  type StoredResponse,
  urlKeyOf,
  variantKeyOf,
  type VaryIndex,
} from './entries';
import { RecentInvalidations } from './recent-invalidations';
import {
  checkRequest,
  checkResponseHead,
  type UndiciRequest,
  type UndiciResponse,
  type UndiciResponseHead,
} from './types';

/** About what undici's memory store allows. */
const DEFAULT_MAX_BODY_BYTES = 5 * 1024 * 1024;

/** Some releases of undici drop a stream without ending it, when a 304 meets a store that answers with a promise. */
const abandonedStreams = new FinalizationRegistry<Watch>((watch) => watch.stop());

/** What the store knew when undici sent a request. */
interface Lookup {
  readonly urlKey: string;
  readonly invalidations: number;
  index: VaryIndex;
}

/**
 * A store for undici's cache interceptor over any cache: `interceptors.cache({ store: new EhcacheUndiciStore(cache) })`.
 * A cache that fails is logged and counts as empty, so it never fails a request.
 */
export class EhcacheUndiciStore {
  readonly #cache: AnyCache;
  readonly #log: Log;
  readonly #maxBodyBytes: number;
  /** undici passes the same object to every call for one request. */
  readonly #lookups = new WeakMap<UndiciRequest, Lookup>();
  readonly #invalidations = new RecentInvalidations();
  /** The kinds of call whose last one failed, so that an outage is logged once and not for each request. */
  readonly #failing = new Set<string>();
  /** undici deletes a URL five times in a row, once for each method. One trip to Redis serves them all. */
  #removalJustSent: { urlKey: string; done: Promise<void> } | undefined;

  /** Keeps responses in `cache`, which may be local or clustered. */
  constructor(
    cache: UntypedCache,
    options: {
      /** A response with a longer body is passed on and not stored. Default: 5 MiB. */
      maxBodyBytes?: number;
    } = {},
  ) {
    checkCache('EhcacheUndiciStore', cache);
    checkOptions(options, ['maxBodyBytes']);
    const { maxBodyBytes = DEFAULT_MAX_BODY_BYTES } = options;
    this.#maxBodyBytes = checkCount('maxBodyBytes', maxBodyBytes);
    // A miss on a blocking cache holds the key until a put, which undici need never make.
    this.#cache = cache instanceof BlockingCache ? sourceOf(cache as AnyCache) : (cache as AnyCache);
    this.#log = logOf(cache);
  }

  /** The response for the request, fresh or not, or undefined. It is a promise only if the cache answers with one. */
  get(request: UndiciRequest): UndiciResponse | undefined | Promise<UndiciResponse | undefined> {
    checkRequest(request);
    const lookup = this.#startLookup(request, urlKeyOf(request));
    return this.#attempt('Reading a response', () =>
      andThen(this.#read<VaryIndex>(lookup.urlKey), (index) => {
        lookup.index = index ?? [];
        return this.#find(request, lookup.urlKey, lookup.index);
      }),
    );
  }

  /** Takes the body of a response. That is stored when the stream ends, unless its URL has been invalidated meanwhile. */
  createWriteStream(request: UndiciRequest, response: UndiciResponseHead): Writable | undefined {
    checkRequest(request);
    const known = this.#lookups.get(request);
    // At a 304, some releases of undici take the promise from `get` for a response, and pass on its missing status.
    if (known !== undefined && response && response.statusCode === undefined) return undefined;
    checkResponseHead(response);
    const urlKey = urlKeyOf(request);
    const lookup = known?.urlKey === urlKey ? known : this.#startLookup(request, urlKey);
    return this.#attempt('Receiving a response', () => this.#collect(request, response, lookup)) as
      Writable | undefined;
  }

  /** Removes every response of the request's URL, whatever its method and variant. A promise from it never rejects. */
  delete(request: UndiciRequest): void | Promise<void> {
    checkRequest(request);
    const urlKey = urlKeyOf(request);
    this.#invalidations.add(urlKey);
    // After a 304 that it cannot use, undici deletes and then asks again. That response is newer than the deletion.
    this.#startLookup(request, urlKey);
    if (this.#removalJustSent?.urlKey === urlKey) return this.#removalJustSent.done;
    const done = withoutResult(this.#attempt('Removing responses', () => this.#remove(urlKey)));
    if (!isPromiseLike(done)) return undefined;
    this.#removalJustSent = { urlKey, done };
    inMicrotask(() => (this.#removalJustSent = undefined));
    return done;
  }

  #startLookup(request: UndiciRequest, urlKey: string): Lookup {
    const lookup = { urlKey, invalidations: this.#invalidations.count, index: [] };
    this.#lookups.set(request, lookup);
    return lookup;
  }

  #find(request: UndiciRequest, urlKey: string, [list, ...rest]: VaryIndex): MaybePromise<UndiciResponse | undefined> {
    if (list === undefined) return undefined;
    const key = variantKeyOf(urlKey, request.method, list.names, request.headers);
    return andThen(this.#read<StoredResponse>(key), (stored) =>
      stored && stored.head.deleteAt > Date.now()
        ? responseFrom(stored, list.names, request.headers)
        : this.#find(request, urlKey, rest),
    );
  }

  #collect({ method, headers }: UndiciRequest, response: UndiciResponseHead, lookup: Lookup): Writable {
    const { urlKey } = lookup;
    const head = copyOfHead(response);
    const names = Object.keys(response.vary ?? {}).sort();
    const key = variantKeyOf(urlKey, method, names, response.vary);
    const index = indexWith(lookup.index, { names, deleteAt: head.deleteAt }, Date.now());
    const earlier = index.slice(
      0,
      index.findIndex((list) => list.names === names),
    );
    // Under an earlier `Vary`, these would be found in place of the new response.
    const superseded = earlier.map((list) => variantKeyOf(urlKey, method, list.names, headers));
    const watch = hooksOf(this.#cache).loading.watch(invalidationKeyOf(urlKey));

    // Nothing is read or awaited here. Calls on a key keep their order, so the very next request finds the response.
    const store = (body: Buffer): MaybePromise<unknown> =>
      whenAll([
        this.#put(key, { head, body } satisfies StoredResponse, urlKey, head.deleteAt),
        this.#put(urlKey, index, urlKey, Math.max(...index.map((list) => list.deleteAt))),
        ...superseded.map((old) => this.#cache.remove(old)),
      ]);
    const stream = new BodyCollector(this.#maxBodyBytes, (body) => {
      if (watch.isChanged || this.#invalidations.hasSince(urlKey, lookup.invalidations)) return;
      this.#removalJustSent = undefined;
      void this.#attempt('Storing a response', () => store(body));
    });
    abandonedStreams.register(stream, watch, stream);
    return stream.once('close', () => (abandonedStreams.unregister(stream), watch.stop()));
  }

  /** A removal by tag may take several trips to Redis. With the index gone, the next request misses without waiting. */
  #remove(urlKey: string): MaybePromise<unknown> {
    const cache = this.#cache;
    return whenAll([cache.remove(urlKey), cache.remove(invalidationKeyOf(urlKey)), cache.removeByTag(urlKey)]);
  }

  #read<V>(key: string): MaybePromise<V | undefined> {
    return this.#cache.getValue(key) as MaybePromise<V | undefined>;
  }

  /** The deadline becomes a time to live, since undici goes by the system's clock and the manager may have its own. */
  #put(key: string, value: unknown, tag: string, deleteAt: number): unknown {
    const seconds = (deleteAt - Date.now()) / 1000;
    if (seconds <= 0) return this.#cache.remove(key);
    return this.#cache.put(key, value, { tags: [tag], timeToLiveSeconds: seconds === Infinity ? 0 : seconds });
  }

  /**
   * Gives undefined in place of a failure. The work runs in no caller's context: undici calls from a connection, which has
   * that of whichever request opened it, and an invalidation must not be rolled back with that request's transaction.
   */
  #attempt<T>(what: string, work: () => MaybePromise<T>): MaybePromise<T | undefined> {
    const succeed = (result: T): T => (this.#failing.delete(what), result);
    const fail = (error: unknown): undefined => {
      if (!this.#failing.has(what)) this.#log.error(`${what} for undici`, error);
      this.#failing.add(what);
    };
    try {
      const result = withoutCaller(work);
      return isPromiseLike(result) ? result.then(succeed, fail) : succeed(result);
    } catch (error) {
      return fail(error);
    }
  }
}

brand({ EhcacheUndiciStore });

function whenAll(results: unknown[]): MaybePromise<unknown> {
  return allOf(results.filter(isPromiseLike));
}
