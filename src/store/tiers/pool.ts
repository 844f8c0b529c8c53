import type { TierName } from '../../config/tiers';
import { Capacity } from './capacity';
import { Ranking } from './ranking';

/** In a pool of no more members, it is quicker to ask them all than to keep them ranked. */
const FEW_MEMBERS = 16;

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
 *
 * Many members are ranked by what they last said of their victims, so that not all need be asked. Reads mostly make a victim
 * younger, which shows when its member comes first. One whose bytes changed is asked again. That leaves the policies under
 * which a read can uncover an older victim, and for those each member is also asked in its turn.
 */
export class Pool {
  readonly #members = new Ranking<PoolMember>();
  /** Those whose rank may be too high. */
  readonly #changed = new Set<PoolMember>();
  #lastChanged: PoolMember | undefined;
  #turn = 0;
  #used = 0;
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
    this.#members.set(member, 0);
    this.#used += member.bytes;
  }

  leave(member: PoolMember): void {
    this.#members.delete(member);
    this.#changed.delete(member);
    this.#lastChanged = undefined;
    this.#used -= member.bytes;
  }

  /** A member tells of each change in its bytes. */
  addBytes(member: PoolMember, bytes: number): void {
    this.#used += bytes;
    if (member !== this.#lastChanged) this.#changed.add((this.#lastChanged = member));
  }

  /** Takes up the configured size. Nothing leaves before `shrink`. */
  resize(): void {
    if (this.#members.size > 0) this.#capacity.setLimit(this.size(), this.#used);
  }

  shrink(): void {
    if (this.isShrinking && this.#members.size > 0) this.#members.at(0).shrink();
  }

  lowerCeiling(): void {
    this.#capacity.lowerCeiling(this.#used);
  }

  /** Returns false if no entry can leave. */
  reclaimOne(): boolean {
    return (this.#members.size <= FEW_MEMBERS ? this.#coldestOfAll() : this.#coldestByRank()).demoteOrEvictOne();
  }

  #coldestOfAll(): PoolMember {
    let coldest = this.#members.at(0);
    for (let index = 1; index < this.#members.size; index++) {
      const member = this.#members.at(index);
      if (member.victimLastUse() < coldest.victimLastUse()) coldest = member;
    }
    return coldest;
  }

  #coldestByRank(): PoolMember {
    const members = this.#members;
    for (const member of this.#changed) {
      // An entry that is being admitted has its bytes counted before it can be a victim.
      if (this.#rank(member) !== Infinity || member.bytes === 0) this.#changed.delete(member);
    }
    this.#lastChanged = undefined;
    this.#rank(members.at((this.#turn = (this.#turn + 1) % members.size)));
    for (;;) {
      const first = members.at(0);
      this.#rank(first);
      if (members.at(0) === first) return first;
    }
  }

  #rank(member: PoolMember): number {
    const lastUse = member.victimLastUse();
    this.#members.set(member, lastUse);
    return lastUse;
  }
}

/** What is left of each of a manager's pools for the caches that have no share of their own. */
export type SharedPools = Readonly<Record<TierName, Pool>>;

export function resizeSharedPools(pools: SharedPools): void {
  for (const pool of Object.values(pools)) pool.resize();
  for (const pool of Object.values(pools)) pool.shrink();
}
