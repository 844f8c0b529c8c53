import { currentContext } from '../core/async-context';
import type { Log } from '../core/logger';

/** Left alone, a listener that keeps causing itself would never let its operation end. */
const MAX_DEPTH = 64;
/**
 * One that causes several events for each would fill the memory long before that depth. So there is a limit on the events
 * of one level too. What an operation and its own listeners cause is never too much, and a real cascade is wide or deep.
 */
function maxCallbacksAt(depth: number): number {
  return depth < 2 ? Infinity : depth < 8 ? 1_000_000 : 50_000;
}

/**
 * Calls to users' code that an operation has earned, held back until the store is consistent again. Whoever begins an
 * operation delivers them before it returns. A callback may begin another operation, whose callbacks then wait behind
 * those that are queued already, so that every listener hears of changes in the order in which they were made.
 */
export class CallbackQueue {
  /** Tested on the hot path in place of the queue's length. */
  arePending = false;
  #queue: (() => void)[] = [];
  /** The callbacks of the level that is being delivered, and the next of them. */
  #level: (() => void)[] = [];
  #next = 0;
  #isDelivering = false;

  constructor(private readonly log: Log) {}

  /** `callback` must not throw. */
  add(callback: () => void): void {
    // It will run after the callback that caused it has returned, and left any context that it entered.
    const context = this.#isDelivering ? currentContext() : undefined;
    this.#queue.push(context === undefined ? callback : () => context.runInAsyncScope(callback));
    this.arePending = true;
  }

  deliver(): void {
    if (!this.arePending || this.#isDelivering) return;
    this.#isDelivering = true;
    try {
      this.#drain();
    } finally {
      this.#isDelivering = false;
      this.#level.length = 0;
    }
  }

  /** Makes several operations one: their callbacks wait for the end of `work`. */
  hold<T>(work: () => T): T {
    const wasDelivering = this.#isDelivering;
    this.#isDelivering = true;
    try {
      return work();
    } finally {
      this.#isDelivering = wasDelivering;
      this.deliver();
    }
  }

  /** Delivers even from within a callback, for one that is about to dispose of the listeners. */
  deliverNow(): void {
    if (this.#isDelivering) this.#drain();
    else this.deliver();
  }

  #drain(): void {
    for (let depth = 0; ; depth++) {
      while (this.#next < this.#level.length) {
        this.#level[this.#next++]();
        if (this.#queue.length > maxCallbacksAt(depth)) return this.#dropRest('that multiply at each level');
      }
      if (!this.arePending) return;
      if (depth >= MAX_DEPTH) return this.#dropRest(`${MAX_DEPTH} levels deep`);
      this.#level = this.#take();
      this.#next = 0;
    }
  }

  #take(): (() => void)[] {
    const batch = this.#queue;
    this.#queue = [];
    this.arePending = false;
    return batch;
  }

  #dropRest(how: string): void {
    this.#take();
    this.#next = this.#level.length;
    this.log.warnOnce('runaway', `Listeners caused events ${how}. The deeper ones were dropped.`);
  }
}
