import { currentContext } from '../core/async-context';
import { keepAliveFor } from '../core/clock';
import { LockTimeoutException } from '../core/errors';
import { KeyMap } from '../core/key-map';
import type { KeyId } from '../core/keys';
import type { Log } from '../core/logger';
import type { MaybePromise } from '../core/maybe-promise';
import { Queue } from '../core/queue';
import type { Deadline } from '../core/deadline';

/** What is asked for. */
export interface LockRequest {
  /** Shared holders hold a key together. */
  readonly isReadLock?: boolean;
  /** 0 is for ever. */
  readonly maxLockMillis: number;
  /** Hears that the lock was taken away. Someone is then waiting on it, so the lock holds the process open. */
  readonly onLoss?: (error: Error) => void;
}

/** One holder's share of a key's lock. */
export interface HeldLock {
  readonly request: LockRequest;
  /** False once it has been released or taken away. */
  isHeld: boolean;
  /** Does nothing the second time, so it can never release a later holder. */
  release(): void;
  /** For a lock in Redis: releases it, and resolves when Redis has heard of that, or cannot be told. */
  end?(): Promise<void>;
}

/** Where users' read and write locks are kept. */
export interface LockTable {
  acquire(id: KeyId, request: LockRequest, deadline: Deadline): Promise<HeldLock>;
  tryAcquire(id: KeyId, request: LockRequest): MaybePromise<HeldLock | undefined>;
  /** The oldest holder in this process, of those that pass the test. */
  holder(id: KeyId, test?: (request: LockRequest) => boolean): HeldLock | undefined;
}

interface Waiter {
  readonly request: LockRequest;
  readonly grant: () => void;
  readonly fail: (error: Error) => void;
  hasLeft: boolean;
}

interface Lock {
  /** Oldest first. */
  readonly holders: Set<HeldLock>;
  isReadLock: boolean;
  readonly waiters: Queue<Waiter>;
  /** Holds the process open while somebody waits. */
  keepAlive?: NodeJS.Timeout;
}

/**
 * Locks by key, granted in the order of asking: a shared request never passes an exclusive one that waits. A key that is
 * not held takes no memory.
 */
export class KeyLocks implements LockTable {
  readonly #locks = new KeyMap<KeyId, Lock>();

  /** `remedy` ends the warning about a key that is taken away. */
  constructor(
    private readonly log: Log,
    private readonly remedy: string,
  ) {}

  get size(): number {
    return this.#locks.size;
  }

  holder(id: KeyId, test?: (request: LockRequest) => boolean): HeldLock | undefined {
    for (const held of this.#locks.get(id)?.holders ?? []) if (test?.(held.request) ?? true) return held;
    return undefined;
  }

  tryAcquire(id: KeyId, request: LockRequest): HeldLock | undefined {
    let lock = this.#locks.get(id);
    if (lock === undefined)
      this.#locks.set(id, (lock = { holders: new Set(), isReadLock: false, waiters: new Queue() }));
    return lock.waiters.length === 0 && admits(lock, request) ? this.#grant(id, lock, request) : undefined;
  }

  async acquire(id: KeyId, request: LockRequest, deadline: Deadline): Promise<HeldLock> {
    return (
      this.tryAcquire(id, request) ??
      new Promise((resolve, reject) => {
        const lock = this.#locks.get(id)!;
        const stopWatching = deadline.watch((error) => {
          waiter.hasLeft = true;
          this.#advance(id, lock);
          reject(error);
        });
        const context = currentContext();
        const waiter: Waiter = {
          request,
          // The lock's timer, and so whoever hears of its loss, belongs to the waiter and not to the last holder.
          grant: () => (stopWatching(), resolve(context.runInAsyncScope(() => this.#grant(id, lock, request)))),
          fail: (error) => (stopWatching(), reject(error)),
          hasLeft: false,
        };
        lock.waiters.push(waiter);
        lock.keepAlive ??= keepAliveFor(0, () => {});
      })
    );
  }

  /** Ends every hold, and fails every waiter. */
  close(error: Error): void {
    for (const { holders, waiters } of [...this.#locks.values()]) {
      while (waiters.length > 0) waiters.shift()!.fail(error);
      for (const held of [...holders]) revoke(held, error);
    }
  }

  #grant(id: KeyId, lock: Lock, request: LockRequest): HeldLock {
    const held: HeldLock = {
      request,
      isHeld: true,
      release: () => {
        if (!held.isHeld) return;
        held.isHeld = false;
        clearTimeout(timer);
        lock.holders.delete(held);
        this.#advance(id, lock);
      },
    };
    const timer = keepAliveFor(request.maxLockMillis, () => {
      const message = `A key was held for longer than maxLockMillis (${request.maxLockMillis}), and is taken away.`;
      this.log.warn(`${message} ${this.remedy}.`);
      revoke(held, new LockTimeoutException(message));
    });
    if (request.onLoss === undefined) timer.unref();
    lock.holders.add(held);
    lock.isReadLock = request.isReadLock ?? false;
    return held;
  }

  /** Lets in those at the front who can now come in. */
  #advance(id: KeyId, lock: Lock): void {
    for (let next = lock.waiters.peek(); next !== undefined; next = lock.waiters.peek()) {
      if (!next.hasLeft && !admits(lock, next.request)) return;
      lock.waiters.shift();
      if (!next.hasLeft) next.grant();
    }
    clearTimeout(lock.keepAlive);
    lock.keepAlive = undefined;
    if (lock.holders.size === 0) this.#locks.delete(id);
  }
}

function admits(lock: Lock, request: LockRequest): boolean {
  return lock.holders.size === 0 || (lock.isReadLock && request.isReadLock === true);
}

function revoke(held: HeldLock, error: Error): void {
  held.request.onLoss?.(error);
  held.release();
}
