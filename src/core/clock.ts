import { withoutCaller } from './async-context';
import { afterRealTime, areAllTimersBeingRun, isFake, unlessFake } from './fake-timers';

/** A function that gives the time in epoch milliseconds, for the manager's `clock` option. */
export type Clock = () => number;

/** Looks `Date.now` up at each call, so that fake timers work. */
export const systemClock: Clock = () => Date.now();

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT_MILLIS = 2 ** 31 - 1;

/** A timer that holds the process open for someone who is waiting. With 0, which means no limit, it never fires. */
export function keepAliveFor(millis: number, onTimeout: () => void): NodeJS.Timeout {
  return millis === 0 || millis > LONGEST_TIMEOUT_MILLIS ? withoutCaller(neverFiring) : setTimeout(onTimeout, millis);
}

function neverFiring(): NodeJS.Timeout {
  return unlessFake(setInterval(() => {}, LONGEST_TIMEOUT_MILLIS));
}

/** For a caller who waits for background work: holds the process open until that has ended. */
export function keepingAlive<T>(work: Promise<T>): Promise<T> {
  const keepAlive = keepAliveFor(0, () => {});
  return work.finally(() => clearTimeout(keepAlive));
}

/** Holds the process open meanwhile. */
export function sleep(millis: number): Promise<void> {
  return new Promise((resolve) => keepAliveFor(Math.max(1, millis), resolve));
}

/** Real time for an asynchronous run of all fake timers to end in. */
const RUN_OUT_PAUSE_MILLIS = 1000;

/**
 * Housekeeping that runs once, a while after it is first asked for. It runs in no caller's context, and keeps nothing alive:
 * neither the process, nor the request that asked for it, nor its own owner, which must therefore hold it.
 */
export class BackgroundTask {
  #timer: NodeJS.Timeout | undefined;
  /** Whether its last run came from a test that runs all its fake timers. */
  #wasRunOut = false;

  constructor(private readonly work: () => void) {}

  get isScheduled(): boolean {
    return this.#timer !== undefined;
  }

  schedule(delayMillis: number): void {
    this.#timer ??= BackgroundTask.#startTimer(new WeakRef(this), delayMillis);
  }

  /** For a task that asks for its own next run, and may do so for ever. A test that runs all its fake timers still ends. */
  repeat(delayMillis: number): void {
    if (this.#wasRunOut) BackgroundTask.#resumeLater(new WeakRef(this), delayMillis);
    else this.schedule(delayMillis);
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#wasRunOut = false;
  }

  static #resumeLater(reference: WeakRef<BackgroundTask>, delayMillis: number): void {
    const resume = (): void => {
      const task = reference.deref();
      if (task !== undefined && task.#wasRunOut) task.schedule(delayMillis);
    };
    withoutCaller(() => afterRealTime(Math.max(delayMillis, RUN_OUT_PAUSE_MILLIS), resume));
  }

  /** Static, so that its closures cannot hold the task. */
  static #startTimer(reference: WeakRef<BackgroundTask>, delayMillis: number): NodeJS.Timeout {
    const run = (): void => {
      const task = reference.deref();
      if (task === undefined) return;
      task.#timer = undefined;
      task.#wasRunOut = isFake(timer) && areAllTimersBeingRun();
      task.work();
    };
    const timer = withoutCaller(() => setTimeout(run, delayMillis).unref());
    return timer;
  }
}

const SLICE_MILLIS = 3;

/** Starts a slice of background work. The function returned tells when to give the event loop back. */
export function startSlice(): () => boolean {
  const end = performance.now() + SLICE_MILLIS;
  return () => performance.now() >= end;
}
