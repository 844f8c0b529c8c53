import { keepAliveFor } from '../core/clock';
import { KeyMap } from '../core/key-map';
import { hasPrefix, type KeyId } from '../core/keys';
import type { MaybePromise } from '../core/maybe-promise';
import { type Change, REMOTE } from '../engine/mutation';
import type { Watcher } from '../engine/watchers';
import type { WriterOperation } from './writer-operation';

/** How a write-through calls the writer, and what it does to the cache once that has answered. */
export interface WriteThroughSteps<T> {
  callWriter(): Promise<void>;
  /** Makes the same change in the cache. */
  apply(): MaybePromise<T>;
  /** Drops the key, whose value the writer has made stale. */
  invalidate(): MaybePromise<T>;
  onFailure(): MaybePromise<void>;
  /** Runs in every case. */
  onEnd(): void;
}

interface Pending {
  readonly operation: WriterOperation;
  /**
   * `skip`: a later change of the key has won. `invalidate`: one of the entry's tags was removed, or another process
   * changed the key, and nobody knows which of the two changes is newer.
   */
  action: 'apply' | 'skip' | 'invalidate';
}

interface KeyQueue {
  readonly pending: Set<Pending>;
  /** Resolves when the last of them has ended. */
  last: Promise<unknown>;
}

/** Calls the writer, and then changes the cache. The changes of one key go one at a time; other keys never wait. */
export class WriteThrough implements Watcher {
  readonly #queues = new KeyMap<KeyId, KeyQueue>();
  #keepAlive: NodeJS.Timeout | undefined;

  get size(): number {
    return this.#queues.size;
  }

  has(id: KeyId): boolean {
    return this.#queues.has(id);
  }

  lastOf(id: KeyId): Promise<unknown> | undefined {
    return this.#queues.get(id)?.last;
  }

  /** Resolves to what the step that changed the cache gave, or to undefined if none did. */
  submit<T>(operation: WriterOperation, steps: WriteThroughSteps<T>): Promise<T | undefined> {
    const pending: Pending = { operation, action: 'apply' };
    const earlier = this.#queues.get(operation.id);
    const queue = earlier ?? { pending: new Set(), last: Promise.resolve() };
    const previous = earlier?.last;
    this.#queues.set(operation.id, queue);
    queue.pending.add(pending);
    this.#keepAlive ??= keepAliveFor(0, () => {});
    let end!: (value?: unknown) => void;
    queue.last = new Promise((resolve) => (end = resolve));
    return this.#run(pending, queue, previous, steps).finally(end);
  }

  async drained(): Promise<void> {
    await Promise.all([...this.#queues.values()].map(({ last }) => last));
  }

  onChange(id: KeyId, { origin, cause }: Change): void {
    if (cause !== 'put') return;
    for (const pending of this.#queues.get(id)?.pending ?? [])
      pending.action = origin === 'remote' ? 'invalidate' : 'skip';
  }

  onRemoveAll(change: Change): void {
    for (const id of this.#queues.keys()) this.onChange(id, change);
  }

  onRemoveByTag(tag: string): void {
    for (const queue of this.#queues.values()) {
      for (const pending of queue.pending) {
        if (pending.action === 'apply' && pending.operation.element.getTags().includes(tag))
          pending.action = 'invalidate';
      }
    }
  }

  onRemoveByPrefix(prefix: string): void {
    for (const id of this.#queues.keys()) if (hasPrefix(id, prefix)) this.onChange(id, REMOTE);
  }

  async #run<T>(
    pending: Pending,
    queue: KeyQueue,
    previous: Promise<unknown> | undefined,
    steps: WriteThroughSteps<T>,
  ): Promise<T | undefined> {
    try {
      if (previous !== undefined) await previous;
      await steps.callWriter().catch(async (error) => {
        await steps.onFailure();
        throw error;
      });
      // Not awaited: a shared backend keeps this change ahead of any that is made after it.
      return pending.action === 'skip' ? undefined : steps[pending.action]();
    } finally {
      queue.pending.delete(pending);
      if (queue.pending.size === 0) this.#queues.delete(pending.operation.id);
      if (this.#queues.size === 0) this.#keepAlive = void clearTimeout(this.#keepAlive);
      steps.onEnd();
    }
  }
}
