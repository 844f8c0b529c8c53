import { BackgroundTask, startSlice } from '../../core/clock';
import type { Log } from '../../core/logger';
import { NONE } from '../columns';
import { type EntryTable, Place } from '../entry-table';
import { isDead, type Lifetimes } from '../lifetimes';
import type { CallbackQueue } from '../callback-queue';
import type { TagIndex } from '../tag-index';
import type { ValueHandler, Weighing } from '../value-handler';
import type { PersistentTier } from './persistent-tier';
import type { Recency } from './recency';
import { TagsBelowHeap } from './tags-below-heap';
import type { HeapTier, SerializedTier, Tier, TierEvictor } from './tier';

/** What the tiers need of their store. */
export interface TieredStore {
  readonly table: EntryTable;
  readonly lifetimes: Lifetimes;
  readonly tags: TagIndex;
  readonly callbacks: CallbackQueue;
  readonly values: ValueHandler;
  readonly recency: Recency | undefined;
  readonly persistent: PersistentTier | undefined;
  /** Drops an entry for which there is no room. */
  evict(slot: number): void;
}

/** So many entries leave at once when a limit is lowered, however long that takes. */
const SHRINK_BATCH = 1024;
/** The share of the heap's limit up to which the tags of entries below it push values down. Past it, those entries leave. */
const MAX_SHARE_OF_TAGS = 0.5;
const MAX_FREE_TAG_LENGTH = 100;
/** Later than any use. A pool would rather move a value down than lose an entry for its tags. */
const LAST_RESORT = 2 ** 52;

/**
 * Moves values between the heap and the tiers below it, and keeps each within its limits.
 *
 * An entry is served from exactly one place. Users' code runs here when a policy names its victim, and when a value is
 * encoded, decoded or weighed. The store is consistent at each of those points, and what was known before is checked
 * after.
 */
export class Tiers implements TierEvictor {
  /** In order, from the top. */
  lower: readonly SerializedTier[] = [];
  readonly #table: EntryTable;
  readonly #tagsBelow = new TagsBelowHeap();
  readonly #shrinking = new BackgroundTask(() => {
    this.shrink();
    this.store.callbacks.deliver();
  });

  constructor(
    private readonly store: TieredStore,
    readonly heap: HeapTier,
    private readonly log: Log,
  ) {
    this.#table = store.table;
    heap.evictor = this;
  }

  add<T extends SerializedTier>(tier: T): T {
    tier.evictor = this;
    this.lower = [...this.lower, tier].sort((a, b) => a.place - b.place);
    return tier;
  }

  /** Finds a place for the value of a slot that is in no tier. Returns false if it is too large for all, and evicted. */
  admit(slot: number, value: unknown, weight: number): boolean {
    const { heap } = this;
    const table = this.#table;
    table.values[slot] = value;
    table.places[slot] = Place.Admitting;
    heap.entries++;
    if (weight !== 0) {
      if (weight > heap.maxBytes) return this.#bypassHeap(slot, weight);
      heap.setWeight(slot, weight);
    }
    this.#makeRoom();
    if (table.places[slot] !== Place.Admitting) return true;
    table.places[slot] = Place.Heap;
    heap.policy.add(slot);
    // Only a write from inside the policy can have left it so.
    while (heap.isOverfull && this.#reclaimOne(heap));
    return true;
  }

  /** Gives an entry another value. Returns what `admit` does. */
  rewrite(slot: number, value: unknown, weight: number): boolean {
    const { heap } = this;
    if (this.#table.places[slot] === Place.Heap) {
      heap.setWeight(slot, weight);
      if ((weight === 0 || (!heap.isOverfull && weight <= heap.maxBytes)) && !this.store.persistent?.isOverfull) {
        this.#table.values[slot] = value;
        heap.policy.update(slot);
        return true;
      }
    }
    this.removeFromTier(slot);
    return this.admit(slot, value, weight);
  }

  /** Takes a slot out of the tier that it is served from. */
  removeFromTier(slot: number): void {
    const place: Place = this.#table.places[slot];
    if (place > Place.Heap) {
      this.#uncountTags(slot);
      return this.#tierAt(place).remove(slot);
    }
    if (place === Place.Heap) this.heap.policy.remove(slot);
    this.heap.entries--;
    this.heap.setWeight(slot, 0);
    this.#table.values[slot] = undefined;
  }

  /** The value of an entry below the heap. Undefined if it is lost, which drops the entry, unreadable for now, or changed meanwhile. */
  fetch(slot: number): unknown {
    const tier = this.#tierAt(this.#table.places[slot]);
    const version = tier.log.versionOf(slot);
    const bytes = tier.log.read(slot);
    if (bytes === null) return undefined;
    const value = this.store.values.decode(bytes);
    if (!this.#isUnchanged(slot, tier, version)) return undefined;
    if (value === undefined) this.store.evict(slot);
    return value;
  }

  /** For an entry that is about to go: a way to get its value afterwards, when users' code may run. Null if lost. */
  lazyValue(slot: number): () => unknown {
    const value = this.#table.values[slot];
    if (value !== undefined) return () => value;
    const bytes = this.#copyOfRecord(slot);
    return () => this.store.values.decode(bytes) ?? null;
  }

  /** Brings an entry that was read below the heap up, if it fits. */
  promote(slot: number, value: unknown, isHit: boolean): void {
    const tier = this.#tierAt(this.#table.places[slot]);
    if (isHit) tier.hits++;
    const version = tier.log.versionOf(slot);
    const weight = this.#weigh(slot, value);
    if (!this.#isUnchanged(slot, tier, version)) return;
    if (weight > this.heap.maxBytes) return tier.order.moveToBack(slot);
    this.rewrite(slot, value, weight);
    if (this.#table.places[slot] === Place.Heap) this.heap.policy.access(slot);
  }

  /** Brings an entry up if that pushes no other out. Returns false if it would. */
  warm(slot: number): boolean {
    const tier = this.#tierAt(this.#table.places[slot]);
    const version = tier.log.versionOf(slot);
    const value = this.fetch(slot);
    const weight = value === undefined ? 0 : this.#weigh(slot, value);
    if (value === undefined || !this.#isUnchanged(slot, tier, version)) return true;
    return this.heap.hasRoomFor(weight - this.heap.weightOf(slot)) && this.rewrite(slot, value, weight);
  }

  /** For an entry on the heap. It keeps its place in the order of eviction, unless it has outgrown the heap. */
  reweigh(slot: number): void {
    const table = this.#table;
    const [id, value] = [table.ids[slot], table.values[slot]];
    const weight = this.#weigh(slot, value);
    const isSame = Object.is(table.ids[slot], id) && Object.is(table.values[slot], value);
    if (!isSame || table.places[slot] !== Place.Heap) return;
    if (weight > this.heap.maxBytes) return void this.rewrite(slot, value, weight);
    this.heap.setWeight(slot, weight);
    this.#makeRoom();
  }

  /** Entries are weighed again if the scale has changed. */
  setWeighing(weighing: Weighing | undefined): void {
    const { table, values } = this.store;
    const old = values.weighing;
    values.weighing = weighing;
    if (old?.tagsOf === weighing?.tagsOf && old?.weigher === weighing?.weigher) return;
    for (const slot of this.lower.toReversed().flatMap(({ order }) => order.toArray())) {
      this.#uncountTags(slot);
      this.#countTags(slot);
    }
    for (const slot of this.heap.policy.toArray()) {
      const value = table.values[slot];
      const weight = value === undefined ? 0 : this.#weigh(slot, value);
      if (value !== undefined && Object.is(table.values[slot], value)) this.heap.setWeight(slot, weight);
    }
  }

  /** Gives a record in the persistent tier to an entry above it that has none. */
  persist(slot: number, tier: PersistentTier): void {
    const bytes = this.#table.places[slot] > Place.Heap ? this.#copyOfRecord(slot) : this.#encode(slot);
    if (bytes instanceof Uint8Array && !tier.log.has(slot) && tier.tryWrite(slot, bytes)) this.#makeRoom();
  }

  /** Writes an entry's record again, with the lifespan that it has now. If that fails, the entry goes. */
  rewriteRecord(slot: number, tier: PersistentTier, canWait = false): void {
    if (!tier.log.has(slot)) return;
    const bytes = tier.log.read(slot);
    if (bytes === null && canWait) return tier.noteLaterDeadline(slot);
    if (bytes === null && this.#table.places[slot] !== Place.Disk) return tier.replaceRecordLater(slot);
    if (!bytes || !tier.tryWrite(slot, Buffer.from(bytes))) return this.store.evict(slot);
    tier.log.flushAndCompactIfDue(bytes.length);
    this.#makeRoomOnDisk();
  }

  /** Moves down whatever can leave the heap, the policy's victims first, so that the rest outlast them below. */
  emptyHeap(): void {
    const { lifetimes } = this.store;
    lifetimes.tick();
    for (const slot of this.heap.policy.inEvictionOrder()) {
      if (this.#table.places[slot] !== Place.Heap) continue;
      if (isDead(lifetimes, slot)) this.store.evict(slot);
      else this.#demote(slot);
    }
  }

  /** All slots, in the order in which they would leave the cache. */
  inEvictionOrder(): number[] {
    return [...this.lower.map(({ order }) => order.toArray()).reverse(), this.heap.policy.inEvictionOrder()].flat();
  }

  /** Evicts the entry that is next to leave the cache. Returns false if there is none. */
  evictColdest(): boolean {
    const victim = this.#firstBelowHeap() || this.heap.policy.victim();
    if (victim !== NONE) this.store.evict(victim);
    return victim !== NONE;
  }

  /** Brings the tiers towards limits that were lowered: for a few milliseconds now, and then in the background. */
  shrink(): void {
    const isTimeUp = startSlice();
    this.store.lifetimes.tick();
    let moved = 0;
    for (const tier of [this.heap, ...this.lower]) {
      for (; tier.isShrinking && this.#reclaimOne(tier); moved++) {
        tier.lowerCeilings();
        if (moved >= SHRINK_BATCH && moved % 64 === 0 && isTimeUp()) return this.#shrinking.schedule(0);
      }
      tier.lowerCeilings();
    }
  }

  victimLastUseOf(tier: Tier): number {
    const tagged = tier === this.heap ? this.#victimForTags() : NONE;
    if (tagged !== NONE) return (this.store.recency?.of(tagged) ?? 0) + (this.#areTagsOverShare ? 0 : LAST_RESORT);
    const below = tier === this.heap ? NONE : this.#nextToLeave(tier as SerializedTier);
    const slot = below || (tier === this.heap || tier === this.store.persistent ? this.heap.policy.peek() : NONE);
    return slot === NONE || tier.bytes === 0 ? Infinity : (this.store.recency?.of(slot) ?? 0);
  }

  /** For a pool, which may be acting for another cache. */
  demoteOrEvictOne(tier: Tier): boolean {
    if (this.store.recency !== undefined && this.store.lifetimes.areLimited) this.store.lifetimes.tick();
    return this.#demoteOrEvictFrom(tier);
  }

  clear(): void {
    this.heap.clear();
    this.#tagsBelow.clear();
    for (const tier of this.lower) tier.clear();
    for (const tier of [this.heap, ...this.lower]) tier.lowerCeilings();
  }

  /** The persistent tier keeps its files. */
  close(): void {
    for (const tier of this.lower.toReversed()) tier.close();
    for (const tier of [this.heap, ...this.lower]) tier.setLimits({ entries: Infinity, bytes: Infinity });
    this.#shrinking.cancel();
  }

  #weigh(slot: number, value: unknown): number {
    const { values, tags } = this.store;
    return values.weighStored(this.#table.ids[slot]!, value) + values.weighTags(tags.of(slot));
  }

  /**
   * What an entry counts for on the heap once its value has left. One short tag that it shares, as the adapters' entries do,
   * costs about as much as its key, and like that is not counted.
   */
  #weightBelowHeap(slot: number): number {
    const { values, tags } = this.store;
    const weight = values.weighing?.tagsOf === 'all entries' ? values.weighTags(tags.of(slot)) : 0;
    return weight !== 0 && tags.isOnlyInGroup(slot) && tags.of(slot)[0].length <= MAX_FREE_TAG_LENGTH ? 0 : weight;
  }

  #countTags(slot: number): void {
    const weight = this.#weightBelowHeap(slot);
    if (weight === 0) return;
    this.heap.setWeight(slot, weight);
    this.#tagsBelow.add(slot, weight);
  }

  #uncountTags(slot: number): void {
    const weight = this.heap.weightOf(slot);
    if (weight === 0) return;
    this.heap.setWeight(slot, 0);
    this.#tagsBelow.delete(slot, weight);
  }

  get #areTagsOverShare(): boolean {
    return this.#tagsBelow.bytes > this.heap.maxBytes * MAX_SHARE_OF_TAGS;
  }

  /** The entry below the heap that is to leave if the heap needs bytes, or `NONE` if a value is to go down instead. */
  #victimForTags(): number {
    const { first } = this.#tagsBelow.order;
    return first !== NONE && (this.#areTagsOverShare || this.heap.policy.peek() === NONE) ? first : NONE;
  }

  #tierAt(place: Place): SerializedTier {
    return this.lower[0].place === place ? this.lower[0] : this.lower[1];
  }

  #isUnchanged(slot: number, tier: SerializedTier, version: number): boolean {
    return tier.log.versionOf(slot) === version && this.#table.places[slot] === tier.place;
  }

  #firstBelowHeap(): number {
    return this.lower.findLast(({ order }) => order.first !== NONE)?.order.first ?? NONE;
  }

  #nextToLeave(tier: SerializedTier): number {
    return tier === this.store.persistent ? this.#firstBelowHeap() : tier.order.first;
  }

  #makeRoom(): void {
    const { heap } = this;
    this.#makeRoomOnDisk();
    while (heap.isOverfull && this.#reclaimOne(heap));
  }

  #makeRoomOnDisk(): void {
    const { persistent } = this.store;
    while (persistent !== undefined && persistent.isOverfull && this.#reclaimOne(persistent));
  }

  /** Takes one entry out of the tier or, if it is the pool that is full, out of any tier in that. */
  #reclaimOne(tier: Tier): boolean {
    return tier.pool === undefined || tier.hasTooManyEntries ? this.#demoteOrEvictFrom(tier) : tier.pool.reclaimOne();
  }

  #demoteOrEvictFrom(tier: Tier): boolean {
    if (tier === this.heap) return this.#demoteOrEvictFromHeap();
    if (tier === this.store.persistent) return this.evictColdest();
    const victim = (tier as SerializedTier).order.first;
    if (victim === NONE) return false;
    const below = this.lower[this.lower.indexOf(tier as SerializedTier) + 1] as SerializedTier | undefined;
    if (below === undefined || isDead(this.store.lifetimes, victim)) this.store.evict(victim);
    else if (below.log.has(victim)) this.#moveToTier(victim, below, 0);
    else if (!this.#writeToLowerTier(victim, this.#copyOfRecord(victim), [below])) this.store.evict(victim);
    return true;
  }

  #demoteOrEvictFromHeap(): boolean {
    const tagged = this.#victimForTags();
    if (tagged !== NONE && this.heap.pool?.isShrinking) {
      const cause =
        'Tags stay in memory, and those of the entries below the heap have filled their part of maxBytesLocalHeap';
      this.log.warnOnce('tags', `${cause}. Such entries are evicted, though their own tier may have room.`);
      this.store.evict(tagged);
      return true;
    }
    const victim = this.heap.policy.victim();
    if (victim === NONE || !this.heap.isShrinking) return false;
    if (this.lower.length === 0 || !this.#demote(victim)) this.store.evict(victim);
    return true;
  }

  #bypassHeap(slot: number, weight: number): boolean {
    this.#makeRoomOnDisk();
    if (this.#table.places[slot] !== Place.Admitting) return true;
    const doTagsFit = this.#weightBelowHeap(slot) <= this.heap.maxBytes * MAX_SHARE_OF_TAGS;
    if (this.lower.length > 0 && doTagsFit && this.#demote(slot)) {
      this.#makeRoom();
      return true;
    }
    const limit = `maxBytesLocalHeap leaves ${this.heap.maxBytes}`;
    this.log.warnOnce('oversize', `An entry of ${weight} bytes fits no tier (${limit}), so it is not stored.`);
    this.store.evict(slot);
    return false;
  }

  /** Moves an entry from the heap to a lower tier. Returns false if it is still on the heap. */
  #demote(slot: number): boolean {
    if (isDead(this.store.lifetimes, slot)) return false;
    if (this.lower[0].log.has(slot)) return this.#moveToTier(slot, this.lower[0], 0);
    const bytes = this.#encode(slot);
    return bytes === 'changed' || this.#writeToLowerTier(slot, bytes, this.lower);
  }

  /** Moves an entry into the first of these tiers that has it already, or takes it. */
  #writeToLowerTier(slot: number, bytes: Buffer | undefined, tiers: readonly SerializedTier[]): boolean {
    const tier = tiers.find((each) => each.log.has(slot) || (bytes !== undefined && each.tryWrite(slot, bytes)));
    return tier !== undefined && this.#moveToTier(slot, tier, bytes?.length ?? 0);
  }

  #moveToTier(slot: number, tier: SerializedTier, bytesWritten: number): true {
    const from: Place = this.#table.places[slot];
    if (from > Place.Heap) this.#tierAt(from).remove(slot);
    else {
      this.removeFromTier(slot);
      this.#countTags(slot);
    }
    this.#table.places[slot] = tier.place;
    tier.order.append(slot);
    while (tier.isOverfull && this.#reclaimOne(tier));
    if (bytesWritten > 0) tier.log.flushAndCompactIfDue(bytesWritten);
    return true;
  }

  /** The bytes of a value on the heap; undefined if it has none. */
  #encode(slot: number): Buffer | undefined | 'changed' {
    const table = this.#table;
    const [id, value, place] = [table.ids[slot], table.values[slot], table.places[slot]];
    const bytes = this.store.values.encode(value);
    const isSame = table.places[slot] === place && Object.is(table.values[slot], value);
    return isSame && Object.is(table.ids[slot], id) ? bytes : 'changed';
  }

  #copyOfRecord(slot: number): Buffer | undefined {
    const bytes = this.#tierAt(this.#table.places[slot]).log.read(slot);
    return bytes ? Buffer.from(bytes) : undefined;
  }
}
