import { hasPrefix, type KeyId } from '../core/keys';
import { NONE, resized, grownCapacity } from './columns';
import { KeyIndex } from './key-index';
import type { Linked } from './slot-list';

/** Where an entry's value is served from. */
export const enum Place {
  Free,
  /** On the heap, but not yet known to the policy: room is being made for it, so it cannot be the victim. */
  Admitting,
  Heap,
  OffHeap,
  Disk,
}

/**
 * Gives each key a small integer, its slot. Everything else about an entry sits in columns indexed by slot, here and in
 * the other parts of the store, so an entry costs no object of its own. Free slots are chained through `links`.
 */
export class EntryTable implements Linked {
  size = 0;
  /** Past this, a new key evicts another, whatever the tiers' limits. */
  maxEntries = 2 ** 24;
  ids: (KeyId | undefined)[] = [undefined];
  /** Undefined while the value is below the heap. */
  values: unknown[] = [undefined];
  places = new Uint8Array(0);
  links = new Int32Array(0);
  /** The most entries expected, so that the last growth does not overshoot. */
  expectedSize = Infinity;
  readonly #index = new KeyIndex();
  /** The order in which keys came. It wraps round, after which only `keys()` is in another order. */
  #insertionOrder = new Int32Array(0);
  #insertions = 0;
  #firstFree = NONE;

  constructor(private readonly onResize: (capacity: number) => void) {}

  /** One more than the highest slot in use. */
  get end(): number {
    return this.ids.length;
  }

  /** The slot of a key, or `NONE`. */
  find(id: KeyId): number {
    return this.#index.find(id, this.ids);
  }

  /** `find`, for a key that may have just been looked for in vain. */
  findToWrite(id: KeyId): number {
    return this.#index.wasMissed(id) ? NONE : this.#index.find(id, this.ids);
  }

  /** Unless there is room for `needed` entries, makes room for `expected`. */
  reserve(needed: number, expected: number): void {
    if (needed <= this.places.length || expected <= this.places.length) return;
    this.#resize(Math.min(Math.ceil(expected * 1.05), this.maxEntries) + 2);
    this.#index.reserve(Math.min(expected, this.maxEntries));
  }

  /** Makes the next `find` of each faster. */
  prefetch(ids: readonly KeyId[]): void {
    this.#index.prefetch(ids);
  }

  /** The oldest first. */
  keys(): KeyId[] {
    const { ids } = this;
    const insertionOrder = this.#insertionOrder;
    const slots = [];
    for (let slot = 1; slot < ids.length; slot++) if (ids[slot] !== undefined) slots.push(slot);
    return slots.sort((a, b) => insertionOrder[a] - insertionOrder[b]).map((slot) => ids[slot]!);
  }

  /** Of the keys that are strings, and begin so. */
  slotsWithPrefix(prefix: string): number[] {
    const slots: number[] = [];
    this.ids.forEach((id, slot) => id !== undefined && hasPrefix(id, prefix) && slots.push(slot));
    return slots;
  }

  allocate(id: KeyId): number {
    let slot = this.#firstFree;
    if (slot === NONE) slot = this.#extend();
    else this.#firstFree = this.links[slot * 2];
    this.#assign(slot, id);
    this.size++;
    return slot;
  }

  /** Gives a slot to another key. */
  reassign(slot: number, id: KeyId): void {
    this.#index.delete(this.ids[slot]!, slot);
    this.#assign(slot, id);
  }

  free(slot: number): void {
    this.#index.delete(this.ids[slot]!, slot);
    this.size--;
    this.ids[slot] = this.values[slot] = undefined;
    this.places[slot] = Place.Free;
    this.links[slot * 2] = this.#firstFree;
    this.#firstFree = slot;
  }

  /** Forgets every entry and gives the memory back. */
  clear(): void {
    this.size = 0;
    this.ids = [undefined];
    this.values = [undefined];
    this.#firstFree = NONE;
    this.#resize(0);
  }

  #assign(slot: number, id: KeyId): void {
    // As in a Map, -0 is the key 0.
    this.ids[slot] = id === 0 ? 0 : id;
    this.#index.add(id, slot);
    this.#insertionOrder[slot] = this.#insertions = (this.#insertions + 1) | 0;
  }

  #extend(): number {
    const slot = this.end;
    if (slot >= this.places.length) {
      // A full cache needs slot 0, a slot for each entry, and one for the entry that is being admitted.
      const enough = this.expectedSize + 2;
      this.#resize(slot < enough ? Math.min(grownCapacity(slot), enough) : grownCapacity(slot));
    }
    this.ids.push(undefined);
    this.values.push(undefined);
    return slot;
  }

  #resize(capacity: number): void {
    this.places = resized(this.places, capacity);
    this.links = resized(this.links, capacity * 2);
    this.#insertionOrder = resized(this.#insertionOrder, capacity);
    this.#index.resize(capacity);
    this.onResize(capacity);
  }
}
