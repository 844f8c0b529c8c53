import { NO_TAGS } from '../core/entry-options';
import { LargeMap } from './large-map';

/** The tags of each slot, and the slots of each tag. Entries without tags cost nothing here. */
export class TagIndex {
  readonly #bySlot = new LargeMap<number, readonly string[]>();
  readonly #byTag = new LargeMap<string, LargeMap<number, true>>();
  /** Tested on the hot path in place of a Map's size. */
  #isEmpty = true;

  of(slot: number): readonly string[] {
    return this.#isEmpty ? NO_TAGS : (this.#bySlot.get(slot) ?? NO_TAGS);
  }

  slotsWith(tag: string): number[] {
    return this.#byTag.get(tag)?.keys() ?? [];
  }

  /** Replaces the tags of a slot. */
  set(slot: number, tags: readonly string[]): void {
    if (!this.#isEmpty || tags.length !== 0) this.#replace(slot, tags);
  }

  #replace(slot: number, tags: readonly string[]): void {
    for (const tag of this.of(slot)) {
      const slots = this.#byTag.get(tag)!;
      slots.delete(slot);
      if (slots.size === 0) this.#byTag.delete(tag);
    }
    for (const tag of tags) {
      if (this.#byTag.get(tag) === undefined) this.#byTag.add(tag, new LargeMap());
      this.#byTag.get(tag)!.add(slot, true);
    }
    this.#bySlot.delete(slot);
    if (tags.length !== 0) this.#bySlot.add(slot, tags);
    this.#isEmpty = this.#bySlot.size === 0;
  }

  clear(): void {
    this.#bySlot.clear();
    this.#byTag.clear();
    this.#isEmpty = true;
  }
}
