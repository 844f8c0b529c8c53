/** The time, in epoch milliseconds. */
export type Clock = () => number;

/** Looks `Date.now` up at each call, so that fake timers work. */
export const systemClock: Clock = () => Date.now();

/** `setTimeout` fires at once when given more than this. */
const LONGEST_TIMEOUT_MILLIS = 2 ** 31 - 1;

/** A timer that holds the process open for someone who is waiting. With 0, which means no limit, it never fires. */
export function keepAliveFor(millis: number, onTimeout: () => void): NodeJS.Timeout {
  return millis === 0 || millis > LONGEST_TIMEOUT_MILLIS
    ? setInterval(() => {}, LONGEST_TIMEOUT_MILLIS)
    : setTimeout(onTimeout, millis);
}

/** Holds the process open meanwhile. */
export function sleep(millis: number): Promise<void> {
  return new Promise((resolve) => keepAliveFor(Math.max(1, millis), resolve));
}

/** Housekeeping that runs once, a while after it is first asked for, and never holds the process open. */
export class BackgroundTask {
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly work: () => void) {}

  get isScheduled(): boolean {
    return this.#timer !== undefined;
  }

  schedule(delayMillis: number): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.work();
    }, delayMillis).unref();
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}

const SLICE_MILLIS = 3;

/** Starts a slice of background work. The function returned tells when to give the event loop back. */
export function startSlice(): () => boolean {
  const end = performance.now() + SLICE_MILLIS;
  return () => performance.now() >= end;
}
