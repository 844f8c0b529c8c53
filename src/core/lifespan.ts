/** How long an entry may live. Immutable, so one can be shared by many entries. */
export interface Lifespan {
  /** 0 is no limit. */
  readonly timeToLiveSeconds: number;
  /** 0 is no limit. */
  readonly timeToIdleSeconds: number;
  /** Epoch milliseconds; `Infinity` is no limit. */
  readonly expiresAt: number;
}

export const ETERNAL: Lifespan = { timeToLiveSeconds: 0, timeToIdleSeconds: 0, expiresAt: Infinity };

/** A lifetime in milliseconds, with `Infinity` for no limit. Rounded to a microsecond, as 1.005 * 1000 is not 1005. */
export function limitMillis(seconds: number): number {
  return seconds === 0 ? Infinity : Math.round(seconds * 1e6) / 1e3;
}

/** The last moment at which an entry is alive. */
export function deadlineOf(lifespan: Lifespan, created: number, accessed: number): number {
  return Math.min(
    lifespan.expiresAt,
    created + limitMillis(lifespan.timeToLiveSeconds),
    accessed + limitMillis(lifespan.timeToIdleSeconds),
  );
}

/** The time to live that marks an expiry policy's lifespan. No user can ask for it, and every stored form can hold it. */
export const POLICY_MARK = Infinity;

/** The lifespan that an expiry policy gave an entry. */
export function policyLifespan(expiresAt: number): Lifespan {
  return { timeToLiveSeconds: POLICY_MARK, timeToIdleSeconds: 0, expiresAt };
}

export function isFromPolicy(lifespan: Lifespan | undefined): boolean {
  return lifespan?.timeToLiveSeconds === POLICY_MARK;
}

/** The lifespan of an entry that has ended at `deadline`. Its own lifetimes stay in it, for a loader that renews the stale copy. */
export function endedAt(own: Lifespan | undefined, deadline: number): Lifespan {
  return hasLifetimes(own) ? { ...own!, expiresAt: deadline } : policyLifespan(deadline);
}

/** The reverse of `endedAt`. Undefined is the cache's lifespan. */
export function renewed(ended: Lifespan | undefined): Lifespan | undefined {
  return hasLifetimes(ended) ? { ...ended!, expiresAt: Infinity } : undefined;
}

function hasLifetimes(own: Lifespan | undefined): boolean {
  return own !== undefined && !isFromPolicy(own) && own.timeToLiveSeconds + own.timeToIdleSeconds > 0;
}

/** What an entry's deadline is worked out from. */
export interface Timing {
  readonly own: Lifespan | undefined;
  readonly created: number;
  readonly accessed: number;
}

/** Machines that share files seldom agree to the second. A last read that is no further ahead than this is kept as stored. */
const READ_SKEW_MILLIS = 5000;

/**
 * For an entry that is read back. If it was saved under a clock that was ahead, its times are moved back to now, so that it
 * has no more than its lifetime left.
 */
export function notAheadOf(now: number, { own, created, accessed }: Timing): Timing {
  if (created <= now) return { own, created, accessed: accessed > now + READ_SKEW_MILLIS ? now : accessed };
  const moved = isFromPolicy(own) ? policyLifespan(own!.expiresAt - (created - now)) : own;
  return { own: moved, created: now, accessed: now };
}
