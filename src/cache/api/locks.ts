// The read and write locks that users take. They are advisory: they hold up other takers, and no operation of the cache.
import { checkAmount, checkFunction, checkOptions, checkSignal, show } from '../../core/arguments';
import { IllegalStateException, LockTimeoutException } from '../../core/errors';
import { idOf, type KeyId } from '../../core/keys';
import { operationsOf } from '../operations-registry';
import type { Claim, Lease } from '../../backend/key-locks';
import { DEFAULT_MAX_LOCK_MILLIS, Deadline } from '../../core/deadline';

/** How long to wait for a lock, and to keep it. */
export interface LockOptions {
  /** How long to wait before `LockTimeoutException`. Default: 0, for ever. */
  timeoutMillis?: number;
  /** How long the lock may be held before it is taken away; 0 is for ever. Default: 60,000. */
  maxLockMillis?: number;
  /** Ends the wait, with the signal's reason. */
  signal?: AbortSignal;
}

/** What runs under a lock. Its signal aborts if the lock is taken away. */
export type LockedAction<T> = (context: { readonly signal: AbortSignal }) => T | PromiseLike<T>;

export type LockMode = 'read' | 'write';

/** Where the locks are kept: in this process, or in Redis. */
export interface LockTable {
  acquire(id: KeyId, claim: Claim, deadline: Deadline): Promise<Lease>;
  tryAcquire(id: KeyId, claim: Claim): Lease | undefined | Promise<Lease | undefined>;
  /** Of this process. */
  holder(id: KeyId, test: (claim: Claim) => boolean): Lease | undefined;
}

interface Named {
  getName(): string;
}

export async function withLock<T>(
  cache: Named,
  mode: LockMode,
  key: unknown,
  action: LockedAction<T>,
  options: LockOptions = {},
): Promise<T> {
  checkFunction('The action', action);
  const controller = new AbortController();
  const { signal } = controller;
  const lease = await acquire(cache, mode, key, options, (error) => controller.abort(error));
  try {
    signal.throwIfAborted();
    return await new Deadline(cache.getName(), 0, signal).wait(Promise.resolve(action({ signal })));
  } finally {
    await end(lease);
  }
}

export async function acquireLock(
  cache: Named,
  mode: LockMode,
  key: unknown,
  options: LockOptions = {},
): Promise<void> {
  await acquire(cache, mode, key, options);
}

/** A `timeoutMillis` of 0 does not wait. */
export async function tryLock(cache: Named, mode: LockMode, key: unknown, timeoutMillis = 0): Promise<boolean> {
  if (checkAmount('timeoutMillis', timeoutMillis) === 0) {
    const claim = { isShared: mode === 'read', maxLockMillis: DEFAULT_MAX_LOCK_MILLIS };
    return (await operationsOf(cache).lockTable.tryAcquire(idOf(key), claim)) !== undefined;
  }
  try {
    await acquire(cache, mode, key, { timeoutMillis });
    return true;
  } catch (error) {
    if (error instanceof LockTimeoutException) return false;
    throw error;
  }
}

/** It never releases the lock of a `withLock`, which is not the caller's. */
export function releaseLock(cache: Named, mode: LockMode, key: unknown): Promise<void> | void {
  const isCallers = ({ isShared, onLoss }: Claim): boolean => isShared === (mode === 'read') && onLoss === undefined;
  const lease = operationsOf(cache).lockTable.holder(idOf(key), isCallers);
  if (lease !== undefined) return end(lease);
  throw new IllegalStateException(`No ${mode} lock is held on ${show(key)}: it was never taken, or was taken away.`);
}

function acquire(
  cache: Named,
  mode: LockMode,
  key: unknown,
  options: LockOptions,
  onLoss?: Claim['onLoss'],
): Promise<Lease> {
  checkOptions(options, ['timeoutMillis', 'maxLockMillis', 'signal']);
  const { timeoutMillis = 0, maxLockMillis = DEFAULT_MAX_LOCK_MILLIS, signal } = options;
  checkSignal(signal);
  const claim = { isShared: mode === 'read', maxLockMillis: checkAmount('maxLockMillis', maxLockMillis), onLoss };
  const deadline = new Deadline(cache.getName(), checkAmount('timeoutMillis', timeoutMillis), signal);
  return operationsOf(cache).lockTable.acquire(idOf(key), claim, deadline);
}

function end(lease: Lease): Promise<void> | void {
  return lease.end === undefined ? lease.release() : lease.end();
}
