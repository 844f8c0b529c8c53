import { NONE } from './columns';

/** The columns that lists are threaded through. A slot is in one list at a time, so all lists share one pair. */
export interface Links {
  next: Int32Array;
  previous: Int32Array;
}

/** A doubly linked list of slots. Every operation takes constant time and allocates nothing. */
export class SlotList {
  first = NONE;
  last = NONE;

  constructor(protected readonly links: Links) {}

  append(slot: number): void {
    this.insertAfter(this.last, slot);
  }

  /** After `NONE` is at the front. */
  insertAfter(before: number, slot: number): void {
    const { next, previous } = this.links;
    const after = before === NONE ? this.first : next[before];
    previous[slot] = before;
    next[slot] = after;
    if (before === NONE) this.first = slot;
    else next[before] = slot;
    if (after === NONE) this.last = slot;
    else previous[after] = slot;
  }

  unlink(slot: number): void {
    const { next, previous } = this.links;
    const before = previous[slot];
    const after = next[slot];
    if (before === NONE) this.first = after;
    else next[before] = after;
    if (after === NONE) this.last = before;
    else previous[after] = before;
  }

  moveToBack(slot: number): void {
    const { last } = this;
    if (slot === last) return;
    const { next, previous } = this.links;
    const before = previous[slot];
    const after = next[slot];
    if (before === NONE) this.first = after;
    else next[before] = after;
    previous[after] = before;
    next[last] = slot;
    previous[slot] = last;
    next[slot] = NONE;
    this.last = slot;
  }

  toArray(): number[] {
    const slots = [];
    for (let slot = this.first; slot !== NONE; slot = this.links.next[slot]) slots.push(slot);
    return slots;
  }

  clear(): void {
    this.first = this.last = NONE;
  }
}
