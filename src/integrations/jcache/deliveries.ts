// When listeners are called, and who waits for them.
import { Queue } from '../../core/queue';
import { isPromiseLike } from '../../core/arguments';
import type { KeyId } from '../../core/keys';
import { CallFrames } from '../call-frames';
import { CacheEntryListenerException, wrapped } from './errors';

const frames = new CallFrames<true>();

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

interface Line {
  running: number;
  readonly waiting: Queue<() => void>;
}

/** Has one listener's calls for a key begin in order, and each after the last has ended. */
export class CallLines {
  readonly #lines = new Map<KeyId, Line>();

  /** A call that a listener waits for `isUrgent`: it begins at once, and so do those before it. */
  run(id: KeyId, call: () => unknown, isUrgent: boolean): unknown {
    const line = this.#lines.get(id) ?? { running: 0, waiting: new Queue() };
    this.#lines.set(id, line);
    const result = new Promise((resolve) => line.waiting.push(() => resolve(this.#begin(id, line, call))));
    while (line.waiting.length > 0 && (isUrgent || line.running === 0)) line.waiting.shift()!();
    return result;
  }

  async #begin(id: KeyId, line: Line, call: () => unknown): Promise<void> {
    line.running++;
    let hasWaited = false;
    try {
      const result = call();
      if ((hasWaited = isPromiseLike(result))) await result;
    } finally {
      line.running--;
      // Without a wait, the loop that began this call goes on to the next.
      while (hasWaited && line.waiting.length > 0 && line.running === 0) line.waiting.shift()!();
      if (line.running + line.waiting.length === 0) this.#lines.delete(id);
    }
  }
}
