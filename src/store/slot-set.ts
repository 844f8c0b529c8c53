import { NONE, resized, grownCapacity } from './columns';

/** Slots that have work waiting, each once. Whoever takes one checks that the work is still due. */
export class SlotSet {
  #isMember = new Uint8Array(0);
  #slots: number[] = [];

  get size(): number {
    return this.#slots.length;
  }

  /** Returns whether it was new. */
  add(slot: number): boolean {
    if (slot >= this.#isMember.length) this.#isMember = resized(this.#isMember, grownCapacity(slot));
    else if (this.#isMember[slot] === 1) return false;
    this.#isMember[slot] = 1;
    this.#slots.push(slot);
    return true;
  }

  /** Any one of them, or `NONE`. */
  take(): number {
    const slot = this.#slots.pop() ?? NONE;
    this.#isMember[slot] = 0;
    return slot;
  }

  clear(): void {
    this.#isMember = new Uint8Array(0);
    this.#slots = [];
  }
}
