import { keepAliveFor } from '../core/clock';
import type { KeyId } from '../core/keys';
import type { Log } from '../core/logger';
import { Queue } from './queue';
import type { Patience } from './waiting';

/** One holder's tenure of a key. */
export interface Lease {
  /** False once it has been released or taken away. */
  isHeld: boolean;
  /** Does nothing the second time, so it can never release a later holder. */
  release(): void;
}

interface Waiter {
  readonly maxLockMillis: number;
  readonly grant: (lease: Lease) => void;
  readonly fail: (error: Error) => void;
  hasLeft: boolean;
}

interface Lock {
  holder: Lease;
  /** Takes the key from a holder that keeps it too long. It holds the process open only while somebody waits. */
  timer: NodeJS.Timeout;
  readonly waiters: Queue<Waiter>;
}

/** Exclusive locks by key, granted in the order of asking. A key that is not held takes no memory. */
export class KeyLocks {
  readonly #locks = new Map<KeyId, Lock>();

  constructor(private readonly log: Log) {}

  get size(): number {
    return this.#locks.size;
  }

  holder(id: KeyId): Lease | undefined {
    return this.#locks.get(id)?.holder;
  }

  tryAcquire(id: KeyId, maxLockMillis: number): Lease | undefined {
    return this.#locks.has(id) ? undefined : this.#grant(id, new Queue(), maxLockMillis);
  }

  async acquire(id: KeyId, maxLockMillis: number, patience: Patience): Promise<Lease> {
    return (
      this.tryAcquire(id, maxLockMillis) ??
      new Promise((resolve, reject) => {
        const { waiters, timer } = this.#locks.get(id)!;
        const stopWatching = patience.watch((error) => {
          waiter.hasLeft = true;
          while (waiters.peek()?.hasLeft) waiters.shift();
          if (waiters.length === 0) this.#locks.get(id)?.timer.unref();
          reject(error);
        });
        const waiter: Waiter = {
          maxLockMillis,
          grant: (lease) => (stopWatching(), resolve(lease)),
          fail: (error) => (stopWatching(), reject(error)),
          hasLeft: false,
        };
        waiters.push(waiter);
        timer.ref();
      })
    );
  }

  /** Ends every lease, and fails every waiter. */
  close(error: Error): void {
    for (const { holder, waiters } of [...this.#locks.values()]) {
      while (waiters.length > 0) waiters.shift()!.fail(error);
      holder.release();
    }
  }

  #grant(id: KeyId, waiters: Queue<Waiter>, maxLockMillis: number): Lease {
    const holder: Lease = {
      isHeld: true,
      release: () => {
        if (!holder.isHeld) return;
        holder.isHeld = false;
        clearTimeout(timer);
        while (waiters.peek()?.hasLeft) waiters.shift();
        const next = waiters.shift();
        if (next === undefined) this.#locks.delete(id);
        else next.grant(this.#grant(id, waiters, next.maxLockMillis));
      },
    };
    const timer = keepAliveFor(maxLockMillis, () => {
      const remedy = 'Whoever gets a miss from a BlockingCache must put or release the key';
      this.log.warn(`A key was held for longer than maxLockMillis (${maxLockMillis}), and is taken away. ${remedy}.`);
      holder.release();
    });
    if (waiters.length === 0) timer.unref();
    this.#locks.set(id, { holder, timer, waiters });
    return holder;
  }
}
