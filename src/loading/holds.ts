import type { Backend, Lease } from '../backend/backend';
import type { HeldLock, KeyLocks, LockRequest } from '../backend/key-locks';
import { isPromiseLike } from '../core/arguments';
import { withoutCaller } from '../core/async-context';
import type { Deadline } from '../core/deadline';
import type { Element } from '../core/element';
import { KeyMap } from '../core/key-map';
import type { KeyId } from '../core/keys';
import type { MaybePromise } from '../core/maybe-promise';
import type { Watcher } from '../engine/watchers';
import type { Copier } from '../store/copier';
import type { LoadKey } from './load-key';
import type { LoadTarget } from './load-target';
import type { SingleFlight } from './single-flight';

/** The key of a miss, as it is held at one moment. */
export interface Hold {
  /** In a shared backend: what the holder's put must be made under. */
  readonly lease: Lease | undefined;
  /** Never releases a later holder. */
  release(): MaybePromise<void>;
}

/** How long after its lease has ended a holder's put is still refused. */
const FENCE_MILLIS = 60_000;

/**
 * The keys that callers of a `BlockingCache` missed, and have yet to put. A hold is a lock that makes the callers of this
 * process wait in order, and which any put of the key releases. A shared backend adds a lease, for the other processes.
 */
export class Holds implements Watcher {
  /** One that is lost stays for a while, to fence a late put. */
  readonly #leases = new KeyMap<KeyId, Lease>();

  constructor(
    readonly locks: KeyLocks,
    private readonly backend: Backend,
    private readonly singleFlight: SingleFlight,
    private readonly copier: Copier,
  ) {}

  /** Waits until nobody else holds the key, and takes it. */
  acquire(id: KeyId, request: LockRequest, deadline: Deadline): Promise<HeldLock> {
    this.backend.watchers.add(this);
    return this.locks.acquire(id, request, deadline);
  }

  /** The entry, once nobody else holds or loads the key. Null means that the caller now holds it. */
  async getOrHold(target: LoadTarget, key: LoadKey, request: LockRequest, deadline: Deadline): Promise<Element | null> {
    const [{ locks, backend, copier }, { id }] = [this, key];
    backend.watchers.add(this);
    let lock: HeldLock | undefined;
    try {
      for (;;) {
        if (!lock?.isHeld && locks.holder(id) !== undefined) lock = await locks.acquire(id, request, deadline);
        const read = target.get(key);
        const found = isPromiseLike(read) ? await read : (read ?? this.#readAgain(target, key));
        if (this.#leases.get(id)?.isHeld?.() === false) this.#leases.delete(id);
        if (found !== null) return found;
        if (!lock?.isHeld) lock = locks.tryAcquire(id, request);
        if (lock === undefined) continue;
        const loading = this.singleFlight.untilNotLoading(id, target);
        if (loading === undefined) break;
        await deadline.wait(loading);
      }
      const answer = backend.lease({ id, replaces: undefined, watch: undefined, limits: () => [deadline, request] });
      const { found, lease } = isPromiseLike(answer) ? await answer : answer;
      if (found !== undefined) return copier.copyOnRead(found);
      this.#keep(id, lock, lease);
      lock = undefined;
      return null;
    } finally {
      lock?.release();
    }
  }

  /** Undefined if nobody holds the key, or did a moment ago. */
  current(id: KeyId): Hold | undefined {
    const [lock, lease] = [this.locks.holder(id), this.#leases.get(id)];
    if (lock === undefined && lease === undefined) return undefined;
    const release = (): MaybePromise<void> => {
      this.#forget(id, lease);
      // The lease first, so that the next holder does not find it in the way.
      const released = lease?.release();
      lock?.release();
      return released;
    };
    return { lease, release };
  }

  onWritten(id: KeyId): void {
    if (this.locks.size !== 0) this.locks.holder(id)?.release();
  }

  /** A listener that heard of the entry's expiry may have put another. A shared backend finds that with the lease. */
  #readAgain(target: LoadTarget, key: LoadKey): MaybePromise<Element | null> {
    const { isShared, isDisabled } = this.backend;
    return !isShared && !isDisabled && target.has(key) === true ? target.get(key) : null;
  }

  #keep(id: KeyId, lock: HeldLock, lease: Lease | undefined): void {
    if (lease === undefined) return void this.#leases.delete(id);
    this.#leases.set(id, lease);
    lease.onEnd = () => {
      lock.release();
      if (this.#leases.get(id) === lease)
        withoutCaller(() => setTimeout(() => this.#forget(id, lease), FENCE_MILLIS).unref());
    };
  }

  #forget(id: KeyId, lease: Lease | undefined): void {
    if (this.#leases.get(id) === lease) this.#leases.delete(id);
  }
}
