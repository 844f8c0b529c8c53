import type { HeldLock, LockRequest, LockTable } from '../../backend/key-locks';
import { checkAmount, checkFunction, checkOptions, checkSignal, show } from '../../core/arguments';
import { Deadline, DEFAULT_MAX_LOCK_MILLIS, unlessAborted } from '../../core/deadline';
import { IllegalStateException, LockTimeoutException } from '../../core/errors';
import { idOf } from '../../core/keys';
import type { MaybePromise } from '../../core/maybe-promise';

/** How long to wait for a lock, and to keep it. */
export interface LockOptions {
  /** How long to wait before `LockTimeoutException`. Default: 0, for ever. */
  timeoutMillis?: number;
  /** How long the lock may be held before it is taken away; 0 is for ever. Default: 60,000. */
  maxLockMillis?: number;
  /** Ends the wait, with the signal's reason. */
  signal?: AbortSignal;
}

/** The function that `withReadLock` or `withWriteLock` runs. Its signal aborts if the lock is taken away. */
export type LockedAction<T> = (context: { readonly signal: AbortSignal }) => T | PromiseLike<T>;

type LockMode = 'read' | 'write';

/** The read and write locks that users take. They are advisory: they hold up other takers, and no operation of the cache. */
export class Locks {
  constructor(
    private readonly cacheName: string,
    private readonly table: LockTable,
  ) {}

  withReadLock<T>(key: unknown, action: LockedAction<T>, options?: LockOptions): Promise<T> {
    return this.#with('read', key, action, options);
  }

  withWriteLock<T>(key: unknown, action: LockedAction<T>, options?: LockOptions): Promise<T> {
    return this.#with('write', key, action, options);
  }

  async acquireReadLockOnKey(key: unknown, options?: LockOptions): Promise<void> {
    await this.#acquire('read', key, options);
  }

  async acquireWriteLockOnKey(key: unknown, options?: LockOptions): Promise<void> {
    await this.#acquire('write', key, options);
  }

  tryReadLockOnKey(key: unknown, timeoutMillis?: number): Promise<boolean> {
    return this.#try('read', key, timeoutMillis);
  }

  tryWriteLockOnKey(key: unknown, timeoutMillis?: number): Promise<boolean> {
    return this.#try('write', key, timeoutMillis);
  }

  releaseReadLockOnKey(key: unknown): MaybePromise<void> {
    return this.#release('read', key);
  }

  releaseWriteLockOnKey(key: unknown): MaybePromise<void> {
    return this.#release('write', key);
  }

  async #with<T>(mode: LockMode, key: unknown, action: LockedAction<T>, options?: LockOptions): Promise<T> {
    checkFunction('The action', action);
    const controller = new AbortController();
    const { signal } = controller;
    const held = await this.#acquire(mode, key, options, (error) => controller.abort(error));
    try {
      signal.throwIfAborted();
      return await unlessAborted(Promise.resolve(action({ signal })), signal);
    } finally {
      await end(held);
    }
  }

  /** A `timeoutMillis` of 0 does not wait. */
  async #try(mode: LockMode, key: unknown, timeoutMillis = 0): Promise<boolean> {
    if (checkAmount('timeoutMillis', timeoutMillis) === 0) {
      const request = { isReadLock: mode === 'read', maxLockMillis: DEFAULT_MAX_LOCK_MILLIS };
      return (await this.table.tryAcquire(idOf(key), request)) !== undefined;
    }
    try {
      await this.#acquire(mode, key, { timeoutMillis });
      return true;
    } catch (error) {
      if (error instanceof LockTimeoutException) return false;
      throw error;
    }
  }

  /** It never releases the lock of a `withReadLock` or `withWriteLock`, which is not the caller's. */
  #release(mode: LockMode, key: unknown): MaybePromise<void> {
    const isCallers = ({ isReadLock, onLoss }: LockRequest): boolean =>
      isReadLock === (mode === 'read') && onLoss === undefined;
    const held = this.table.holder(idOf(key), isCallers);
    if (held !== undefined) return end(held);
    throw new IllegalStateException(`No ${mode} lock is held on ${show(key)}: it was never taken, or was taken away.`);
  }

  #acquire(mode: LockMode, key: unknown, options: LockOptions = {}, onLoss?: LockRequest['onLoss']): Promise<HeldLock> {
    checkOptions(options, ['timeoutMillis', 'maxLockMillis', 'signal']);
    const { timeoutMillis = 0, maxLockMillis = DEFAULT_MAX_LOCK_MILLIS, signal } = options;
    checkSignal(signal);
    const request = { isReadLock: mode === 'read', maxLockMillis: checkAmount('maxLockMillis', maxLockMillis), onLoss };
    const deadline = new Deadline(this.cacheName, checkAmount('timeoutMillis', timeoutMillis), signal);
    return this.table.acquire(idOf(key), request, deadline);
  }
}

function end(held: HeldLock): MaybePromise<void> {
  return held.end === undefined ? held.release() : held.end();
}
