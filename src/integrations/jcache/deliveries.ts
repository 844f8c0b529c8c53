// When listeners are called, and who waits for them.
import { currentContext } from '../../core/async-context';
import { shared } from '../../core/copies';
import { KeyMap } from '../../core/key-map';
import { Queue } from '../../core/queue';
import { isPromiseLike } from '../../core/arguments';
import type { KeyId } from '../../core/keys';
import { CallFrames } from '../call-frames';
import { CacheEntryListenerException, wrapped } from './errors';

const frames = shared('JCache listener frames', () => new CallFrames<true>());

/** Whether a listener that is still running led to this call, and so may be waiting for it. */
export const isInListener = (): boolean => frames.some(Boolean);

/** Calls a listener so that `isInListener` can tell. */
export const asListener = (call: () => unknown): unknown => frames.run(true, call);

/** The deliveries to synchronous listeners that one operation has caused. */
export class Deliveries {
  readonly areForListener = isInListener();
  readonly #pending: Promise<void>[] = [];
  #failure: Error | undefined;

  add(deliver: () => unknown): void {
    const delivery = (async () => void (await deliver()))();
    this.#pending.push(delivery.catch((error) => void (this.#failure ??= wrapped(CacheEntryListenerException, error))));
  }

  /** To be awaited with no lock held, since a listener may write the key again. */
  async finish(): Promise<void> {
    await Promise.all(this.#pending);
    if (this.#failure !== undefined) throw this.#failure;
  }
}

interface KeyQueue {
  running: number;
  readonly waiting: Queue<() => void>;
}

/** Has one listener's calls for a key begin in order, and each after the last has ended. */
export class ListenerQueues {
  readonly #queues = new KeyMap<KeyId, KeyQueue>();

  /** A call that a listener waits for `isUrgent`: it begins at once, and so do those before it. */
  run(id: KeyId, call: () => unknown, isUrgent: boolean): unknown {
    const queue = this.#queues.get(id) ?? { running: 0, waiting: new Queue() };
    this.#queues.set(id, queue);
    const context = currentContext();
    const begin = (): Promise<void> => context.runInAsyncScope(() => this.#begin(id, queue, call));
    const result = new Promise((resolve) => queue.waiting.push(() => resolve(begin())));
    while (queue.waiting.length > 0 && (isUrgent || queue.running === 0)) queue.waiting.shift()!();
    return result;
  }

  async #begin(id: KeyId, queue: KeyQueue, call: () => unknown): Promise<void> {
    queue.running++;
    let hasWaited = false;
    try {
      const result = call();
      if ((hasWaited = isPromiseLike(result))) await result;
    } finally {
      queue.running--;
      // Without a wait, the loop that began this call goes on to the next.
      while (hasWaited && queue.waiting.length > 0 && queue.running === 0) queue.waiting.shift()!();
      if (queue.running + queue.waiting.length === 0) this.#queues.delete(id);
    }
  }
}
