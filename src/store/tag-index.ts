import { NO_TAGS } from '../core/entry-options';
import { LargeMap } from './large-map';

/** The tags of each slot, and the slots of each tag. Entries without tags cost nothing here. */
export class TagIndex {
  readonly #bySlot = new LargeMap<number, readonly string[]>();
  /** Many a tag has one entry, and a table would take several times the memory of both. */
  readonly #byTag = new LargeMap<string, number | LargeMap<number, true>>();
  /** Tested on the hot path in place of a Map's size. */
  #isEmpty = true;

  of(slot: number): readonly string[] {
    return this.#isEmpty ? NO_TAGS : (this.#bySlot.get(slot) ?? NO_TAGS);
  }

  slotsWith(tag: string): number[] {
    const slots = this.#byTag.get(tag);
    return typeof slots === 'number' ? [slots] : (slots?.keys() ?? []);
  }

  /** Whether the slot has just one tag, and another slot has that too. */
  isOnlyInGroup(slot: number): boolean {
    const tags = this.of(slot);
    const slots = tags.length === 1 ? this.#byTag.get(tags[0]) : undefined;
    return typeof slots === 'object' && slots.size > 1;
  }

  /** Replaces the tags of a slot. */
  set(slot: number, tags: readonly string[]): void {
    if (!this.#isEmpty || tags.length !== 0) this.#replace(slot, tags);
  }

  #replace(slot: number, tags: readonly string[]): void {
    for (const tag of this.of(slot)) {
      const slots = this.#byTag.get(tag)!;
      if (typeof slots !== 'number') slots.delete(slot);
      if (typeof slots === 'number' || slots.size === 0) this.#byTag.delete(tag);
    }
    for (const tag of tags) this.#addSlot(tag, slot);
    this.#bySlot.delete(slot);
    if (tags.length !== 0) this.#bySlot.add(slot, tags);
    this.#isEmpty = this.#bySlot.size === 0;
  }

  #addSlot(tag: string, slot: number): void {
    const slots = this.#byTag.get(tag);
    if (slots === undefined) return this.#byTag.add(tag, slot);
    if (typeof slots !== 'number') return slots.add(slot, true);
    const both = new LargeMap<number, true>();
    both.add(slots, true);
    both.add(slot, true);
    this.#byTag.delete(tag);
    this.#byTag.add(tag, both);
  }

  clear(): void {
    this.#bySlot.clear();
    this.#byTag.clear();
    this.#isEmpty = true;
  }
}
