import { inMicrotask, keepAliveFor } from './clock';
import { LockTimeoutException } from './errors';

/** How long a key may be held, or a load may run, unless the caller says otherwise. */
export const DEFAULT_MAX_LOCK_MILLIS = 60_000;

/** How long one caller is willing to wait, over all the waits of one call. */
export class Deadline {
  readonly #start: number;

  /** A `timeoutMillis` of 0 waits for ever. */
  constructor(
    private readonly cacheName: string,
    private readonly timeoutMillis: number,
    private readonly signal?: AbortSignal,
  ) {
    this.#start = timeoutMillis === 0 ? 0 : performance.now();
  }

  /** Calls `onEnd`, later and at most once, when the time is up or the signal aborts. Returns a function that stops watching. */
  watch(onEnd: (error: Error) => void): () => void {
    const { signal, timeoutMillis } = this;
    const end = (error: Error): void => {
      stop();
      onEnd(error);
    };
    const onTimeout = (): void =>
      end(new LockTimeoutException(`A key of cache "${this.cacheName}" was still held after ${timeoutMillis} ms.`));
    const left = timeoutMillis - Math.floor(performance.now() - this.#start);
    const timer = timeoutMillis === 0 ? undefined : keepAliveFor(Math.max(1, left), onTimeout);
    const stopListening = signal && onAbort(signal, () => end(signal.reason as Error));
    const stop = (): void => {
      clearTimeout(timer);
      stopListening?.();
    };
    return stop;
  }

  /** The same limit in time, with another signal. */
  or(signal: AbortSignal): Deadline {
    const left =
      this.timeoutMillis === 0 ? 0 : Math.max(1, this.timeoutMillis - Math.floor(performance.now() - this.#start));
    return new Deadline(this.cacheName, left, signal);
  }

  /** The promise's outcome, unless the wait ends first. */
  wait<T>(promise: Promise<T>): Promise<T> {
    if (this.timeoutMillis === 0 && this.signal === undefined) return promise;
    return new Promise((resolve, reject) => {
      const stopWatching = this.watch(reject);
      void promise.then(resolve, reject).finally(stopWatching);
    });
  }
}

const abortCallbacks = new WeakMap<AbortSignal, Set<() => void>>();

/** Many callers may share a signal. They share one listener too, or Node would warn of a leak. */
function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const known = abortCallbacks.get(signal);
  const callbacks = known ?? new Set();
  const run = (): void => [...callbacks].forEach((each) => callbacks.delete(each) && each());
  if (known === undefined) {
    abortCallbacks.set(signal, callbacks);
    signal.addEventListener('abort', run, { once: true });
  }
  if (signal.aborted) inMicrotask(run);
  callbacks.add(callback);
  return () => void callbacks.delete(callback);
}

/** The promise's outcome, unless the signal aborts first. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return signal === undefined ? promise : new Deadline('', 0, signal).wait(promise);
}
