import type { LockTable } from '../../cache/locking/explicit-locks';
import type { Claim, Lease } from '../../cache/locking/key-locks';
import type { Patience } from '../../cache/locking/waiting';
import type { KeyId } from '../../core/keys';
import { textOf } from '../redis/messages';
import type { HeldLease } from './leases';
import type { RemoteStore } from './remote-store';

/** Users' locks on a clustered cache. Taking one drops the key's near copy, so that its holder reads what the last wrote. */
export class SharedLocks implements LockTable {
  readonly #held = new Map<KeyId, Set<Lease>>();

  constructor(private readonly store: RemoteStore) {}

  async acquire(id: KeyId, claim: Claim, patience: Patience): Promise<Lease> {
    return this.#keep(id, (await this.store.leases.lock(textOf(id), claim, patience))!);
  }

  async tryAcquire(id: KeyId, claim: Claim): Promise<Lease | undefined> {
    const lease = await this.store.leases.lock(textOf(id), claim, undefined);
    return lease && this.#keep(id, lease);
  }

  holder(id: KeyId, test: (claim: Claim) => boolean): Lease | undefined {
    return [...(this.#held.get(id) ?? [])].find(({ claim }) => test(claim));
  }

  #keep(id: KeyId, lease: HeldLease): Lease {
    const leases = this.#held.get(id) ?? new Set();
    this.#held.set(id, leases.add(lease));
    lease.onEnd = () => leases.delete(lease) && leases.size === 0 && this.#held.delete(id);
    this.store.forget(id, false);
    return lease;
  }
}
