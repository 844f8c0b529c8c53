import type { Backend, Lease, LeaseRequest } from '../backend/backend';
import type { CacheConfiguration } from '../config/cache-configuration';
import { isPromiseLike } from '../core/arguments';
import { type AsyncContext, currentContext } from '../core/async-context';
import { type Deadline, DEFAULT_MAX_LOCK_MILLIS, unlessAborted } from '../core/deadline';
import type { Element } from '../core/element';
import { tagsFrom } from '../core/entry-options';
import type { KeyId } from '../core/keys';
import { limitMillis } from '../core/lifespan';
import type { Log } from '../core/logger';
import { andThen, mapInGroups, type MaybePromise, rejection } from '../core/maybe-promise';
import type { LoadContext, Loader } from '../core/plug-ins';
import { singleUseKindOf, singleUseWarning } from '../core/single-use';
import type { ErrorHandling } from '../engine/error-handling';
import type { Change } from '../engine/mutation';
import type { Counters } from '../engine/statistics';
import type { Watcher } from '../engine/watchers';
import type { Copier } from '../store/copier';
import type { Lifetimes } from '../store/lifetimes';
import type { PendingWrites } from '../writing/writer-coordinator';
import { Batch } from './batch';
import { Batcher } from './batcher';
import type { LoadKey } from './load-key';
import { copyOf, type LoadOptions } from './load-options';
import type { LoadTarget } from './load-target';
import { elementOf } from './loaded-element';
import { loadInOrder } from './loader-chain';
import { LoaderResult, type Audience } from './loader-result';
import { type Failure, NegativeCache } from './negative-cache';
import { RefreshBackoff } from './refresh-backoff';
import type { RunningLoad, SingleFlight } from './single-flight';
import { StaleFallback } from './stale-fallback';

/** One call's wish to load. Its parts have been checked. */
export interface LoadRequest {
  readonly target: LoadTarget;
  readonly loaders: readonly Loader<unknown, unknown>[];
  readonly options: LoadOptions;
  /** Loads although the entry is there, and keeps its tags and lifespan. */
  readonly isReload?: boolean;
  /** Nobody waits for it. */
  readonly isBackground?: boolean;
  /** Its caller wants the cache filled, and has no use for a stale copy. */
  readonly isFill?: boolean;
  /** Stores with no event. */
  readonly isQuiet?: boolean;
  /** The outcomes on which the key is removed. */
  readonly removesOn?: readonly ('not found' | 'failure')[];
  /** How long the caller waits for somebody else's load. */
  readonly deadline?: Deadline;
}

/** A key, and the entry that a read has found for it. A read that is over leaves its context, for the refresh. */
export type Hit = readonly [key: LoadKey, element: Element, context?: AsyncContext];

/** The bulk load that a key is part of, and the context of the key's caller if that is not the batch's. */
interface Bulk {
  readonly batch: Batch;
  readonly asyncContext?: AsyncContext;
}

export interface LoadParts {
  readonly singleFlight: SingleFlight;
  readonly pendingWrites: PendingWrites;
  readonly backend: Pick<Backend, 'watchers' | 'isDisabled' | 'isShared' | 'stale' | 'transaction'>;
  readonly configuration: CacheConfiguration;
  readonly copier: Copier;
  readonly counters: Counters;
  readonly lifetimes: Lifetimes;
  readonly cacheSize: () => number;
  readonly errors: ErrorHandling;
  readonly log: Log;
  /** Runs work that belongs to no transaction. */
  readonly outside: <T>(work: () => T) => T;
}

/**
 * What it means to read with a loader, in any backend: when to load and to refresh, what is stored, and what is remembered
 * of a load that came to nothing. Every loader and decorator goes through it. A result of null is "not found".
 */
export class LoadCoordinator {
  /** These two are undefined until they have something to remember. */
  negativeCache: NegativeCache | undefined;
  backoff: RefreshBackoff | undefined;
  readonly batcher: Batcher;
  readonly #fallback: StaleFallback;

  constructor(private readonly parts: LoadParts) {
    this.batcher = new Batcher(parts.log);
    this.#fallback = new StaleFallback({ ...parts, backoff: () => this.#backoff });
  }

  /** Undefined while there are no stale copies to answer with. */
  get fallback(): StaleFallback | undefined {
    const { backend } = this.parts;
    return backend.stale.areKept && !backend.isDisabled ? this.#fallback : undefined;
  }

  /** The entry, loaded on a miss and refreshed if it is due. */
  read(given: LoadRequest, key: LoadKey): MaybePromise<Element | null> {
    if (given.options.forceRefresh) return this.load(forced(given), key);
    const reading = this.#inStep(given.options, given.target.get(key));
    const request = reading === null || isPromiseLike(reading) ? detached(given) : given;
    return andThen(abortable(request, reading), (found) => {
      if (found === null) return this.#load(request, key, undefined);
      const hit: Hit = [key, found];
      if (this.#wantsRefresh(request, hit)) {
        const refresh = inBackground({ ...request, removesOn: ['not found'] });
        void this.#followRefresh(refresh, key, new Set(), () => this.#load(refresh, key, found));
      }
      return found;
    });
  }

  /** `read` for some different keys, with one bulk load for those that are missing, and one for those that are due. */
  async readEach(given: LoadRequest, keys: readonly LoadKey[]): Promise<(Element | null)[]> {
    if (given.options.forceRefresh) return Promise.all(this.loadEach(forced(given), keys));
    const request = detached(given);
    const reading = mapInGroups(keys, (key) => request.target.get(key));
    return andThen(abortable(request, reading), async (found) => {
      const hits = keys.flatMap((key, at): Hit[] => (found[at] === null ? [] : [[key, found[at]]]));
      const due = hits.filter((hit) => this.#wantsRefresh(request, hit));
      if (due.length > 0) void this.refreshEach({ ...request, removesOn: ['not found'] }, due);
      const missing = keys.filter((_, at) => found[at] === null);
      const loaded = (await Promise.all(this.loadEach(request, missing))).reverse();
      return found.map((element) => element ?? loaded.pop()!);
    });
  }

  /** Loads a key without reading it, or joins its load, and stores the result. */
  load(request: LoadRequest, key: LoadKey): Promise<Element | null> {
    return this.#load(request, key, request.isReload ? 'any' : undefined);
  }

  /** `load` for some different keys. Those that are not being loaded yet are asked for together. */
  loadEach(request: LoadRequest, keys: readonly LoadKey[]): Promise<Element | null>[] {
    const replaces = request.isReload ? 'any' : undefined;
    return Batch.gather(request.loaders, (batch) => keys.map((key) => this.#load(request, key, replaces, { batch })));
  }

  /** Loads those of some different keys that are not there, and is no read of the others. It reports its own failures. */
  loadMissing(given: LoadRequest, keys: readonly LoadKey[], isBulk: boolean): Promise<void> {
    const request = { ...(given.options.forceRefresh ? forced(given) : detached(given)), isFill: true };
    const { errors } = this.parts;
    const since = errors.throws;
    const report = (error: unknown, key: LoadKey | undefined): void => {
      if (error === request.options.signal?.reason) return;
      errors.reportLoadFailure('A background load', key?.copy() ?? null, error, since);
    };
    const loadThose = async (areThere: boolean[]): Promise<void> => {
      const missing = keys.filter((_, at) => !areThere[at]);
      const results = isBulk ? this.loadEach(request, missing) : missing.map((key) => this.load(request, key));
      const outcomes = await Promise.allSettled(results);
      const failures = new Map(outcomes.flatMap((each, at) => (each.status === 'rejected' ? [[each.reason, at]] : [])));
      for (const [error, at] of failures) report(error, missing[at]);
      if (failures.size > 0) throw failures.keys().next().value;
    };
    const asking = mapInGroups(keys, (key) => !request.isReload && request.target.has(key));
    const areThere = abortable(request, asking);
    const done = isPromiseLike(areThere)
      ? areThere.then(loadThose, (error) => (report(error, isBulk ? undefined : keys[0]), rejection(error)))
      : loadThose(areThere);
    done.catch(() => {});
    return done;
  }

  /** Whether the entry is that old, is not being loaded, and has no recent failure to wait out. */
  isDue(target: LoadTarget, id: KeyId, element: Element, seconds: number): boolean {
    const { lifetimes, singleFlight, backend } = this.parts;
    // A refresh commits itself, and would put the transaction that has just read the key in conflict.
    if (backend.transaction?.() !== undefined) return false;
    if (seconds !== 0 && lifetimes.ageOf(element.getCreationTime()) < limitMillis(seconds)) return false;
    return !singleFlight.isLoading(id, target) && !this.backoff?.isPausing(id, target);
  }

  /** Reloads some different entries together, while readers are served what is there. It never rejects. */
  async refreshEach(request: LoadRequest, hits: readonly Hit[]): Promise<void> {
    const refresh = inBackground(request);
    const reported = new Set();
    const follow = ([key, seen, asyncContext]: Hit, batch: Batch): Promise<void> => {
      const begin = (): Promise<void> =>
        this.#followRefresh(refresh, key, reported, () => this.#load(refresh, key, seen, { batch, asyncContext }));
      return asyncContext === undefined ? begin() : asyncContext.runInAsyncScope(begin);
    };
    await Promise.all(
      this.parts.outside(() => Batch.gather(request.loaders, (batch) => hits.map((hit) => follow(hit, batch)))),
    );
  }

  /** For a refresh that is queued: that of the caller, less any transaction. */
  contextForRefresh(): AsyncContext {
    return this.parts.outside(currentContext);
  }

  /** The smaller of a call's limit on a load and the cache's; 0 is none. */
  timeoutFor(maxLockMillis = DEFAULT_MAX_LOCK_MILLIS): number {
    const configured = this.parts.configuration.getCacheLoaderTimeoutMillis();
    return configured === 0 || maxLockMillis === 0 ? configured + maxLockMillis : Math.min(configured, maxLockMillis);
  }

  /** The servers of a Cluster answer one after another, which would split a batch. So its misses wait for each other. */
  #inStep(options: LoadOptions, reading: MaybePromise<Element | null>): MaybePromise<Element | null> {
    if (!options.batch || !isPromiseLike(reading)) return reading;
    const gathered = this.batcher.turn.add(reading);
    gathered.catch(() => {});
    return reading.then((found) => found ?? gathered);
  }

  #load(request: LoadRequest, key: LoadKey, replaces: LeaseRequest['replaces'], bulk?: Bulk): Promise<Element | null> {
    const { target, options, isBackground, isFill, isReload } = request;
    const { fallback } = this;
    if (fallback === undefined && options.softTimeoutMillis && !this.parts.backend.isDisabled)
      this.parts.log.warnOnce(
        'soft time-out',
        'softTimeoutMillis has no effect, since staleIfErrorSeconds is not set.',
      );
    const result =
      fallback === undefined || isBackground || isFill || (isReload && !options.forceRefresh)
        ? this.#join(request, key, replaces, bulk, undefined)
        : fallback.answer(target, key, options, (onJoin) => this.#join(request, key, replaces, bulk, onJoin));
    return unlessAborted(result, options.signal);
  }

  #join(
    request: LoadRequest,
    key: LoadKey,
    replaces: LeaseRequest['replaces'],
    bulk: Bulk | undefined,
    onJoin: ((load: RunningLoad) => void) | undefined,
  ): Promise<Element | null> {
    const { target, options } = request;
    const { singleFlight, pendingWrites, backend, copier, lifetimes } = this.parts;
    const scope = backend.transaction?.()?.scopeOf(target) ?? target;
    const negative = replaces === undefined && !backend.isDisabled ? this.negativeCache?.get(key.id, scope) : undefined;
    if (negative?.failure && options.cacheErrorSeconds) return rejection(negative.failure.error);
    if (negative && !negative.failure && options.cacheNotFoundSeconds) return Promise.resolve(null);

    let audience: Audience = 'cache';
    let previous: Element | undefined;
    const result = singleFlight.join(key.id, {
      target: scope,
      tags: tagsFrom(options),
      timeoutMillis: this.timeoutFor(options.maxLockMillis),
      replaces,
      deadline: request.deadline,
      isBackground: request.isBackground,
      isForced: options.forceRefresh,
      argument: options.loaderArgument,
      batch: bulk?.batch ?? (options.batch && backend.isShared ? this.batcher.turn : undefined),
      previous: (lease) => (previous = this.#previousOf(target, key, replaces, lease)),
      onJoin,
      load: async (context, replaced) => {
        // The system of record has yet to see a queued write, so that is the answer.
        const loaded = pendingWrites.queuedFor(key.id) ?? (await this.#askLoaders(request, key, context, bulk));
        const found = elementOf(key, loaded, options, replaced, previous, lifetimes);
        audience = this.#audienceOf(loaded, found);
        // Nothing will be written over the copy, but the origin has answered, even if the load is void.
        const dropped = (found === null || audience !== 'cache') && this.fallback && target.dropStale(key);
        if (isPromiseLike(dropped)) await dropped;
        return found;
      },
      isShareable: () => audience !== 'first caller',
      commit: (found, load) => {
        if (found === null) return this.#commitNothing(request, key, load, undefined);
        if (audience !== 'cache' || load.lease === undefined || pendingWrites.isWritingThrough(key.id))
          return undefined;
        return target.write(key.id, found, changeFor(request, options.doNotNotifyCacheReplicators), load.lease);
      },
      onFailure: (failure, load) => this.#commitNothing(request, key, load, failure),
    });
    if (!copier.onRead) return result;
    return result.then((found) => (found === null || audience === 'first caller' ? found : copier.copyOnRead(found)));
  }

  #askLoaders({ loaders, options }: LoadRequest, key: LoadKey, context: LoadContext, bulk?: Bulk): Promise<unknown> {
    const asyncContext = bulk?.asyncContext ?? bulk?.batch.asyncContext;
    if (options.batch) return this.batcher.add(loaders, key.copy(), context, options.batch, asyncContext);
    return bulk?.batch.add(key.copy(), context, asyncContext) ?? loadInOrder(loaders, key.copy(), context);
  }

  /** What the loader is shown as `stale`. */
  #previousOf(
    target: LoadTarget,
    key: LoadKey,
    replaces: LeaseRequest['replaces'],
    lease: Lease | undefined,
  ): Element | undefined {
    const { backend, copier } = this.parts;
    if (typeof replaces === 'object') return copier.copyOnRead(replaces);
    if (backend.isDisabled || (replaces === undefined && !backend.stale.areKept)) return undefined;
    return (backend.isShared ? lease?.previous : target.peek(key)) ?? undefined;
  }

  #audienceOf(loaded: unknown, found: Element | null): Audience {
    if (loaded instanceof LoaderResult) return loaded.audience;
    const kind = singleUseKindOf(found?.value);
    if (kind === undefined) return 'cache';
    this.parts.log.warnOnce('single use', singleUseWarning('A loader', kind));
    return 'first caller';
  }

  /** For a load that found nothing, or failed. */
  #commitNothing(
    request: LoadRequest,
    key: LoadKey,
    { lease, isChanged }: RunningLoad,
    failure: Failure | undefined,
  ): MaybePromise<boolean | void> {
    const { target, options, removesOn } = request;
    if (this.parts.pendingWrites.isWritingThrough(key.id)) return undefined;
    // A removal would end the stale copy that the failure is to be answered with.
    const removes = removesOn?.includes(failure ? 'failure' : 'not found') && !(failure && this.fallback);
    const seconds = failure ? options.cacheErrorSeconds : options.cacheNotFoundSeconds;
    // Before the removal, whose listeners may put the key.
    const isRemembered = seconds && !isChanged && !this.parts.backend.isDisabled && !this.parts.backend.transaction?.();
    if (isRemembered && (removes || lease?.replaced === undefined)) {
      (this.negativeCache ??= this.#watching(NegativeCache)).set(key.id, target, failure, seconds);
    }
    const removal = removes && lease !== undefined ? target.remove(key, changeFor(request), lease) : undefined;
    // A decorator may have had the key put under another name, which the watch knows nothing of.
    if (seconds && !this.parts.backend.isShared && target.has(key) === true) this.negativeCache?.delete(key.id);
    return removal;
  }

  #wantsRefresh({ target, options }: LoadRequest, [{ id }, element]: Hit): boolean {
    return options.refreshAfterSeconds !== undefined && this.isDue(target, id, element, options.refreshAfterSeconds);
  }

  /** Backs off from a refresh that came to nothing, and reports an error that is not among those of its batch yet. */
  async #followRefresh(
    { target }: LoadRequest,
    key: LoadKey,
    reported: Set<unknown>,
    begin: () => Promise<Element | null>,
  ): Promise<void> {
    const { errors } = this.parts;
    const since = errors.throws;
    const pause = (isFailure: boolean): void => {
      if (!errors.isStopping) this.#backoff.pause(key.id, target, isFailure);
    };
    try {
      // Null may also mean that another process is at it. Either way, this one need not ask again at once.
      if ((await this.parts.outside(begin)) === null) pause(false);
    } catch (error) {
      pause(true);
      if (!reported.has(error)) errors.reportLoadFailure('A background refresh', key.copy(), error, since);
      reported.add(error);
    }
  }

  get #backoff(): RefreshBackoff {
    return (this.backoff ??= this.#watching(RefreshBackoff));
  }

  #watching<W extends Watcher>(type: new (clock: () => number, cacheSize: () => number) => W): W {
    const { backend, lifetimes, cacheSize } = this.parts;
    const watcher = new type(() => lifetimes.steadyTime(), cacheSize);
    backend.watchers.add(watcher);
    return watcher;
  }
}

function changeFor({ isQuiet = false }: LoadRequest, isLocalOnly = false): Change {
  return { origin: isLocalOnly ? 'local only' : 'local', cause: 'load', isQuiet };
}

/** The reader's signal and deadline are for its own wait, which is over. */
function inBackground(request: LoadRequest): LoadRequest {
  const options = { ...copyOf(request.options), signal: undefined, cacheErrorSeconds: 0 };
  return { ...request, options, deadline: undefined, isBackground: true };
}

function forced(request: LoadRequest): LoadRequest {
  return { ...detached(request), isReload: true, removesOn: ['not found'] };
}

function detached(request: LoadRequest): LoadRequest {
  return { ...request, options: copyOf(request.options) };
}

function abortable<T>({ options }: LoadRequest, step: MaybePromise<T>): MaybePromise<T> {
  return isPromiseLike(step) ? unlessAborted(step, options.signal) : step;
}
