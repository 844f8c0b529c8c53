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
      for (let depth = 0; this.arePending; depth++) {
        if (depth >= MAX_DEPTH) return this.#dropRest(`${MAX_DEPTH} levels deep`);
        const limit = maxCallbacksAt(depth + 1);
        for (const callback of this.#take()) {
          callback();
          if (this.#queue.length > limit) return this.#dropRest('that multiply at each level');
        }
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
