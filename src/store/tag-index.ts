import { NO_TAGS } from '../core/entry-options';

/** The tags of each slot, and the slots of each tag. Entries without tags cost nothing here. */
export class TagIndex {
  readonly #bySlot = new Map<number, readonly string[]>();
  readonly #byTag = new Map<string, Set<number>>();
  /** Tested on the hot path in place of a Map's size. */
  #isEmpty = true;

  of(slot: number): readonly string[] {
    return this.#isEmpty ? NO_TAGS : (this.#bySlot.get(slot) ?? NO_TAGS);
  }

  slotsWith(tag: string): number[] {
    return [...(this.#byTag.get(tag) ?? [])];
  }

  /** Replaces the tags of a slot. */
  set(slot: number, tags: readonly string[]): void {
    if (this.#isEmpty && tags.length === 0) return;
    for (const tag of this.of(slot)) {
      const slots = this.#byTag.get(tag)!;
      if (slots.delete(slot) && slots.size === 0) this.#byTag.delete(tag);
    }
    for (const tag of tags) this.#byTag.set(tag, (this.#byTag.get(tag) ?? new Set<number>()).add(slot));
    if (tags.length === 0) this.#bySlot.delete(slot);
    else this.#bySlot.set(slot, tags);
    this.#isEmpty = this.#bySlot.size === 0;
  }

  clear(): void {
    this.#bySlot.clear();
    this.#byTag.clear();
    this.#isEmpty = true;
  }
}
