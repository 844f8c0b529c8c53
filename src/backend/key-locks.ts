import { keepAliveFor } from '../core/clock';
import { LockTimeoutException } from '../core/errors';
import type { KeyId } from '../core/keys';
import type { Log } from '../core/logger';
import { Queue } from '../core/queue';
import type { Deadline } from '../core/deadline';

/** What is asked for. */
export interface Claim {
  /** Shared holders hold a key together. */
  readonly isShared?: boolean;
  /** 0 is for ever. */
  readonly maxLockMillis: number;
  /** Hears that the lease was taken away. Someone is then waiting on it, so the lease holds the process open. */
  readonly onLoss?: (error: Error) => void;
}

/** One holder's tenure of a key. */
export interface Lease {
  readonly claim: Claim;
  /** False once it has been released or taken away. */
  isHeld: boolean;
  /** Does nothing the second time, so it can never release a later holder. */
  release(): void;
  /** For a lease in Redis: releases it, and resolves when Redis has heard of that, or cannot be told. */
  end?(): Promise<void>;
}

interface Waiter {
  readonly claim: Claim;
  readonly grant: (lease: Lease) => void;
  readonly fail: (error: Error) => void;
  hasLeft: boolean;
}

interface Lock {
  /** Oldest first. */
  readonly holders: Set<Lease>;
  isShared: boolean;
  readonly waiters: Queue<Waiter>;
  /** Holds the process open while somebody waits. */
  keepAlive?: NodeJS.Timeout;
}

/**
 * Locks by key, granted in the order of asking: a shared claim never passes an exclusive one that waits. A key that is
 * not held takes no memory.
 */
export class KeyLocks {
  readonly #locks = new Map<KeyId, Lock>();

  /** `remedy` ends the warning about a key that is taken away. */
  constructor(
    private readonly log: Log,
    private readonly remedy: string,
  ) {}

  get size(): number {
    return this.#locks.size;
  }

  /** The oldest holder, of those that pass the test. */
  holder(id: KeyId, test?: (claim: Claim) => boolean): Lease | undefined {
    for (const lease of this.#locks.get(id)?.holders ?? []) if (test?.(lease.claim) ?? true) return lease;
    return undefined;
  }

  tryAcquire(id: KeyId, claim: Claim): Lease | undefined {
    let lock = this.#locks.get(id);
    if (lock === undefined) this.#locks.set(id, (lock = { holders: new Set(), isShared: false, waiters: new Queue() }));
    return lock.waiters.length === 0 && admits(lock, claim) ? this.#grant(id, lock, claim) : undefined;
  }

  async acquire(id: KeyId, claim: Claim, deadline: Deadline): Promise<Lease> {
    return (
      this.tryAcquire(id, claim) ??
      new Promise((resolve, reject) => {
        const lock = this.#locks.get(id)!;
        const stopWatching = deadline.watch((error) => {
          waiter.hasLeft = true;
          this.#advance(id, lock);
          reject(error);
        });
        const waiter: Waiter = {
          claim,
          grant: (lease) => (stopWatching(), resolve(lease)),
          fail: (error) => (stopWatching(), reject(error)),
          hasLeft: false,
        };
        lock.waiters.push(waiter);
        lock.keepAlive ??= keepAliveFor(0, () => {});
      })
    );
  }

  /** Ends every lease, and fails every waiter. */
  close(error: Error): void {
    for (const { holders, waiters } of [...this.#locks.values()]) {
      while (waiters.length > 0) waiters.shift()!.fail(error);
      for (const lease of [...holders]) takeAway(lease, error);
    }
  }

  #grant(id: KeyId, lock: Lock, claim: Claim): Lease {
    const lease: Lease = {
      claim,
      isHeld: true,
      release: () => {
        if (!lease.isHeld) return;
        lease.isHeld = false;
        clearTimeout(timer);
        lock.holders.delete(lease);
        this.#advance(id, lock);
      },
    };
    const timer = keepAliveFor(claim.maxLockMillis, () => {
      const message = `A key was held for longer than maxLockMillis (${claim.maxLockMillis}), and is taken away.`;
      this.log.warn(`${message} ${this.remedy}.`);
      takeAway(lease, new LockTimeoutException(message));
    });
    if (claim.onLoss === undefined) timer.unref();
    lock.holders.add(lease);
    lock.isShared = claim.isShared ?? false;
    return lease;
  }

  /** Lets in those at the front who can now come in. */
  #advance(id: KeyId, lock: Lock): void {
    for (let next = lock.waiters.peek(); next !== undefined; next = lock.waiters.peek()) {
      if (!next.hasLeft && !admits(lock, next.claim)) return;
      lock.waiters.shift();
      if (!next.hasLeft) next.grant(this.#grant(id, lock, next.claim));
    }
    clearTimeout(lock.keepAlive);
    lock.keepAlive = undefined;
    if (lock.holders.size === 0) this.#locks.delete(id);
  }
}

function admits(lock: Lock, claim: Claim): boolean {
  return lock.holders.size === 0 || (lock.isShared && claim.isShared === true);
}

function takeAway(lease: Lease, error: Error): void {
  lease.claim.onLoss?.(error);
  lease.release();
}
