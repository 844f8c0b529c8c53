import type { LockTable } from '../../cache/api/locks';
import type { Claim, Lease } from '../../backend/key-locks';
import type { Deadline } from '../../core/deadline';
import { NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import { textOf } from '../redis/messages';
import type { HeldLease } from './leases';
import type { RemoteStore } from './remote-store';

/**
 * Users' locks on a clustered cache. Takers in one process stand in its own line first, so that only the foremost keep
 * asking Redis. Taking a lock drops the key's near copy, so that its holder reads what the last wrote.
 */
export class SharedLocks implements LockTable {
  readonly #held = new Map<KeyId, Set<Lease>>();
  /** The last time that Redis was given up on. Those who were in line then do not each wait for it again. */
  #outage: NonStopCacheException | undefined;

  constructor(private readonly store: RemoteStore) {}

  async acquire(id: KeyId, claim: Claim, deadline: Deadline): Promise<Lease> {
    const known = this.#outage;
    const turn = await this.store.operations.locks.acquire(id, turnFor(claim), deadline);
    if (this.#outage === known || this.store.channel.isSynced) return (await this.#take(id, claim, turn, deadline))!;
    turn.release();
    throw this.#outage!;
  }

  async tryAcquire(id: KeyId, claim: Claim): Promise<Lease | undefined> {
    const turn = this.store.operations.locks.tryAcquire(id, turnFor(claim));
    return turn && this.#take(id, claim, turn, undefined);
  }

  holder(id: KeyId, test: (claim: Claim) => boolean): Lease | undefined {
    return [...(this.#held.get(id) ?? [])].find(({ claim }) => test(claim));
  }

  async #take(id: KeyId, claim: Claim, turn: Lease, deadline: Deadline | undefined): Promise<Lease | undefined> {
    let lease: HeldLease | undefined;
    try {
      lease = await this.store.leases.lock(textOf(id), claim, deadline);
    } catch (error) {
      if (error instanceof NonStopCacheException) this.#outage = error;
      throw error;
    } finally {
      if (lease === undefined) turn.release();
      else this.#keep(id, lease, turn);
    }
    return lease;
  }

  #keep(id: KeyId, lease: HeldLease, turn: Lease): void {
    const leases = this.#held.get(id) ?? new Set();
    this.#held.set(id, leases.add(lease));
    lease.onEnd = () => {
      if (leases.delete(lease) && leases.size === 0) this.#held.delete(id);
      turn.release();
    };
    this.store.forget(id, false);
  }
}

/** It lasts as long as the lease in Redis, which has the limit. */
function turnFor({ isShared }: Claim): Claim {
  return { isShared, maxLockMillis: 0 };
}
