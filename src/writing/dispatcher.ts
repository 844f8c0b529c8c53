import type { CacheWriterSettings } from '../config/generated/settings';
import { inNextTurn, sleep, startSlice } from '../core/clock';
import { hasBulkForm, inContextOf, perform, performAll, type QueuedOperation } from './writer-operation';

export type WriteBehindSettings = Required<Omit<CacheWriterSettings, 'cacheWriterFactory'>>;

export interface DispatchOutcomes {
  /** Makes one call of the writer. None of the others throws. */
  around(run: readonly QueuedOperation[], call: () => Promise<void>): Promise<void>;
  onWritten(count: number): void;
  onRetry(count: number): void;
  onGivenUp(operations: readonly QueuedOperation[], error: unknown): void;
}

/** Hands queued operations to the writer: in bulk where it can, within the rate limit, and again if it fails. */
export class Dispatcher {
  /** The rate limit is for all lanes together. */
  #nextPermitAt = 0;
  #isTimeUp = startSlice();

  constructor(
    private readonly settings: WriteBehindSettings,
    private readonly outcomes: DispatchOutcomes,
  ) {}

  /** In order. It never rejects. */
  async dispatch(operations: readonly QueuedOperation[]): Promise<void> {
    for (let start = 0, end = 1; start < operations.length; start = end++) {
      const first = operations[start];
      const isBulk = this.settings.writeBatching && hasBulkForm(first);
      while (isBulk && operations[end]?.type === first.type && operations[end].writer === first.writer) end++;
      const run = operations.slice(start, end);
      await inContextOf(run, () => this.#attempt(run, () => (isBulk ? performAll(run) : perform(first))));
    }
    // A writer that answers at once would otherwise keep the event loop until the queue is empty.
    if (!this.#isTimeUp()) return;
    await new Promise<void>(inNextTurn);
    this.#isTimeUp = startSlice();
  }

  async #attempt(run: readonly QueuedOperation[], call: () => Promise<void>): Promise<void> {
    const { retryAttempts, retryAttemptDelaySeconds, rateLimitPerSecond } = this.settings;
    for (let retries = 0; ; retries++) {
      if (rateLimitPerSecond > 0) await this.#throttle((run.length / rateLimitPerSecond) * 1000);
      try {
        await this.outcomes.around(run, call);
        return this.outcomes.onWritten(run.length);
      } catch (error) {
        if (retries >= retryAttempts) return this.outcomes.onGivenUp(run, error);
      }
      this.outcomes.onRetry(run.length);
      await sleep(retryAttemptDelaySeconds * 1000);
    }
  }

  async #throttle(lengthMillis: number): Promise<void> {
    const now = performance.now();
    const permitAt = Math.max(now, this.#nextPermitAt);
    this.#nextPermitAt = permitAt + lengthMillis;
    // A timer cannot wait for less than a millisecond. The next wait makes up for it.
    if (permitAt - now >= 1) await sleep(permitAt - now);
  }
}
