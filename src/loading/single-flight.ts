import type { Backend, Lease, LeaseRequest, LeaseResult } from '../backend/backend';
import type { LockRequest } from '../backend/key-locks';
import { isPromiseLike } from '../core/arguments';
import { keepAliveFor } from '../core/clock';
import { Deadline } from '../core/deadline';
import type { Element } from '../core/element';
import { NO_TAGS } from '../core/entry-options';
import { LoaderTimeoutException, messageOf } from '../core/errors';
import type { KeyId } from '../core/keys';
import type { Log } from '../core/logger';
import type { MaybePromise } from '../core/maybe-promise';
import type { LoadContext } from '../core/plug-ins';
import type { Diagnostics } from '../engine/diagnostics';
import { KeyWatch, type KeyWatches } from '../engine/key-watches';
import type { Metadata } from '../engine/mutation';
import type { Counters } from '../engine/statistics';
import type { Failure } from './negative-cache';

/** What one load is to do. */
export interface LoadPlan {
  /** Only loads with the same target are merged. */
  readonly target: object;
  /** Tags that the result is known to get. */
  readonly tags: readonly string[];
  /** 0 is no limit. */
  readonly timeoutMillis: number;
  readonly replaces?: LeaseRequest['replaces'];
  /** How long its caller waits for somebody else's load, in this process or another. */
  readonly deadline?: Deadline;
  /** Nobody waits for it, so it does not hold the process open until somebody joins. */
  readonly isBackground?: boolean;
  readonly argument?: unknown;
  readonly batch?: LeaseRequest['batch'];
  /** A reload that others of its kind may join, until its loader is called. */
  readonly isForced?: boolean;
  /** For the loader's context. It is asked at most once. */
  previous?(lease: Lease | undefined): Element | undefined;
  /** Hears of each load that the caller begins or joins. */
  onJoin?(load: RunningLoad): void;
  /** Null is "not found". */
  load(context: LoadContext, replaced: Metadata | undefined): Promise<Element | null>;
  /** Asked when the load has ended. If it says no, those who joined each run their own. */
  isShareable?(): boolean;
  /** Called only if no change is known to have made the load void. Gives false if the lease turns out to have ended. */
  commit(found: Element | null, load: RunningLoad): MaybePromise<boolean | void>;
  /** The same for an error or a time-out. */
  onFailure?(failure: Failure, load: RunningLoad): MaybePromise<unknown>;
}

export interface RunningLoad {
  /** Whether this process has heard of a change of the key since the load began. */
  readonly isChanged: boolean;
  /** Undefined if the backend cannot store a result now. */
  readonly lease: Lease | undefined;
  /** By `performance.now`. */
  readonly began: number;
  /** Set if the loader has thrown, or the load has timed out. */
  readonly failure: Failure | undefined;
  /** For a caller who has been answered otherwise. A load that nobody waits for does not hold the process open. */
  stopWaiting(): void;
}

class Load extends KeyWatch implements RunningLoad, LeaseRequest {
  readonly result: Promise<Element | null>;
  readonly began = performance.now();
  resolve!: (found: Element | null) => void;
  reject!: (error: unknown) => void;
  lease: Lease | undefined;
  failure: Failure | undefined;
  hasCalledLoader = false;
  timer: NodeJS.Timeout | undefined;
  stage: 'loading' | 'committing' | 'ended' = 'loading';
  /** Whether the result may be older than the call of one who joined. It is then good only for the caller who began. */
  mayBeOutdated = false;
  hasLostTag = false;
  #waiters = 0;
  #controller: AbortController | undefined;
  #onEnd: (() => void) | undefined;
  #ended: Promise<void> | undefined;

  constructor(
    id: KeyId,
    readonly plan: LoadPlan,
  ) {
    super(id, plan.tags);
    this.result = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
  }

  get watch(): KeyWatch {
    return this;
  }

  get replaces(): LeaseRequest['replaces'] {
    return this.plan.replaces;
  }

  get batch(): LeaseRequest['batch'] {
    return this.plan.batch;
  }

  /** Made on first use: it costs more than the rest of a load. */
  get controller(): AbortController {
    return (this.#controller ??= new AbortController());
  }

  /** The load's own time-out bounds the lease. */
  limits(): [Deadline, LockRequest] {
    const { signal } = this.controller;
    return [this.plan.deadline?.or(signal) ?? new Deadline('', 0, signal), { maxLockMillis: 0 }];
  }

  startWaiting(): void {
    if (++this.#waiters === 1) this.timer?.ref();
  }

  stopWaiting(): void {
    if (--this.#waiters === 0) this.timer?.unref();
  }

  untilNotJoinable(): Promise<void> {
    this.startWaiting();
    return (this.#ended ??= new Promise((resolve) => (this.#onEnd = resolve)));
  }

  override onEnd(): void {
    this.#onEnd?.();
  }
}

export interface SingleFlightParts {
  readonly cacheName: string;
  readonly backend: Backend;
  readonly watches: KeyWatches;
  readonly counters: Counters;
  readonly diagnostics: Diagnostics;
  readonly log: Log;
}

/**
 * Runs one load of a key at a time, for all who ask, and within a time limit.
 *
 * Callers in this process join the running load. Loads in all processes share the backend's lease: one loads, and the
 * others get its entry. A write or removal of the key ends both the lease and the joining, so a result that may have been
 * read before that change is not stored, and reaches only the callers who asked before it.
 */
export class SingleFlight {
  readonly #watches: KeyWatches;
  #closedWith: Error | undefined;

  constructor(private readonly parts: SingleFlightParts) {
    this.#watches = parts.watches;
  }

  isLoading(id: KeyId, target: object): boolean {
    return this.#find(id, target) !== undefined;
  }

  /** Resolves when the key's load has ended or been made void. Undefined if it has none. */
  untilNotLoading(id: KeyId, target: object): Promise<void> | undefined {
    return this.#find(id, target)?.untilNotJoinable();
  }

  /** The result of the key's load, which is begun with `plan` if there is none. A reload never joins one that has asked the origin. */
  join(id: KeyId, plan: LoadPlan): Promise<Element | null> {
    const running = plan.isForced ? this.#find(id, plan.target) : undefined;
    if (plan.replaces !== undefined && !(running?.plan.isForced && !running.hasCalledLoader)) {
      // They may have read too early.
      for (const watch of this.#watches.of(id)) if (watch instanceof Load) this.#watches.invalidate(watch);
    }
    const load = this.#find(id, plan.target);
    if (load === undefined) return this.#startLoad(new Load(id, plan));
    plan.onJoin?.(load);
    if (!plan.isBackground) load.startWaiting();
    const result = plan.deadline?.wait(load.result) ?? load.result;
    const followsTagRemoval = this.#watches.tagRemovals !== load.startedAt;
    return result.then((found) => {
      // Side by side: if each joined the next, the last would wait for them all.
      if (load.plan.isShareable?.() === false) return this.#startLoad(new Load(id, plan));
      return load.mayBeOutdated || (followsTagRemoval && load.hasLostTag) ? this.join(id, plan) : found;
    });
  }

  /** Fails every load that has no result yet. */
  close(error: Error): void {
    this.#closedWith = error;
    for (const load of [...this.#watches.running]) {
      if (!(load instanceof Load) || load.stage !== 'loading') continue;
      this.#end(load);
      load.reject(error);
      load.controller.abort(error);
      void load.lease?.release();
    }
  }

  #find(id: KeyId, target: object): Load | undefined {
    for (const watch of this.#watches.of(id)) if (watch instanceof Load && watch.plan.target === target) return watch;
    return undefined;
  }

  #startLoad(load: Load): Promise<Element | null> {
    if (this.#closedWith !== undefined) return Promise.reject(this.#closedWith);
    const { diagnostics } = this.parts;
    load.plan.onJoin?.(load);
    return diagnostics.isTracing
      ? diagnostics.trace({ name: 'load', id: load.id }, () => this.#run(load))
      : this.#run(load);
  }

  #run(load: Load): Promise<Element | null> {
    this.#watches.start(load);
    if (!load.plan.isBackground) load.startWaiting();
    load.timer = keepAliveFor(load.plan.timeoutMillis, () => this.#timeOut(load));
    if (load.plan.isBackground) load.timer.unref();
    const asked = this.parts.backend.lease(load);
    const answer = load.plan.isForced ? Promise.resolve(asked) : asked;
    if (!isPromiseLike(answer)) this.#runLoader(load, answer);
    else answer.then(this.#runLoader.bind(this, load), (error) => this.#fail(load, error));
    return load.result;
  }

  #runLoader(load: Load, { lease, found, isDeclined = false }: LeaseResult): void {
    if (load.stage === 'ended') return void lease?.release();
    load.lease = lease;
    load.mayBeOutdated = isDeclined;
    if (found !== undefined || isDeclined) return this.#settle(load, () => load.resolve(found ?? null));
    let previous: [Element | undefined] | undefined;
    const context = {
      argument: load.plan.argument,
      get signal(): AbortSignal {
        return load.controller.signal;
      },
      get stale(): Element | undefined {
        return (previous ??= [load.stage === 'ended' ? undefined : load.plan.previous?.(lease)])[0];
      },
    };
    load.hasCalledLoader = true;
    load.plan.load(context, lease?.replaced).then(
      (loaded) => this.#commitLoad(load, loaded),
      (error) => this.#fail(load, error, true),
    );
  }

  /** With a local backend, the check and the write are one synchronous step. */
  #commitLoad(load: Load, found: Element | null): void {
    if (load.stage === 'ended') return;
    load.stage = 'committing';
    const tags = found?.getTags() ?? NO_TAGS;
    load.hasLostTag = this.#watches.hasLostTag(load, tags);
    const finish = (isTaken: boolean | void): void => {
      load.mayBeOutdated = isTaken === false;
      this.#settle(load, () => load.resolve(found));
    };
    let committed: MaybePromise<boolean | void>;
    try {
      committed = isValid(load, tags) ? load.plan.commit(found, load) : undefined;
    } catch (error) {
      return this.#settle(load, () => load.reject(error));
    }
    if (!isPromiseLike(committed)) return finish(committed);
    committed.then(finish, (error) => {
      this.parts.log.warnOnce('unstored', `A loaded value is returned, but was not stored: ${messageOf(error)}`);
      finish();
    });
  }

  #timeOut(load: Load): void {
    const message = `A loader of cache "${this.parts.cacheName}" did not settle within ${load.plan.timeoutMillis} ms.`;
    const error = new LoaderTimeoutException(message);
    this.#fail(load, error, true);
    load.controller.abort(error);
  }

  #fail(load: Load, error: unknown, isOfOrigin = false): void {
    const failure = { error };
    const reject = (): void => {
      if (isOfOrigin) load.failure = failure;
      load.reject(error);
      try {
        const handled = isValid(load, NO_TAGS) ? load.plan.onFailure?.(failure, load) : undefined;
        if (isPromiseLike(handled)) handled.then(undefined, () => {});
      } catch {
        // The callers have the loader's error, which matters more.
      }
    };
    this.#settle(load, reject, failure);
  }

  /** Does nothing if the load has ended already. */
  #settle(load: Load, answerCallers: () => void, failure?: Failure): void {
    if (load.stage === 'ended') return;
    const { counters, diagnostics } = this.parts;
    const millis = performance.now() - load.began;
    this.#end(load);
    counters.loads++;
    counters.loadFailures += Number(failure !== undefined);
    counters.totalLoadMillis += millis;
    answerCallers();
    void load.lease?.release();
    diagnostics.loaded(load.id, millis, failure);
  }

  #end(load: Load): void {
    load.stage = 'ended';
    clearTimeout(load.timer);
    this.#watches.stop(load);
  }
}

function isValid({ lease, isChanged }: Load, tags: readonly string[]): boolean {
  return lease === undefined ? !isChanged : lease.isValidFor(tags);
}
