import type { Log } from '../core/logger';

const MAX_NESTING = 64;

/**
 * Calls to users' code that an operation has earned, held back until the store is consistent again. Whoever begins an
 * operation delivers them before it returns. A callback may begin another operation, which delivers its own.
 */
export class CallbackQueue {
  /** Tested on the hot path in place of the queue's length. */
  arePending = false;
  #queue: (() => void)[] = [];
  #depth = 0;
  #isRunaway = false;

  constructor(private readonly log: Log) {}

  /** `callback` must not throw. */
  add(callback: () => void): void {
    this.#queue.push(callback);
    this.arePending = true;
  }

  deliver(): void {
    if (!this.arePending) return;
    const batch = this.#queue;
    this.#queue = [];
    this.arePending = false;
    // Left alone, a listener that keeps causing itself would overflow the stack in the middle of some operation.
    if (this.#depth >= MAX_NESTING) {
      this.#isRunaway = true;
      this.log.warnOnce('runaway', `Listeners caused events ${MAX_NESTING} levels deep. The deeper ones were dropped.`);
    }
    if (this.#isRunaway) return;
    this.#depth++;
    try {
      for (const callback of batch) callback();
    } finally {
      if (--this.#depth === 0) this.#isRunaway = false;
    }
  }
}
