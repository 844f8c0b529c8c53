import type { TierName } from '../../config/tiers';
import { Capacity } from './capacity';

/** A tier, as the pool that it draws on sees it. */
export interface PoolMember {
  readonly bytes: number;
  /** When the entry that would leave next was last used, by `Recency`; `Infinity` if none can leave. */
  victimLastUse(): number;
  /** Moves one entry down or evicts it. Returns false if there is none. */
  demoteOrEvictOne(): boolean;
  /** Begins to bring the pool down to a limit that was lowered. */
  shrink(): void;
}

/**
 * A limit in bytes, for one tier or for the same tier of several caches. Room is taken from the cache whose next victim
 * has gone unused the longest, so a busy cache grows at the cost of an idle one, and each keeps its own policy.
 */
export class Pool {
  readonly #members: PoolMember[] = [];
  readonly #capacity = new Capacity();

  /** `size` gives the limit as it is configured now. */
  constructor(private readonly size: () => number) {}

  get limit(): number {
    return this.#capacity.limit;
  }

  get isOverfull(): boolean {
    return this.#capacity.isOverCeiling(this.#used);
  }

  get isShrinking(): boolean {
    return this.#used > this.limit;
  }

  hasRoomFor(bytes: number): boolean {
    return this.#used + bytes <= this.limit;
  }

  join(member: PoolMember): void {
    this.#members.push(member);
  }

  leave(member: PoolMember): void {
    this.#members.splice(this.#members.indexOf(member), 1);
  }

  /** Takes up the configured size. Nothing leaves before `shrink`. */
  resize(): void {
    if (this.#members.length > 0) this.#capacity.setLimit(this.size(), this.#used);
  }

  shrink(): void {
    if (this.isShrinking) this.#members.at(0)?.shrink();
  }

  lowerCeiling(): void {
    this.#capacity.lowerCeiling(this.#used);
  }

  /** Returns false if no entry can leave. */
  reclaimOne(): boolean {
    let coldest = this.#members[0];
    for (const member of this.#members)
      if (member !== coldest && member.victimLastUse() < coldest.victimLastUse()) coldest = member;
    return coldest.demoteOrEvictOne();
  }

  get #used(): number {
    let used = 0;
    for (const member of this.#members) used += member.bytes;
    return used;
  }
}

/** What is left of each of a manager's pools for the caches that have no share of their own. */
export type SharedPools = Readonly<Record<TierName, Pool>>;

export function resizeSharedPools(pools: SharedPools): void {
  for (const pool of Object.values(pools)) pool.resize();
  for (const pool of Object.values(pools)) pool.shrink();
}
