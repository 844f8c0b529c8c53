import type { LockRequest, HeldLock } from '../../backend/key-locks';
import type { Deadline } from '../../core/deadline';
import { keepAliveFor } from '../../core/clock';
import { IllegalStateException, LockTimeoutException } from '../../core/errors';
import { KeyMap } from '../../core/key-map';
import type { Log } from '../../core/logger';
import type { Channel } from '../redis/channel';
import type { Nonstop } from './nonstop';

/** So long after a process has died, or stopped, its locks and loads are free. */
export const LEASE_MILLIS = 4000;
const RENEWAL_MILLIS = 1000;
/** A lease that runs out is not announced, so waiters also look for themselves. */
const POLL_MILLIS = 250;

/** A lease that Redis has granted. */
export interface HeldLease extends HeldLock {
  readonly token: string;
  onEnd?: () => unknown;
  end(): Promise<void>;
}

/** Locks and loads that all processes respect. Each is a lease in Redis, which its holder keeps renewing. */
export class Leases {
  readonly #held = new Set<HeldLease>();
  readonly #waiters = new KeyMap<string, Set<() => void>>();

  constructor(
    private readonly channel: Channel,
    private readonly nonstop: Nonstop,
    private readonly log: Log,
  ) {}

  /** Asks again whenever the key changes or is given up, until `ask` has an answer. */
  async until<T>(
    key: string,
    deadline: Deadline,
    ask: () => Promise<T | undefined>,
    leaseIn: (answer: T) => HeldLock | undefined,
  ): Promise<T> {
    for (;;) {
      let wake!: () => void;
      const woken = new Promise<void>((resolve) => (wake = resolve));
      const waiters = this.#waiters.get(key) ?? new Set();
      this.#waiters.set(key, waiters.add(wake));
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
        if (waiters.delete(wake) && waiters.size === 0) this.#waiters.delete(key);
      }
    }
  }

  wake(key: string): void {
    for (const wake of this.#waiters.get(key) ?? []) wake();
  }

  /** Without `deadline` it does not wait, and resolves to undefined if the lock is taken. */
  async lock(key: string, request: LockRequest, deadline: Deadline | undefined): Promise<HeldLease | undefined> {
    const { channel } = this;
    const token = channel.newId();
    const args = [key, token, String(LEASE_MILLIS), request.isReadLock ? 'read' : 'write'];
    const unlock = (): Promise<unknown> => channel.run('unlock', [key, token], token, key);
    const ask = async (): Promise<HeldLease | undefined> => {
      const status = await this.nonstop.attempt(() => channel.run('lock', args, token, key));
      return status === 1
        ? this.#hold(token, request, () => channel.run('lock', [...args, 'renew'], token, key), unlock)
        : undefined;
    };
    let lease: HeldLease | undefined;
    try {
      return (lease = await (deadline === undefined ? ask() : this.until(key, deadline, ask, (late) => late)));
    } finally {
      if (lease === undefined) unlock().catch(() => {});
    }
  }

  /** For a load that Redis has granted to this token. Any write of the key ends it, which is no loss to warn of. */
  holdLoad(key: string, token: string, request: LockRequest): HeldLease {
    const renew = (): Promise<unknown> => this.channel.run('renew', [key, token, String(LEASE_MILLIS)]);
    return this.#hold(token, request, renew, () => this.channel.run('unclaim', [key, token]), true);
  }

  close(): void {
    for (const lease of [...this.#held]) {
      lease.request.onLoss?.(new IllegalStateException('The cache was shut down.'));
      lease.release();
    }
    for (const key of [...this.#waiters.keys()]) this.wake(key);
  }

  #hold(
    token: string,
    request: LockRequest,
    renew: () => Promise<unknown>,
    free: () => Promise<unknown>,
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
        (status) => {
          if (status !== 1 || !lease.isHeld) return lapse();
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
        const freed = this.channel.isSynced ? this.nonstop.attempt(free, { isOnce: true }) : undefined;
        lease.onEnd?.();
        await freed?.catch(() => {});
      },
    };
    this.#held.add(lease);
    return lease;
  }
}
