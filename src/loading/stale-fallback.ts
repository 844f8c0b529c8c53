import type { CacheConfiguration } from '../config/cache-configuration';
import { isPromiseLike } from '../core/arguments';
import { keepAliveFor } from '../core/clock';
import type { Element } from '../core/element';
import { andThen, type MaybePromise } from '../core/maybe-promise';
import type { ErrorHandling } from '../engine/error-handling';
import type { Counters } from '../engine/statistics';
import type { LoadKey } from './load-key';
import type { LoadOptions } from './load-options';
import type { LoadTarget } from './load-target';
import type { Failure } from './negative-cache';
import type { RefreshBackoff } from './refresh-backoff';
import type { RunningLoad } from './single-flight';

export interface FallbackParts {
  readonly configuration: CacheConfiguration;
  readonly counters: Counters;
  readonly errors: ErrorHandling;
  readonly backoff: () => RefreshBackoff;
}

/** Begins or joins the key's load, and tells `onJoin` which it is. It tells of none if it answers from the negative cache. */
export type BeginLoad = (onJoin: (load: RunningLoad) => void) => Promise<Element | null>;

/** What the callers who share a load have done about it. */
interface Handling {
  /** The shortest soft time-out that it has outlasted. */
  overdueMillis: number;
  isPaused: boolean;
  isReported: boolean;
}

/**
 * Answers with a stale copy when a load fails or is slow, and leaves a failing origin alone for a while.
 *
 * No copy is held here. It is read from the backend at the moment of answering, so one that a write or removal has ended is
 * never given, however long ago the load began.
 */
export class StaleFallback {
  readonly #handlings = new WeakMap<RunningLoad, Handling>();
  /** The keys of a bulk load fail with one error, which is reported once. */
  #lastReport: (Failure & { readonly at: number }) | undefined;

  constructor(private readonly parts: FallbackParts) {}

  answer(target: LoadTarget, key: LoadKey, options: LoadOptions, begin: BeginLoad): Promise<Element | null> {
    const copy = options.forceRefresh ? null : this.duringBackoff(target, key);
    return Promise.resolve(andThen(copy, (found) => found ?? this.#waitForLoad(target, key, options, begin)));
  }

  /** The copy, if the origin is being left alone. */
  duringBackoff(target: LoadTarget, key: LoadKey): MaybePromise<Element | null> {
    if (!this.parts.backoff().isPausingAfterFailure(key.id, target)) return null;
    return andThen(this.#copyOf(target, key), (copy) => this.#counted(copy));
  }

  /** The copy that answers for code which ran outside any load, and threw. Only for a local backend. */
  afterError(target: LoadTarget, key: LoadKey, error: unknown): Element | null {
    const copy = this.#copyOf(target, key) as Element | null;
    if (copy === null) return null;
    this.parts.backoff().pause(key.id, target, true);
    this.parts.counters.loads++;
    this.parts.counters.loadFailures++;
    this.#report(key, error, Infinity);
    return this.#counted(copy);
  }

  #waitForLoad(target: LoadTarget, key: LoadKey, options: LoadOptions, begin: BeginLoad): Promise<Element | null> {
    const softMillis = options.softTimeoutMillis ?? this.parts.configuration.getSoftTimeoutMillis();
    let load: RunningLoad | undefined;
    let state: 'waiting' | 'given a copy' | 'answered' = 'waiting';
    let timer: NodeJS.Timeout | undefined;
    const result = begin((joined) => (load = joined));

    return new Promise((resolve, reject) => {
      const offerCopy = (): MaybePromise<void> =>
        andThen(this.#copyOf(target, key), (copy) => {
          if (copy === null || state !== 'waiting') return;
          state = 'given a copy';
          load?.stopWaiting();
          resolve(options.signal?.aborted ? copy : this.#counted(copy));
        });
      const onOverdue = (): void => {
        const handling = this.#handlingOf(load!);
        handling.overdueMillis = Math.min(handling.overdueMillis, softMillis);
        void offerCopy();
      };
      const onError = async (error: Error): Promise<void> => {
        clearTimeout(timer);
        const failed = load?.failure !== undefined && load.failure.error === error ? load : undefined;
        if (failed !== undefined) this.#pause(target, key, failed);
        const offered = state === 'waiting' && (failed !== undefined || load === undefined) ? offerCopy() : undefined;
        if (isPromiseLike(offered)) await offered;
        if (state === 'given a copy') return failed && this.#reportOnce(key, failed);
        state = 'answered';
        reject(error);
      };
      result.then((found) => (clearTimeout(timer), (state = 'answered'), resolve(found)), onError);
      if (load === undefined || softMillis === 0) return;
      // Each caller of a load that hangs would otherwise wait in turn.
      if (this.#handlingOf(load).overdueMillis <= softMillis) onOverdue();
      else timer = keepAliveFor(softMillis, onOverdue);
    });
  }

  /** A copy that cannot be had is no copy: the caller then gets what the load gives. */
  #copyOf(target: LoadTarget, key: LoadKey): MaybePromise<Element | null> {
    try {
      return target.getStale(key);
    } catch {
      return null;
    }
  }

  #counted(copy: Element | null): Element | null {
    if (copy !== null) this.parts.counters.staleHits++;
    return copy;
  }

  #handlingOf(load: RunningLoad): Handling {
    const handling = this.#handlings.get(load) ?? { overdueMillis: Infinity, isPaused: false, isReported: false };
    this.#handlings.set(load, handling);
    return handling;
  }

  #pause(target: LoadTarget, { id }: LoadKey, load: RunningLoad): void {
    const handling = this.#handlingOf(load);
    if (handling.isPaused || this.parts.errors.isStopping) return;
    handling.isPaused = true;
    this.parts
      .backoff()
      .pause(id, target, true, handling.overdueMillis === Infinity ? 0 : performance.now() - load.began);
  }

  #reportOnce(key: LoadKey, load: RunningLoad): void {
    const handling = this.#handlingOf(load);
    if (!handling.isReported) this.#report(key, load.failure!.error, load.began);
    handling.isReported = true;
  }

  #report(key: LoadKey, error: unknown, began: number): void {
    const last = this.#lastReport;
    if (last !== undefined && last.error === error && began < last.at) return;
    this.#lastReport = { error, at: performance.now() };
    this.parts.errors.reportLoadFailure('A load that a stale copy stood in for', key.copy(), error);
  }
}
