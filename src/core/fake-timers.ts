// What it takes to work under a test's fake timers, which may be run until none is left, never be moved, or be thrown away.

/** Whether a test's stand-in made this timer: that of Jest, Vitest, Sinon or `node:test`. */
export function isFake(timer: NodeJS.Timeout): boolean {
  return !('_idleTimeout' in Object(timer));
}

let inUse = { setTimeout, Date };

/**
 * Differs once fake timers have been installed or removed. Removing them drops whatever was set on them. The `mock` of
 * `node:test` installs the same `setTimeout` each time, but another `Date`.
 */
export function timersInUse(): unknown {
  if (inUse.setTimeout !== setTimeout || inUse.Date !== Date) inUse = { setTimeout, Date };
  return inUse;
}

/**
 * For a timer's callback: whether the timer is fake, and was fired because all timers are being run, and not because
 * time was moved by some amount. Fake clocks show that nowhere but in the stack.
 * Where it cannot be told, the answer is no.
 */
export function areAllTimersBeingRun(timer: NodeJS.Timeout): boolean {
  if (!isFake(timer)) return false;
  // Only the nearest frames: further down are the test runner's, and Mocha has a `next` of its own.
  const stack = (new Error().stack ?? '').split('\n', 9).join('\n');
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

/** A turn of the event loop that fake clocks leave alone. */
export function inRealTurn(callback: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.once('message', () => (port1.close(), callback()));
  port2.postMessage(undefined);
}
