// An eviction advisor's answers, and the orders that heed them. Entries that it wants kept are ordered apart from the
// others, so that no eviction has to search past them.
import { isPromiseLike } from '../../core/arguments';
import { messageOf } from '../../core/errors';
import { type KeyId, keyOf } from '../../core/keys';
import type { Log } from '../../core/logger';
import type { EvictionAdvisor } from '../../core/plug-ins';
import { grownCapacity, NONE, resized } from '../columns';
import { type Linked, SlotList } from '../slot-list';
import { Policy } from './policy';

/** A bit for each slot. */
class SlotFlags {
  #flags = new Uint8Array(0);

  has(slot: number): boolean {
    return this.#flags[slot] === 1;
  }

  set(slot: number, isSet: boolean): void {
    if (isSet && slot >= this.#flags.length) this.#flags = resized(this.#flags, grownCapacity(slot));
    if (slot < this.#flags.length) this.#flags[slot] = Number(isSet);
  }

  clear(): void {
    this.#flags = new Uint8Array(0);
  }
}

/** The slots that are to be kept. As in Ehcache, the advisor is asked when an entry is written. */
export class EvictionAdvice extends SlotFlags {
  constructor(
    private readonly advisor: EvictionAdvisor,
    private readonly log: Log,
  ) {
    super();
  }

  /** Runs users' code. A failure counts as no advice. */
  ask(id: KeyId, value: unknown): boolean {
    try {
      const answer: unknown = this.advisor.adviseAgainstEviction(keyOf(id), value);
      if (!isPromiseLike(answer)) return Boolean(answer);
      answer.then(undefined, () => {});
      throw new Error('it returned a promise, and must answer at once');
    } catch (error) {
      this.log.warnOnce('advisor', `The eviction advisor failed, so such entries may be evicted: ${messageOf(error)}`);
      return false;
    }
  }
}

/** The heap's order: that of `others`, and then that of `kept`. Its own list stays empty. */
export class AdvisedPolicy extends Policy {
  override readonly ordersByWrite: boolean;
  /** Which policy has each slot. A write changes the advice before the policy hears of it. */
  readonly #isInKept = new SlotFlags();

  constructor(
    linked: Linked,
    private readonly advice: EvictionAdvice,
    private readonly others: Policy,
    private readonly kept: Policy,
  ) {
    super(linked);
    this.ordersByWrite = others.ordersByWrite;
  }

  override add(slot: number): void {
    this.#isInKept.set(slot, this.advice.has(slot));
    this.#policyOf(slot).add(slot);
  }

  access(slot: number): void {
    this.#policyOf(slot).access(slot);
  }

  override miss(id: KeyId): void {
    this.others.miss?.(id);
  }

  override update(slot: number): void {
    if (this.#isInKept.has(slot) === this.advice.has(slot)) return this.#policyOf(slot).update(slot);
    this.remove(slot);
    this.add(slot);
  }

  override remove(slot: number): void {
    this.#policyOf(slot).remove(slot);
  }

  override victim(): number {
    return this.others.victim() || this.kept.victim();
  }

  override peek(): number {
    return this.others.peek() || this.kept.peek();
  }

  override inEvictionOrder(): number[] {
    return this.others.inEvictionOrder().concat(this.kept.inEvictionOrder());
  }

  override toArray(): number[] {
    return this.others.toArray().concat(this.kept.toArray());
  }

  override clear(): void {
    for (const each of [this.others, this.kept, this.#isInKept]) each.clear();
  }

  #policyOf(slot: number): Policy {
    return this.#isInKept.has(slot) ? this.kept : this.others;
  }
}

/** The order of a tier below the heap: one list, with the entries that are to be kept at its back. */
export class AdvisedOrder extends SlotList {
  #firstKept = NONE;

  constructor(
    linked: Linked,
    private readonly advice: EvictionAdvice,
  ) {
    super(linked);
  }

  override append(slot: number): void {
    const isKept = this.advice.has(slot);
    this.insertAfter(isKept || this.#firstKept === NONE ? this.last : this.before(this.#firstKept), slot);
    if (isKept) this.#firstKept ||= slot;
  }

  override unlink(slot: number): void {
    if (slot === this.#firstKept) this.#firstKept = this.after(slot);
    super.unlink(slot);
  }

  override moveToBack(slot: number): void {
    this.unlink(slot);
    this.append(slot);
  }

  override clear(): void {
    super.clear();
    this.#firstKept = NONE;
  }
}
