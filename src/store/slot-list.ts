import { NONE } from './columns';

/**
 * The column that lists are threaded through. A slot is in one list at a time, so all lists share it. A slot's next is at
 * twice its index, and its previous right behind, so that one read from memory brings both.
 */
export interface Linked {
  links: Int32Array;
}

/** A doubly linked list of slots. Every operation takes constant time and allocates nothing. */
export class SlotList {
  first = NONE;
  last = NONE;

  constructor(private readonly linked: Linked) {}

  /** After `NONE` comes the first. */
  after(slot: number): number {
    return slot === NONE ? this.first : this.linked.links[slot * 2];
  }

  before(slot: number): number {
    return this.linked.links[slot * 2 + 1];
  }

  append(slot: number): void {
    this.insertAfter(this.last, slot);
  }

  /** After `NONE` is at the front. */
  insertAfter(before: number, slot: number): void {
    const { links } = this.linked;
    const after = this.after(before);
    links[slot * 2] = after;
    links[slot * 2 + 1] = before;
    if (before === NONE) this.first = slot;
    else links[before * 2] = slot;
    if (after === NONE) this.last = slot;
    else links[after * 2 + 1] = slot;
  }

  unlink(slot: number): void {
    const { links } = this.linked;
    const after = links[slot * 2];
    const before = links[slot * 2 + 1];
    if (before === NONE) this.first = after;
    else links[before * 2] = after;
    if (after === NONE) this.last = before;
    else links[after * 2 + 1] = before;
  }

  moveToBack(slot: number): void {
    const { last } = this;
    if (slot === last) return;
    const { links } = this.linked;
    const after = links[slot * 2];
    const before = links[slot * 2 + 1];
    if (before === NONE) this.first = after;
    else links[before * 2] = after;
    links[after * 2 + 1] = before;
    links[last * 2] = slot;
    links[slot * 2] = NONE;
    links[slot * 2 + 1] = last;
    this.last = slot;
  }

  toArray(): number[] {
    const slots = [];
    for (let slot = this.first; slot !== NONE; slot = this.after(slot)) slots.push(slot);
    return slots;
  }

  clear(): void {
    this.first = this.last = NONE;
  }
}
