import type { Log } from '../core/logger';

/** Left alone, a listener that keeps causing itself would never let its operation end. */
const MAX_DEPTH = 64;
/** One that causes several events for each would fill the memory long before that depth. */
const MAX_DEEP_CALLBACKS = 1_000_000;
/** What an operation and its own listeners cause is never too much. */
const FIRST_COUNTED_DEPTH = 2;

/**
 * Calls to users' code that an operation has earned, held back until the store is consistent again. Whoever begins an
 * operation delivers them before it returns. A callback may begin another operation, whose callbacks then wait behind
 * those that are queued already, so that every listener hears of changes in the order in which they were made.
 */
export class CallbackQueue {
  /** Tested on the hot path in place of the queue's length. */
  arePending = false;
  #queue: (() => void)[] = [];
  #isDelivering = false;

  constructor(private readonly log: Log) {}

  /** `callback` must not throw. */
  add(callback: () => void): void {
    this.#queue.push(callback);
    this.arePending = true;
  }

  deliver(): void {
    if (!this.arePending || this.#isDelivering) return;
    this.#isDelivering = true;
    try {
      for (let depth = 0, deep = 0; this.arePending; depth++) {
        const batch = this.#take();
        if (depth >= MAX_DEPTH) return this.#dropRest(`${MAX_DEPTH} levels deep`);
        for (const callback of batch) {
          callback();
          if (depth + 1 >= FIRST_COUNTED_DEPTH && deep + this.#queue.length > MAX_DEEP_CALLBACKS)
            return this.#dropRest('that multiply at each level');
        }
        if (depth + 1 >= FIRST_COUNTED_DEPTH) deep += this.#queue.length;
      }
    } finally {
      this.#isDelivering = false;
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
    this.log.warnOnce('runaway', `Listeners caused events ${how}. The deeper ones were dropped.`);
  }
}
