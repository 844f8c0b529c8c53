import type { KeyId } from '../../core/keys';
import { NONE, resized, grownCapacity } from '../columns';
import type { EntryTable } from '../entry-table';
import { Ghosts, hashOf } from './ghosts';
import { LruHorizon } from './lru-horizon';
import { Policy } from './policy';

/** Where in the list a slot is. It is kept in the low bits of the key's hash. */
const enum Zone {
  /** In the window, and never in the main part. */
  New,
  /** In the window, from the main part. */
  Demoted,
  Tail,
  Hot,
}
const ZONE_BITS = 3;

const SMALLEST_WINDOW = 0.01;
const LARGEST_WINDOW = 0.95;
/** The margins that are compared are this many times smaller than the cache. */
const MARGINS = 16;
const EPOCHS_PER_MARGIN = 4;
/** So that a burst of near misses in a loop does not open the window, hits in the tail build up this much credit. */
const MAX_CREDIT = 0.25;
/** The lead over LRU that is remembered, either way: a share of the cache, but enough that chance does not use it up. */
const [MAX_LEAD, LEAST_MAX_LEAD] = [1 / 8, 128];
/** The hits that may be lost for each eviction, in trying for a lead. */
const ALLOWANCE = 1 / 32;

/**
 * Keeps what is reused soonest, and finds out by itself how much to keep for being merely recent.
 *
 * The list is a window followed by a main part, each in LRU order. Victims come from the window, and new keys enter it.
 * As in LIRS (Jiang and Zhang, 2002), a key enters the main part when it comes back in under half the time that this
 * part's coldest entry has gone unused; the factor keeps equals from changing places. That entry then drops into the
 * window. So scans and loops pass through the window without flushing the rest. Hits on a
 * new key in the window prove nothing: bursts of reads are common, and say little about the next minute.
 *
 * As in ARC (Megiddo and Modha, 2003), the boundary moves towards where one more entry would gain the most. A miss on a
 * key that left the window within the last margin widens it; a hit in the last margin of the main part, its tail, narrows
 * it. A miss on a key that left earlier widens it a little, which tells only when the tail has no hits at all.
 *
 * The boundary moves too slowly for traffic that changes its kind. So it also counts its **lead** over LRU: the hits that LRU would have
 * missed, less the misses that LRU would have hit. While that is negative it evicts as LRU does. Each eviction adds a small allowance, with which it
 * tries its own way again. In the long run it therefore loses to LRU no more than that allowance.
 *
 * All sizes are fractions of the number of entries, so it needs no capacity and works under limits in bytes. It costs 8
 * bytes for each entry, and 12 to 20 more, for ghosts and for following LRU, once the cache is full.
 */
export class Adaptive extends Policy {
  /** Two words for each slot: the hash with the zone, and the time of the last use. */
  #words = new Int32Array(0);
  /** Counts uses, and wraps round. */
  #now = 0;
  #size = 0;
  #windowSize = 0;
  #tailSize = 0;
  /** The last slot of the window, and of the tail. An empty zone ends where the one before it does. */
  #windowEnd = NONE;
  #tailEnd = NONE;
  /** In entries. Below the smallest window, it is credit. */
  #targetWindow = 0;
  /** These two are undefined until the first eviction. */
  #ghosts: Ghosts | undefined;
  #lru: LruHorizon | undefined;
  #lead = Infinity;
  #evictionsInEpoch = 0;
  #victim = NONE;

  constructor(private readonly table: EntryTable) {
    super(table);
  }

  override add(slot: number): void {
    if (slot * 2 >= this.#words.length) this.#words = resized(this.#words, grownCapacity(slot) * 2);
    const hash = hashOf(this.table.ids[slot]!);
    const ghosts = this.#ghosts;
    this.#words[slot * 2] = hash;
    this.#size++;
    this.#learnFromMiss(hash);
    const lastUse = ghosts?.take(hash);
    const isAdmitted = ghosts === undefined || (lastUse !== undefined && this.#admitsToMain(lastUse));
    this.#enter(slot, isAdmitted ? Zone.Hot : Zone.New);
  }

  access(slot: number): void {
    const zone: Zone = this.#words[slot * 2] & ZONE_BITS;
    if (this.#lru?.take(this.#words[slot * 2 + 1]) === false) this.#addToLead(1);
    if (zone === Zone.Hot) {
      this.#noteUse(slot);
      return this.moveToBack(slot);
    }
    if (zone === Zone.Tail && this.#targetWindow > -MAX_CREDIT * this.#size) this.#targetWindow--;
    this.#leave(slot, zone);
    const isAdmitted = zone === Zone.Tail || (zone === Zone.Demoted && this.#admitsToMain(this.#words[slot * 2 + 1]));
    this.#enter(slot, isAdmitted ? Zone.Hot : zone);
  }

  /** A miss need not be followed by a put: a session or a token is not loaded again. */
  override miss(id: KeyId): void {
    if (this.#ghosts !== undefined && this.#size > 0) this.#learnFromMiss(hashOf(id));
  }

  override update(slot: number): void {
    this.access(slot);
  }

  /** A key that expires or is removed leaves a ghost too, so that it gets its standing back when it is loaded again. */
  override remove(slot: number): void {
    const hash = this.#words[slot * 2];
    const zone: Zone = hash & ZONE_BITS;
    const isEviction = slot === this.#victim;
    if (isEviction) this.#countEviction();
    else this.#lru?.take(this.#words[slot * 2 + 1]);
    this.#ghosts?.add(hash, this.#words[slot * 2 + 1], isEviction && zone === Zone.New);
    this.#leave(slot, zone);
    this.#size--;
  }

  override victim(): number {
    return (this.#victim = this.peek());
  }

  override peek(): number {
    const { first } = this;
    const coldest = this.#lead < 0 ? this.after(this.#windowEnd) : NONE;
    return coldest !== NONE && ((this.#words[coldest * 2 + 1] - this.#words[first * 2 + 1]) | 0) < 0 ? coldest : first;
  }

  override clear(): void {
    super.clear();
    this.#words = new Int32Array(0);
    this.#size = this.#windowSize = this.#tailSize = this.#targetWindow = 0;
    this.#windowEnd = this.#tailEnd = this.#victim = NONE;
    this.#ghosts = this.#lru = undefined;
    this.#lead = Infinity;
  }

  get #window(): number {
    return Math.max(1, this.#size * SMALLEST_WINDOW, Math.min(this.#targetWindow, this.#size * LARGEST_WINDOW));
  }

  /** For a slot that is counted, but in no zone. */
  #admitsToMain(lastUse: number): boolean {
    const coldest = this.after(this.#windowEnd);
    if (coldest === NONE || this.#windowSize >= this.#window) return true;
    return 2 * ((this.#now - lastUse) >>> 0) < (this.#now - this.#words[coldest * 2 + 1]) >>> 0;
  }

  #noteUse(slot: number): void {
    this.#words[slot * 2 + 1] = this.#now = (this.#now + 1) | 0;
    this.#lru?.add(this.#now, this.#size);
  }

  #addToLead(hits: number): void {
    const most = Math.max(LEAST_MAX_LEAD, this.#size * MAX_LEAD);
    this.#lead = Math.max(-most, Math.min(this.#lead + hits, most));
  }

  #learnFromMiss(hash: number): void {
    const lastUse = this.#ghosts?.lastUseOf(hash);
    if (lastUse === undefined) return;
    if (this.#lru!.take(lastUse)) this.#addToLead(-1);
    const epochsAgo = this.#ghosts!.takeWindowEvictionAge(hash);
    if (epochsAgo === undefined) return;
    const reach = (1 - this.#windowSize / this.#size) * MARGINS * EPOCHS_PER_MARGIN;
    const gain = epochsAgo < EPOCHS_PER_MARGIN ? 1 : epochsAgo < reach ? 1 / MARGINS : 0;
    this.#targetWindow = Math.min(this.#targetWindow + gain, this.#size * LARGEST_WINDOW);
  }

  #countEviction(): void {
    const size = this.#size;
    this.#victim = NONE;
    let ghosts = this.#ghosts;
    if (ghosts === undefined) this.#targetWindow = 0;
    if (ghosts === undefined || size > ghosts.capacity || (size + 64) * 4 < ghosts.capacity) {
      this.#ghosts = ghosts = new Ghosts(Math.ceil(size * 1.5) + 64);
      this.#lru = new LruHorizon(size, this.#now);
    }
    this.#addToLead(ALLOWANCE);
    if (++this.#evictionsInEpoch * MARGINS * EPOCHS_PER_MARGIN < size) return;
    this.#evictionsInEpoch = 0;
    ghosts.nextEpoch();
  }

  /** Puts a slot at the end of the window or of the main part, and moves the boundaries a step or two. */
  #enter(slot: number, zone: Zone): void {
    this.#setZone(slot, zone);
    this.#noteUse(slot);
    if (zone === Zone.Hot) this.append(slot);
    else {
      this.insertAfter(this.#windowEnd, slot);
      if (this.#tailEnd === this.#windowEnd) this.#tailEnd = slot;
      this.#windowEnd = slot;
      this.#windowSize++;
    }
    const window = this.#window;
    for (let steps = 0; steps < 2; steps++) {
      if (this.#tailSize * MARGINS < this.#size && this.#tailEnd !== this.last) {
        this.#setZone((this.#tailEnd = this.after(this.#tailEnd)), Zone.Tail);
        this.#tailSize++;
      }
      if (this.#windowSize + 1 > window || this.#tailSize === 0) break;
      this.#setZone((this.#windowEnd = this.after(this.#windowEnd)), Zone.Demoted);
      this.#tailSize--;
      this.#windowSize++;
    }
  }

  #leave(slot: number, zone: Zone): void {
    if (slot === this.#tailEnd) this.#tailEnd = this.before(slot);
    if (slot === this.#windowEnd) this.#windowEnd = this.before(slot);
    if (zone === Zone.Tail) this.#tailSize--;
    else if (zone !== Zone.Hot) this.#windowSize--;
    this.unlink(slot);
  }

  #setZone(slot: number, zone: Zone): void {
    this.#words[slot * 2] = (this.#words[slot * 2] & ~ZONE_BITS) | zone;
  }
}
