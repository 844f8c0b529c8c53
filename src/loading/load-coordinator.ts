import type { LeaseRequest } from '../backend/backend';
import type { CacheConfiguration } from '../config/cache-configuration';
import { isPromiseLike } from '../core/arguments';
import { type Deadline, DEFAULT_MAX_LOCK_MILLIS, unlessAborted } from '../core/deadline';
import type { Element } from '../core/element';
import { tagsFrom } from '../core/entry-options';
import { type KeyId, keyOf } from '../core/keys';
import { limitMillis } from '../core/lifespan';
import { andThen, mapInGroups, type MaybePromise, rejection } from '../core/maybe-promise';
import type { LoadContext, Loader } from '../core/plug-ins';
import type { ErrorHandling } from '../engine/error-handling';
import type { Change } from '../engine/mutation';
import type { Watcher, Watchers } from '../engine/watchers';
import type { Copier } from '../store/copier';
import type { Lifetimes } from '../store/lifetimes';
import type { PendingWrites } from '../writing/writer-coordinator';
import type { LoadOptions } from './load-options';
import type { LoadTarget } from './load-target';
import { elementOf } from './loaded-element';
import { askInTurn, Batch } from './loader-chain';
import { LoaderResult } from './loader-result';
import { type Failure, NegativeCache } from './negative-cache';
import { RefreshBackoff } from './refresh-backoff';
import type { RunningLoad, SingleFlight } from './single-flight';

/** One call's wish to load. Its parts have been checked. */
export interface LoadRequest {
  readonly target: LoadTarget;
  readonly loaders: readonly Loader<unknown, unknown>[];
  readonly options: LoadOptions;
  /** Loads although the entry is there, and keeps its tags and lifespan. */
  readonly isReload?: boolean;
  /** Nobody waits for it. */
  readonly isBackground?: boolean;
  /** Stores with no event. */
  readonly isQuiet?: boolean;
  /** The outcomes on which the key is removed. */
  readonly removesOn?: readonly ('not found' | 'failure')[];
  /** How long the caller waits for somebody else's load. */
  readonly deadline?: Deadline;
}

/** A key, and the entry that a read has found for it. */
export type Hit = readonly [id: KeyId, element: Element];

export interface LoadParts {
  readonly singleFlight: SingleFlight;
  readonly writes: PendingWrites;
  readonly watchers: Watchers;
  readonly configuration: CacheConfiguration;
  readonly copier: Copier;
  readonly lifetimes: Lifetimes;
  readonly cacheSize: () => number;
  readonly errors: ErrorHandling;
}

/**
 * What it means to read with a loader, in any backend: when to load and to refresh, what is stored, and what is remembered
 * of a load that came to nothing. Every loader and decorator goes through it. A result of null is "not found".
 */
export class LoadCoordinator {
  /** These two are undefined until they have something to remember. */
  negativeCache: NegativeCache | undefined;
  backoff: RefreshBackoff | undefined;

  constructor(private readonly parts: LoadParts) {}

  /** The entry, loaded on a miss and refreshed if it is due. */
  read(request: LoadRequest, id: KeyId): MaybePromise<Element | null> {
    return andThen(abortable(request, request.target.get(id)), (found) => {
      if (found === null) return this.load(request, id);
      const hit: Hit = [id, found];
      if (this.#wantsRefresh(request, hit)) {
        const refresh = inBackground({ ...request, removesOn: ['not found'] });
        void this.#followRefresh(refresh, id, this.#load(refresh, id, found));
      }
      return found;
    });
  }

  /** `read` for some different keys, with one bulk load for those that are missing, and one for those that are due. */
  async readEach(request: LoadRequest, ids: readonly KeyId[]): Promise<(Element | null)[]> {
    const reading = mapInGroups(ids, (id) => request.target.get(id));
    return andThen(abortable(request, reading), async (found) => {
      const hits = ids.flatMap((id, at): Hit[] => (found[at] === null ? [] : [[id, found[at]]]));
      const due = hits.filter((hit) => this.#wantsRefresh(request, hit));
      if (due.length > 0) void this.refreshEach({ ...request, removesOn: ['not found'] }, due);
      const missing = ids.filter((_, at) => found[at] === null);
      const loaded = (await Promise.all(this.loadEach(request, missing))).reverse();
      return found.map((element) => element ?? loaded.pop()!);
    });
  }

  /** Loads a key without reading it, or joins its load, and stores the result. */
  load(request: LoadRequest, id: KeyId): Promise<Element | null> {
    return this.#load(request, id, request.isReload ? 'any' : undefined);
  }

  /** `load` for some different keys. Those that are not being loaded yet are asked for together. */
  loadEach(request: LoadRequest, ids: readonly KeyId[]): Promise<Element | null>[] {
    const replaces = request.isReload ? 'any' : undefined;
    return Batch.gather(request.loaders, (batch) => ids.map((id) => this.#load(request, id, replaces, batch)));
  }

  /** Loads those of some different keys that are not there, and is no read of the others. It reports its own failures. */
  loadMissing(request: LoadRequest, ids: readonly KeyId[], isBulk: boolean): Promise<void> {
    const report = (error: unknown, id: KeyId | undefined): void => {
      if (error === request.options.signal?.reason) return;
      this.parts.errors.reportLoadFailure('A background load', id === undefined ? null : keyOf(id), error);
    };
    const loadThose = async (areThere: boolean[]): Promise<void> => {
      const missing = ids.filter((_, at) => !areThere[at]);
      const results = isBulk ? this.loadEach(request, missing) : missing.map((id) => this.load(request, id));
      const outcomes = await Promise.allSettled(results);
      const failures = new Map(outcomes.flatMap((each, at) => (each.status === 'rejected' ? [[each.reason, at]] : [])));
      for (const [error, at] of failures) report(error, missing[at]);
      if (failures.size > 0) throw failures.keys().next().value;
    };
    const asking = mapInGroups(ids, (id) => request.target.has(id));
    const areThere = abortable(request, asking);
    const done = isPromiseLike(areThere)
      ? areThere.then(loadThose, (error) => (report(error, isBulk ? undefined : ids[0]), rejection(error)))
      : loadThose(areThere);
    done.catch(() => {});
    return done;
  }

  /** Whether the entry is that old, is not being loaded, and has no recent failure to wait out. */
  isDue(target: LoadTarget, [id, element]: Hit, seconds: number): boolean {
    const { lifetimes, singleFlight } = this.parts;
    if (seconds !== 0 && lifetimes.tick() < element.getCreationTime() + limitMillis(seconds)) return false;
    return !singleFlight.isLoading(id, target) && !this.backoff?.isPausing(id, target);
  }

  /** Reloads some different entries together, while readers are served what is there. It never rejects. */
  async refreshEach(request: LoadRequest, hits: readonly Hit[]): Promise<void> {
    const refresh = inBackground(request);
    const follow = ([id, seen]: Hit, batch: Batch): Promise<void> =>
      this.#followRefresh(refresh, id, this.#load(refresh, id, seen, batch));
    await Promise.all(Batch.gather(request.loaders, (batch) => hits.map((hit) => follow(hit, batch))));
  }

  /** The smaller of a call's limit on a load and the cache's; 0 is none. */
  timeoutFor(maxLockMillis = DEFAULT_MAX_LOCK_MILLIS): number {
    const configured = this.parts.configuration.getCacheLoaderTimeoutMillis();
    return configured === 0 || maxLockMillis === 0 ? configured + maxLockMillis : Math.min(configured, maxLockMillis);
  }

  #load(request: LoadRequest, id: KeyId, replaces: LeaseRequest['replaces'], batch?: Batch): Promise<Element | null> {
    const { target, loaders, options } = request;
    const { singleFlight, writes, copier, lifetimes } = this.parts;
    const negative = replaces === undefined ? this.negativeCache?.get(id, target) : undefined;
    if (negative?.failure && options.cacheErrorSeconds) return rejection(negative.failure.error);
    if (negative && !negative.failure && options.cacheNotFoundSeconds) return Promise.resolve(null);

    const ask = (context: LoadContext): Promise<unknown> =>
      batch === undefined ? askInTurn(loaders, keyOf(id), context) : batch.add(keyOf(id), context);
    let isToBeStored = true;
    const result = singleFlight.join(id, {
      target,
      tags: tagsFrom(options),
      timeoutMillis: this.timeoutFor(options.maxLockMillis),
      replaces,
      deadline: request.deadline,
      isBackground: request.isBackground,
      argument: options.loaderArgument,
      async load(context, replaced) {
        // The system of record has yet to see a queued write, so that is the answer.
        const loaded = writes.queuedFor(id) ?? (await ask(context));
        isToBeStored = !(loaded instanceof LoaderResult) || loaded.isToBeStored;
        return elementOf(id, loaded, options, replaced, lifetimes);
      },
      commit: (found, load) => {
        if (found === null) return this.#commitNothing(request, id, load, undefined);
        if (!isToBeStored || load.lease === undefined || writes.isWritingThrough(id)) return undefined;
        return target.write(id, found, changeFor(request, options.doNotNotifyCacheReplicators), load.lease);
      },
      onFailure: (failure, load) => this.#commitNothing(request, id, load, failure),
    });
    const awaited = unlessAborted(result, options.signal);
    if (!copier.onRead) return awaited;
    return awaited.then((found) =>
      found === null || found.value === null ? found : found.withValue(copier.copy(found.value)),
    );
  }

  /** For a load that found nothing, or failed. */
  #commitNothing(
    request: LoadRequest,
    id: KeyId,
    { lease, isChanged }: RunningLoad,
    failure: Failure | undefined,
  ): MaybePromise<boolean | void> {
    const { target, options, removesOn } = request;
    if (this.parts.writes.isWritingThrough(id)) return undefined;
    const removes = removesOn?.includes(failure ? 'failure' : 'not found') ?? false;
    const seconds = failure ? options.cacheErrorSeconds : options.cacheNotFoundSeconds;
    // Before the removal, whose listeners may put the key.
    if (seconds && !isChanged && (removes || lease?.replaced === undefined)) {
      (this.negativeCache ??= this.#watching(NegativeCache)).set(id, target, failure, seconds);
    }
    return removes && lease !== undefined ? target.remove(id, changeFor(request), lease) : undefined;
  }

  #wantsRefresh({ target, options }: LoadRequest, hit: Hit): boolean {
    return options.refreshAfterSeconds !== undefined && this.isDue(target, hit, options.refreshAfterSeconds);
  }

  /** Backs off from a refresh that came to nothing, and reports one that failed. */
  async #followRefresh({ target }: LoadRequest, id: KeyId, result: Promise<Element | null>): Promise<void> {
    const { errors } = this.parts;
    const pause = (): void => {
      if (!errors.isStopping) (this.backoff ??= this.#watching(RefreshBackoff)).pause(id, target);
    };
    try {
      // Null may also mean that another process is at it. Either way, this one need not ask again at once.
      if ((await result) === null) pause();
    } catch (error) {
      pause();
      errors.reportLoadFailure('A background refresh', keyOf(id), error);
    }
  }

  #watching<W extends Watcher>(type: new (clock: () => number, cacheSize: () => number) => W): W {
    const { watchers, lifetimes, cacheSize } = this.parts;
    const watcher = new type(() => lifetimes.tick(), cacheSize);
    watchers.add(watcher);
    return watcher;
  }
}

function changeFor({ isQuiet = false }: LoadRequest, isLocalOnly = false): Change {
  return { origin: isLocalOnly ? 'local only' : 'local', cause: 'load', isQuiet };
}

/** The reader's signal and deadline are for its own wait, which is over. */
function inBackground(request: LoadRequest): LoadRequest {
  const options = { ...request.options, signal: undefined, cacheErrorSeconds: 0 };
  return { ...request, options, deadline: undefined, isBackground: true };
}

function abortable<T>({ options }: LoadRequest, step: MaybePromise<T>): MaybePromise<T> {
  return isPromiseLike(step) ? unlessAborted(step, options.signal) : step;
}
