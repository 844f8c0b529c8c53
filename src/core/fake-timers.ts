// What keeps a test's "run all timers" from going on for ever with our housekeeping, which repeats.

/** Whether a test's stand-in made this timer: that of Jest, Vitest, Sinon or `node:test`. */
export function isFake(timer: NodeJS.Timeout): boolean {
  return !('_idleTimeout' in Object(timer));
}

/**
 * For the callback of a fake timer: whether it was fired because all timers are being run, and not because time was moved by
 * some amount. Fake clocks show that nowhere but in the stack. Where it cannot be told, the answer is no.
 */
export function areAllTimersBeingRun(): boolean {
  const stack = new Error().stack ?? '';
  // The asynchronous run has no name there. It is the clock's own file that calls `next`, and not a test that takes a step.
  return /\bat \S*runAll(Timers)? /.test(stack) || /\bat \S*next \((.+):\d+:\d+\)\n +at (?!\S*advance).*\1/.test(stack);
}

/** A timer that fake clocks leave alone, and that does not hold the process open. */
export function afterRealTime(millis: number, callback: () => void): void {
  AbortSignal.timeout(Math.ceil(millis)).addEventListener('abort', callback);
}

/** For a timer that a fake clock has no use for. If it is fake, it is cleared. */
export function unlessFake(interval: NodeJS.Timeout): NodeJS.Timeout {
  if (isFake(interval)) clearInterval(interval);
  return interval;
}
