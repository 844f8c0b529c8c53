/** Smaller steps add up until they reach this, since two clocks are never read at quite the same moment. */
const TOLERANCE_MILLIS = 50;

/** No library of fake timers replaces `process.uptime`, as they do `performance.now` and `process.hrtime`. */
const monotonicMillis = (): number => process.uptime() * 1000;

let checked: { readonly now: unknown; readonly isReal: boolean } | undefined;

/** Fake timers put a function of their own in its place. Their time stands still on purpose, and is taken as it is. */
export function isDateReal(): boolean {
  const { now } = Date;
  if (checked?.now !== now) checked = { now, isReal: Function.prototype.toString.call(now).includes('[native code]') };
  return checked.isReal;
}

/** Notices that the system's clock was set back, by comparing it with a clock that cannot be set. */
export class ClockWatch {
  /** How far the system's clock is known to be ahead of the other. Each estimate errs on the low side. */
  #offset = -Infinity;

  /** By how many milliseconds the clock was set back since the last call; mostly 0. `now` has just been read from it. */
  stepBack(now: number): number {
    if (!isDateReal()) return 0;
    const elapsed = monotonicMillis();
    const offset = now - elapsed;
    if (offset > this.#offset) this.#offset = offset;
    if (offset > this.#offset - TOLERANCE_MILLIS) return 0;
    // The process may only have paused between the two readings. Read in this order, a pause errs on the high side.
    const step = Math.floor(this.#offset - (Date.now() - elapsed));
    if (step < TOLERANCE_MILLIS) return 0;
    this.#offset -= step;
    return step;
  }
}
