import type { KeyId } from '../core/keys';
import { NONE, resized, roomFor } from './columns';
import { LargeMap } from './large-map';
import type { Linked } from './slot-list';

/** Where an entry's value is served from. */
export const enum Place {
  Free,
  /** On the heap, but not yet known to the policy: room is being made for it, so it cannot be the victim. */
  Arriving,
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
  mostEntries = 2 ** 24;
  ids: (KeyId | undefined)[] = [undefined];
  /** Undefined while the value is below the heap. */
  values: unknown[] = [undefined];
  places = new Uint8Array(0);
  links = new Int32Array(0);
  /** The most entries expected, so that the last growth does not overshoot. */
  expectedSize = Infinity;
  readonly #slots = new LargeMap<KeyId, number>();
  #firstFree = NONE;

  constructor(private readonly onResize: (capacity: number) => void) {}

  /** One more than the highest slot in use. */
  get end(): number {
    return this.ids.length;
  }

  /** The slot of a key, or `NONE`. */
  find(id: KeyId): number {
    return this.#slots.get(id) ?? NONE;
  }

  keys(): KeyId[] {
    return this.#slots.keys();
  }

  allocate(id: KeyId): number {
    let slot = this.#firstFree;
    if (slot === NONE) slot = this.#extend();
    else this.#firstFree = this.links[slot * 2];
    this.ids[slot] = id;
    this.#slots.add(id, slot);
    this.size++;
    return slot;
  }

  /** Gives a slot to another key. */
  reassign(slot: number, id: KeyId): void {
    this.#slots.delete(this.ids[slot]!);
    this.#slots.add((this.ids[slot] = id), slot);
  }

  free(slot: number): void {
    this.#slots.delete(this.ids[slot]!);
    this.size--;
    this.ids[slot] = this.values[slot] = undefined;
    this.places[slot] = Place.Free;
    this.links[slot * 2] = this.#firstFree;
    this.#firstFree = slot;
  }

  /** Forgets every entry and gives the memory back. */
  clear(): void {
    this.#slots.clear();
    this.size = 0;
    this.ids = [undefined];
    this.values = [undefined];
    this.#firstFree = NONE;
    this.#resize(0);
  }

  #extend(): number {
    const slot = this.end;
    if (slot >= this.places.length) {
      // A full cache needs slot 0, a slot for each entry, and one for the entry that is arriving.
      const enough = this.expectedSize + 2;
      this.#resize(slot < enough ? Math.min(roomFor(slot), enough) : roomFor(slot));
    }
    this.ids.push(undefined);
    this.values.push(undefined);
    return slot;
  }

  #resize(capacity: number): void {
    this.places = resized(this.places, capacity);
    this.links = resized(this.links, capacity * 2);
    this.onResize(capacity);
  }
}
