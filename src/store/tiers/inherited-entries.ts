import { idOf, parseKey } from '../../core/keys';
import { NONE } from '../columns';
import { EVERYTHING, type Invalidation, Letter } from '../disk/invalidations';
import type { JournalFollower } from '../disk/journal-follower';
import type { EntryTable } from '../entry-table';
import type { TagIndex } from '../tag-index';

export interface InheritingStore {
  readonly table: EntryTable;
  readonly tags: TagIndex;
  evict(slot: number): void;
}

/**
 * The entries that an owner found in the files, while a guest that started before it is still running. They are older
 * than whatever that guest changes, so each such change drops one. What the owner has written itself stays.
 */
export class InheritedEntries {
  /** Above 0 for those slots. */
  readonly #isInherited: Uint8Array;

  constructor(
    private readonly follower: JournalFollower,
    private readonly store: InheritingStore,
  ) {
    this.#isInherited = store.table.places.slice(0, store.table.end);
  }

  get hasGuests(): boolean {
    return this.follower.hasGuests;
  }

  has(slot: number): boolean {
    return this.#isInherited[slot] > 0;
  }

  /** The slot has been given another value. */
  delete(slot: number): void {
    this.#isInherited[slot] = 0;
  }

  /** Throws if the journals cannot be read now. */
  dropChanged(): void {
    for (const invalidation of new Set(this.follower.read())) {
      for (const slot of this.#slotsOf(invalidation)) {
        if (this.has(slot) && this.store.table.ids[slot] !== undefined) this.store.evict(slot);
      }
    }
  }

  #slotsOf(invalidation: Invalidation): Iterable<number> {
    const { table, tags } = this.store;
    const [letter, text] = [invalidation[0], invalidation.slice(1)];
    if (invalidation === EVERYTHING) return this.#isInherited.keys();
    try {
      if (letter === Letter.Tag) return tags.slotsWith(JSON.parse(text) as string);
      return [letter === Letter.Key ? table.find(idOf(parseKey(text))) : NONE];
    } catch {
      return this.#isInherited.keys();
    }
  }
}
