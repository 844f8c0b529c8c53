import { BackgroundTask, startSlice } from '../core/clock';
import { messageOf } from '../core/errors';
import type { Log } from '../core/logger';
import type { ValueCodec } from './codec/value-codec';
import { NONE } from './columns';
import { type EntryTable, Place } from './entry-table';
import type { Lifetimes } from './lifetimes';
import type { Notices } from './notices';
import type { HeapTier, SerializedTier, Tier } from './tier';

/** What the tiers need of their store. */
export interface Tiered {
  readonly table: EntryTable;
  readonly lifetimes: Lifetimes;
  readonly notices: Notices;
  readonly codec: ValueCodec;
  readonly log: Log;
  /** Drops an entry for which there is no room. */
  evict(slot: number): void;
}

/** So many entries leave at once when a limit is lowered, however long that takes. */
const SHRINK_BATCH = 1024;

/**
 * Moves values between the heap and the tiers below it, and keeps each within its limit.
 *
 * An entry is served from exactly one place. Users' code runs here at three points: a policy naming its victim, a value
 * being encoded, and one being decoded. The store is consistent at each, and what was known before is checked after.
 */
export class Tiers {
  readonly #table: EntryTable;
  readonly #shrinking = new BackgroundTask(() => {
    this.shrink();
    this.store.notices.deliver();
  });

  /** `lower` is in order, from the top. */
  constructor(
    private readonly store: Tiered,
    readonly heap: HeapTier,
    readonly lower: readonly SerializedTier[],
  ) {
    this.#table = store.table;
  }

  /** Puts a value on the heap for a slot that is in no tier, and makes room for it. */
  admit(slot: number, value: unknown): void {
    const { heap } = this;
    const table = this.#table;
    table.values[slot] = value;
    table.places[slot] = Place.Arriving;
    heap.entries++;
    while (heap.isOverfull && this.#relieveHeap());
    if (table.places[slot] !== Place.Arriving) return;
    table.places[slot] = Place.Heap;
    heap.policy.add(slot);
    // Only a write from inside the policy can have left it so.
    while (heap.isOverfull && this.#relieveHeap());
  }

  /** Gives an entry another value. */
  rewrite(slot: number, value: unknown): void {
    if (this.#table.places[slot] === Place.Heap) {
      this.#table.values[slot] = value;
      this.heap.policy.update(slot);
    } else {
      this.leave(slot);
      this.admit(slot, value);
    }
  }

  /** Takes a slot out of its tier. */
  leave(slot: number): void {
    const place: Place = this.#table.places[slot];
    if (place > Place.Heap) {
      const tier = this.#tierAt(place);
      tier.order.unlink(slot);
      tier.log.release(slot);
      return;
    }
    if (place === Place.Heap) this.heap.policy.remove(slot);
    this.heap.entries--;
    this.#table.values[slot] = undefined;
  }

  /** The value of an entry below the heap. Undefined if it is lost, which drops the entry, or changed meanwhile. */
  fetch(slot: number): unknown {
    const tier = this.#tierAt(this.#table.places[slot]);
    const version = tier.log.versionOf(slot);
    const value = this.#decode(tier.log.read(slot));
    if (tier.log.versionOf(slot) !== version || this.#table.places[slot] !== tier.place) return undefined;
    if (value === undefined) this.store.evict(slot);
    return value;
  }

  /** For an entry that is about to go: a way to get its value afterwards, when users' code may run. Null if lost. */
  salvage(slot: number): () => unknown {
    const value = this.#table.values[slot];
    if (value !== undefined) return () => value;
    const bytes = this.#tierAt(this.#table.places[slot]).log.read(slot);
    const copy = bytes && Buffer.from(bytes);
    return () => this.#decode(copy) ?? null;
  }

  /** Counts a read of an entry below the heap, and brings it up. */
  promote(slot: number, value: unknown): void {
    this.#tierAt(this.#table.places[slot]).hits++;
    this.rewrite(slot, value);
    if (this.#table.places[slot] === Place.Heap) this.heap.policy.access(slot);
  }

  /** Moves down whatever can leave the heap, the policy's victims first, so that the rest outlast them below. */
  emptyHeap(): void {
    const { lifetimes } = this.store;
    lifetimes.tick();
    for (const slot of this.heap.policy.inOrderOfLeaving()) {
      if (this.#table.places[slot] !== Place.Heap) continue;
      if (lifetimes.hasExpired(slot)) this.store.evict(slot);
      else this.#demote(slot);
    }
  }

  /** Brings the tiers towards limits that were lowered: for a few milliseconds now, and then in the background. */
  shrink(): void {
    const isTimeUp = startSlice();
    this.store.lifetimes.tick();
    let moved = 0;
    for (const tier of [this.heap, ...this.lower]) {
      for (; tier.isShrinking && this.#relieve(tier, true); moved++) {
        tier.lowerCeilings();
        if (moved >= SHRINK_BATCH && moved % 64 === 0 && isTimeUp()) return this.#shrinking.schedule(0);
      }
      tier.lowerCeilings();
    }
  }

  clear(): void {
    this.#shrinking.cancel();
    this.heap.policy.clear();
    this.heap.entries = 0;
    for (const tier of this.lower) {
      tier.order.clear();
      tier.log.clear();
    }
    for (const tier of [this.heap, ...this.lower]) tier.lowerCeilings();
  }

  #tierAt(place: Place): SerializedTier {
    return this.lower[0].place === place ? this.lower[0] : this.lower[1];
  }

  #relieve(tier: Tier, isShrinking: boolean): boolean {
    return tier === this.heap ? this.#relieveHeap(isShrinking) : this.#relieveLower(tier as SerializedTier);
  }

  /** Takes one entry off the heap. Returns false if there is none to take. */
  #relieveHeap(isShrinking = false): boolean {
    const { heap } = this;
    const victim = heap.policy.victim();
    if (victim === NONE || !(isShrinking ? heap.isShrinking : heap.isOverfull)) return false;
    if (this.lower.length === 0 || !this.#demote(victim)) this.store.evict(victim);
    return true;
  }

  #relieveLower(tier: SerializedTier): boolean {
    const victim = tier.order.first;
    if (victim === NONE) return false;
    const next = this.lower.indexOf(tier) + 1;
    const bytes = next < this.lower.length && !this.store.lifetimes.hasExpired(victim) && tier.log.read(victim);
    if (!bytes || !this.#sink(victim, Buffer.from(bytes), next)) this.store.evict(victim);
    return true;
  }

  /** Moves an entry from the heap to a lower tier. Returns false if it is still on the heap. */
  #demote(slot: number): boolean {
    const table = this.#table;
    const value = table.values[slot];
    if (this.store.lifetimes.hasExpired(slot)) return false;
    const bytes = this.#encode(value);
    if (table.places[slot] !== Place.Heap || !Object.is(table.values[slot], value)) return true;
    return bytes !== undefined && this.#sink(slot, bytes, 0);
  }

  /** Moves an entry into the first tier, from `level` down, that takes it. */
  #sink(slot: number, bytes: Buffer, level: number): boolean {
    for (; level < this.lower.length; level++) {
      const tier = this.lower[level];
      if (!tier.log.append(slot, bytes)) continue;
      this.leave(slot);
      this.#table.places[slot] = tier.place;
      tier.order.append(slot);
      while (tier.isOverfull && this.#relieveLower(tier));
      tier.log.keepPace(bytes.length);
      return true;
    }
    return false;
  }

  #encode(value: unknown): Buffer | undefined {
    try {
      return this.store.codec.encode(value);
    } catch (error) {
      const consequence = 'Such entries stay on the heap only, and are evicted when it is full.';
      this.store.log.warnOnce('encode', `A value cannot leave the heap: ${messageOf(error)} ${consequence}`);
      return undefined;
    }
  }

  #decode(bytes: Buffer | undefined): unknown {
    try {
      return bytes && this.store.codec.decode(bytes);
    } catch (error) {
      this.store.log.warnOnce('decode', `A stored value cannot be read, and is dropped: ${messageOf(error)}`);
      return undefined;
    }
  }
}
