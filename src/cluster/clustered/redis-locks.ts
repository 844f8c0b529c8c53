import type { HeldLock, KeyLocks, LockRequest, LockTable } from '../../backend/key-locks';
import type { Deadline } from '../../core/deadline';
import { NonStopCacheException } from '../../core/errors';
import { KeyMap } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import type { Layout } from './layout';
import type { HeldLease, Leases } from './leases';
import type { NearCache } from './near-cache';

/**
 * Users' locks on a clustered cache. Takers in one process wait for its own lock first, so that only the foremost keep
 * asking Redis. Taking a lock drops the key's near copy, so that its holder reads what the last wrote.
 */
export class RedisLocks implements LockTable {
  readonly #held = new KeyMap<KeyId, Set<HeldLock>>();
  /** The last time that Redis was given up on. Those who were in line then do not each wait for it again. */
  #outage: NonStopCacheException | undefined;

  constructor(
    private readonly local: KeyLocks,
    private readonly leases: Leases,
    private readonly layout: Layout,
    private readonly near: NearCache,
  ) {}

  async acquire(id: KeyId, request: LockRequest, deadline: Deadline): Promise<HeldLock> {
    const known = this.#outage;
    const localLock = await this.local.acquire(id, localRequestFor(request), deadline);
    if (this.#outage === known || this.layout.routeOf(id).isUp)
      return (await this.#take(id, request, localLock, deadline))!;
    localLock.release();
    throw this.#outage!;
  }

  async tryAcquire(id: KeyId, request: LockRequest): Promise<HeldLock | undefined> {
    const localLock = this.local.tryAcquire(id, localRequestFor(request));
    return localLock && this.#take(id, request, localLock, undefined);
  }

  holder(id: KeyId, test?: (request: LockRequest) => boolean): HeldLock | undefined {
    return [...(this.#held.get(id) ?? [])].find(({ request }) => test?.(request) ?? true);
  }

  async #take(
    id: KeyId,
    request: LockRequest,
    localLock: HeldLock,
    deadline: Deadline | undefined,
  ): Promise<HeldLock | undefined> {
    let lease: HeldLease | undefined;
    try {
      lease = await this.leases.lock(id, request, deadline);
    } catch (error) {
      if (error instanceof NonStopCacheException) this.#outage = error;
      throw error;
    } finally {
      if (lease === undefined) localLock.release();
      else this.#keep(id, lease, localLock);
    }
    return lease;
  }

  #keep(id: KeyId, lease: HeldLease, localLock: HeldLock): void {
    const leases = this.#held.get(id) ?? new Set();
    this.#held.set(id, leases.add(lease));
    lease.onEnd = () => {
      if (leases.delete(lease) && leases.size === 0) this.#held.delete(id);
      localLock.release();
    };
    this.near.drop(id);
  }
}

/** It lasts as long as the lease in Redis, which has the limit. */
function localRequestFor({ isReadLock }: LockRequest): LockRequest {
  return { isReadLock, maxLockMillis: 0 };
}
