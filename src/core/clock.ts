import { withoutCaller } from './async-context';
import { afterRealTime, areAllTimersBeingRun, inRealTurn, isFake, timersInUse } from './fake-timers';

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

/** No interval, since a test may fake `clearTimeout` and leave `setInterval` real. */
function neverFiring(): NodeJS.Timeout {
  const timer: NodeJS.Timeout = setTimeout(() => timer.refresh(), LONGEST_TIMEOUT_MILLIS);
  if (isFake(timer)) clearTimeout(timer);
  return timer;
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

/** For `queueMicrotask`, which Jest fakes: it would wait there until the test moves the clock. */
export function inMicrotask(work: () => void): void {
  void Promise.resolve().then(work);
}

/** For `setImmediate`. The turn comes even under fake timers that nobody moves. Returns what cancels it. */
export function inNextTurn(work: () => void): () => void {
  let isDue = true;
  const run = (): void => {
    if (!isDue) return;
    isDue = false;
    work();
  };
  if (!('_onImmediate' in Object(setImmediate(run)))) inRealTurn(run);
  return () => void (isDue = false);
}

/** Real time for an asynchronous run of all fake timers to end in. */
const RUN_OUT_PAUSE_MILLIS = 1000;
/** How soon, in real time, a task notices that its fake timer has been thrown away. */
const FAKE_TIMER_CHECK_MILLIS = 250;

/**
 * Housekeeping that runs once, a while after it is first asked for. It runs in no caller's context, and keeps nothing alive:
 * neither the process, nor the request that asked for it, nor its own owner, which must therefore hold it.
 */
export class BackgroundTask {
  #timer: NodeJS.Timeout | undefined;
  /** Whether its last run came from a test that runs all its fake timers. */
  #wasRunOut = false;
  /** What `#timer` was set on, and for how long. */
  #timers: unknown;
  #delayMillis = 0;
  #isWatchingFake = false;

  constructor(private readonly work: () => void) {}

  get isScheduled(): boolean {
    this.#followTimers();
    return this.#timer !== undefined;
  }

  schedule(delayMillis: number): void {
    if (!this.isScheduled) this.#start(delayMillis);
  }

  /** For a task that asks for its own next run, and may do so for ever. A test that runs all its fake timers still ends. */
  repeat(delayMillis: number): void {
    if (this.#wasRunOut) BackgroundTask.#resumeLater(new WeakRef(this), delayMillis);
    else this.schedule(delayMillis);
  }

  cancel(): void {
    // Another clock's `clearTimeout` could take it for one of its own. Left alone, it does nothing when it fires.
    if (this.#timers === timersInUse()) clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#wasRunOut = false;
  }

  #start(delayMillis: number): void {
    this.#timers = timersInUse();
    this.#delayMillis = delayMillis;
    this.#timer = BackgroundTask.#startTimer(new WeakRef(this), delayMillis);
    if (!this.#isWatchingFake) BackgroundTask.#watchIfFake(this);
  }

  /** A manager may outlive a test, and so the fake timers that the test installed. */
  #followTimers(): void {
    if (this.#timer !== undefined && this.#timers !== timersInUse()) this.#start(this.#delayMillis);
  }

  static #watchIfFake(task: BackgroundTask): void {
    task.#isWatchingFake = task.#timer !== undefined && isFake(task.#timer);
    if (task.#isWatchingFake) BackgroundTask.#checkLater(new WeakRef(task));
  }

  static #checkLater(reference: WeakRef<BackgroundTask>): void {
    const check = (): void => {
      const task = reference.deref();
      if (task === undefined) return;
      task.#followTimers();
      BackgroundTask.#watchIfFake(task);
    };
    withoutCaller(() => afterRealTime(FAKE_TIMER_CHECK_MILLIS, check));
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
      if (task === undefined || task.#timer !== timer) return;
      task.#timer = undefined;
      task.#wasRunOut = areAllTimersBeingRun(timer);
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
