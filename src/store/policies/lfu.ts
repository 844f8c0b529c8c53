import { NONE, resized, grownCapacity } from '../columns';
import { Policy } from './policy';

/**
 * Least frequently used, exactly and in constant time: the fewest reads leave first, and of those the one that got there
 * first. A write starts the count again.
 *
 * The list is sorted by reads. Slots with the same count stand together as a group, which knows its last slot; the group
 * after it is that of the next slot. So a read moves a slot to the end of the neighbouring group without a search.
 */
export class Lfu extends Policy {
  #groupOf = new Int32Array(0);
  /** By group. Unused groups are chained through `lastOf`. */
  #lastOf = new Int32Array(0);
  #readsOf = new Float64Array(0);
  #firstUnusedGroup = NONE;
  #groupsMade = 0;

  override add(slot: number): void {
    if (slot >= this.#groupOf.length) this.#groupOf = resized(this.#groupOf, grownCapacity(slot));
    this.#join(slot, NONE, 0);
  }

  access(slot: number): void {
    const group = this.#groupOf[slot];
    const reads = this.#readsOf[group] + 1;
    const last = this.#lastOf[group];
    const before = last === slot ? this.before(slot) : last;
    this.remove(slot);
    this.#join(slot, before, reads);
  }

  override update(slot: number): void {
    this.remove(slot);
    this.#join(slot, NONE, 0);
  }

  override remove(slot: number): void {
    const group = this.#groupOf[slot];
    if (this.#lastOf[group] === slot) {
      const before = this.before(slot);
      if (this.#groupOf[before] === group) this.#lastOf[group] = before;
      else {
        this.#lastOf[group] = this.#firstUnusedGroup;
        this.#firstUnusedGroup = group;
      }
    }
    this.unlink(slot);
  }

  override clear(): void {
    super.clear();
    this.#groupOf = new Int32Array(0);
    this.#firstUnusedGroup = NONE;
    this.#groupsMade = 0;
  }

  /** Puts a slot at the end of the group with `reads`, which begins after `before` if there is one. */
  #join(slot: number, before: number, reads: number): void {
    let group = this.#groupOf[this.after(before)];
    if (group !== NONE && this.#readsOf[group] === reads) this.insertAfter(this.#lastOf[group], slot);
    else {
      group = this.#newGroup();
      this.#readsOf[group] = reads;
      this.insertAfter(before, slot);
    }
    this.#groupOf[slot] = group;
    this.#lastOf[group] = slot;
  }

  #newGroup(): number {
    const unused = this.#firstUnusedGroup;
    if (unused !== NONE) {
      this.#firstUnusedGroup = this.#lastOf[unused];
      return unused;
    }
    const group = ++this.#groupsMade;
    if (group >= this.#lastOf.length) {
      this.#lastOf = resized(this.#lastOf, grownCapacity(group));
      this.#readsOf = resized(this.#readsOf, grownCapacity(group));
    }
    return group;
  }
}
