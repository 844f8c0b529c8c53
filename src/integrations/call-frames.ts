import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromiseLike } from '../core/arguments';

interface Frame<T> {
  /** Undefined once the call has settled: a timer that it started keeps the frame. */
  mark: T | undefined;
  readonly caller: Frame<T> | undefined;
}

/** Tells code which calls of users' code led to it, across `await`, so that it need not wait for what waits for it. */
export class CallFrames<T> {
  readonly #frames = new AsyncLocalStorage<Frame<T>>();
  #running = 0;

  /** Whether a call that led here is still running, and has a mark that passes the test. */
  some(test: (mark: T) => boolean): boolean {
    if (this.#running === 0) return false;
    for (let frame = this.#frames.getStore(); frame !== undefined; frame = frame.caller)
      if (frame.mark !== undefined && test(frame.mark)) return true;
    return false;
  }

  /** A thenable becomes a promise, and so runs only once. */
  run(mark: T, call: () => unknown): unknown {
    let caller = this.#frames.getStore();
    while (caller !== undefined && caller.mark === undefined) caller = caller.caller;
    const frame: Frame<T> = { mark, caller };
    const end = (): void => {
      frame.mark = undefined;
      // Before Node 24, every promise in the process is slower while a storage is enabled.
      if (--this.#running === 0) this.#frames.disable();
    };
    let result: unknown;
    this.#running++;
    try {
      return (result = this.#frames.run(frame, () => settledOnce(call())));
    } finally {
      if (isPromiseLike(result)) result.then(end, end);
      else end();
    }
  }
}

export function settledOnce(result: unknown): unknown {
  return isPromiseLike(result) ? Promise.resolve(result) : result;
}
