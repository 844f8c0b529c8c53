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

/**
 * The lifespan that an expiry policy gave an entry. Its mark is an infinite time to live, which no user can ask for, and
 * which every stored form of a lifespan can hold.
 */
export function policyLifespan(expiresAt: number): Lifespan {
  return { timeToLiveSeconds: Infinity, timeToIdleSeconds: 0, expiresAt };
}

export function isFromPolicy(lifespan: Lifespan | undefined): boolean {
  return lifespan?.timeToLiveSeconds === Infinity;
}
