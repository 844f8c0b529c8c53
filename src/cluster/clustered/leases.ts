import type { LockRequest, HeldLock } from '../../backend/key-locks';
import type { Deadline } from '../../core/deadline';
import { keepAliveFor } from '../../core/clock';
import { IllegalStateException, LockTimeoutException } from '../../core/errors';
import { KeyMap } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import type { Log } from '../../core/logger';
import type { Ids } from '../redis/messages';
import { type Layout, LEASE_MILLIS } from './layout';
import type { Patience } from './nonstop';

const RENEWAL_MILLIS = 1000;
/** A lease that runs out is not announced, so waiters also look for themselves. */
const POLL_MILLIS = 250;

const LOST =
  'Redis no longer had the lock on a key while it was held here, so another process may have held it too. ' +
  'A pause of this process, a fail-over or an allkeys- maxmemory-policy can cause that.';

/** A lease that Redis has granted. */
export interface HeldLease extends HeldLock {
  readonly token: string;
  onEnd?: () => unknown;
  end(): Promise<void>;
}

/** Locks and loads that all processes respect. Each is a lease in Redis, which its holder keeps renewing. */
export class Leases {
  readonly #held = new Set<HeldLease>();
  readonly #waiters = new KeyMap<KeyId, Set<() => void>>();

  constructor(
    private readonly layout: Layout,
    private readonly ids: Ids,
    private readonly log: Log,
  ) {}

  /** Asks again whenever the key changes or is given up, until `ask` has an answer. */
  async until<T>(
    id: KeyId,
    deadline: Deadline,
    ask: () => Promise<T | undefined>,
    leaseIn: (answer: T) => HeldLock | undefined,
  ): Promise<T> {
    for (;;) {
      let wake!: () => void;
      const woken = new Promise<void>((resolve) => (wake = resolve));
      const waiters = this.#waiters.get(id) ?? new Set();
      this.#waiters.set(id, waiters.add(wake));
      let timer: NodeJS.Timeout | undefined;
      try {
        const asked = ask();
        const answer = await deadline.wait(asked).catch((error) => {
          // It may yet be granted.
          asked.then((late) => late !== undefined && leaseIn(late)?.release()).catch(() => {});
          throw error;
        });
        if (answer !== undefined) return answer;
        timer = keepAliveFor(POLL_MILLIS, wake);
        await deadline.wait(woken);
      } finally {
        clearTimeout(timer);
        if (waiters.delete(wake) && waiters.size === 0) this.#waiters.delete(id);
      }
    }
  }

  wake(id: KeyId): void {
    if (this.#waiters.size === 0) return;
    for (const wake of this.#waiters.get(id) ?? []) wake();
  }

  /** Without `deadline` it does not wait, and resolves to undefined if the lock is taken. */
  async lock(id: KeyId, request: LockRequest, deadline: Deadline | undefined): Promise<HeldLease | undefined> {
    const { layout } = this;
    const [token, mode] = [this.ids.next(), request.isReadLock ? 'read' : 'write'] as const;
    let isKnownLost = false;
    const renew = async (): Promise<boolean> =>
      !(isKnownLost ||= (await layout.lock(id, token, mode, true)) !== 'held');
    const unlock = async (patience: Patience): Promise<void> => {
      if (!(await layout.unlock(id, token, patience)) && !isKnownLost) this.log.warn(LOST);
    };
    const ask = async (): Promise<HeldLease | undefined> =>
      (await layout.lock(id, token, mode, false)) === 'held'
        ? this.#hold(id, token, request, renew, unlock)
        : undefined;
    let lease: HeldLease | undefined;
    try {
      return (lease = await (deadline === undefined ? ask() : this.until(id, deadline, ask, (late) => late)));
    } finally {
      isKnownLost ||= lease === undefined;
      if (lease === undefined) unlock(this.#patienceFor(id)).catch(() => {});
    }
  }

  /** For a load that Redis has granted to this token. Any write of the key ends it, which is no loss to warn of. */
  holdLoad(id: KeyId, token: string, request: LockRequest): HeldLease {
    const renew = (): Promise<boolean> => this.layout.renewClaim(id, token);
    return this.#hold(id, token, request, renew, (patience) => this.layout.unclaim(id, token, patience), true);
  }

  close(): void {
    for (const lease of [...this.#held]) {
      lease.request.onLoss?.(new IllegalStateException('The cache was shut down.'));
      lease.release();
    }
    for (const id of [...this.#waiters.keys()]) this.wake(id);
  }

  #hold(
    id: KeyId,
    token: string,
    request: LockRequest,
    renew: () => Promise<boolean>,
    free: (patience: Patience) => Promise<unknown>,
    isLoad = false,
  ): HeldLease {
    const lose = (message: string, isQuiet = false): void => {
      if (!lease.isHeld) return;
      if (!isQuiet) this.log.warn(message);
      request.onLoss?.(new LockTimeoutException(message));
      lease.release();
    };
    const lapse = (): void => lose('A lease on a key ran out before Redis could renew it.', isLoad);
    // A renewal is counted from when it was sent, so that the holder never believes in a lease for longer than Redis does.
    let lapsing = setTimeout(lapse, LEASE_MILLIS - POLL_MILLIS).unref();
    const renewing = setInterval(() => {
      const sentAt = performance.now();
      renew().then(
        (isKept) => {
          if (!isKept || !lease.isHeld) return lose(LOST, isLoad);
          clearTimeout(lapsing);
          lapsing = setTimeout(lapse, LEASE_MILLIS - (performance.now() - sentAt)).unref();
        },
        () => {},
      );
    }, RENEWAL_MILLIS).unref();
    const overdue = keepAliveFor(request.maxLockMillis, () =>
      lose(`A key was held for longer than maxLockMillis (${request.maxLockMillis}), and is taken away.`),
    );
    if (request.onLoss === undefined) overdue.unref();

    const lease: HeldLease = {
      token,
      request,
      isHeld: true,
      release: () => void lease.end(),
      end: async () => {
        if (!lease.isHeld) return;
        lease.isHeld = false;
        this.#held.delete(lease);
        for (const timer of [lapsing, renewing, overdue]) clearTimeout(timer);
        const patience = this.#patienceFor(id);
        const freed = free(patience).catch(() => {});
        lease.onEnd?.();
        if (patience === 'normal') await freed;
        this.wake(id);
      },
    };
    this.#held.add(lease);
    return lease;
  }

  /** Nobody waits for a server that is away only to give a lease up, which runs out anyway. */
  #patienceFor(id: KeyId): Patience {
    return this.layout.routeOf(id).isUp ? 'normal' : 'background';
  }
}
