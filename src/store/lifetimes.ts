import { type Clock, systemClock } from '../core/clock';
import { ClockWatch, isDateReal } from '../core/clock-watch';
import { endedAt, ETERNAL, type Lifespan, limitMillis, POLICY_MARK } from '../core/lifespan';
import { resized } from './columns';
import { HistoryColumns } from './history-columns';

/** Slots are swept in blocks of 256. */
export const BLOCK_BITS = 8;

/** Whose lifespan a slot has. */
const enum Owner {
  Cache,
  Entry,
  /** Its own too: the moment at which it expired. */
  StaleCopy,
}

/**
 * When each entry was put and last read, and when it therefore expires.
 *
 * Deadlines are worked out from those times and never stored, so a change of the cache's lifespan reaches every entry at
 * once. Columns for idle time and for entries' own lifespans exist only after something has needed them.
 *
 * Times are those of the clock, since they are stored and shared. When the system's clock is set back they are all moved
 * back with it, so that no entry lives longer. A date that a user gave as a deadline stays where it is.
 *
 * An entry whose expiry has been noticed may stay as a **stale copy**. Its deadline is then fixed, so that no change of the
 * cache's lifespan brings it back to life.
 *
 * For the sweep, each block of slots has a lower bound on its deadlines. A write lowers it if need be, and a read never
 * touches it, since reading only postpones a deadline. A block whose bound has not passed is not looked into.
 */
export class Lifetimes {
  /** Whether any entry may expire. If none may, `getValue` leaves the clock alone. */
  areLimited = false;
  /** Whether a read has to call `renew`: an entry may expire, or elements tell of their entries' reads. */
  areReadsNoted = false;
  /** How many reads were misses because the entry had expired. */
  expiredReads = 0;
  readonly history = new HistoryColumns();
  /** The time at which the current operation began. */
  now = 0;
  /** The lifespan of entries that have none of their own. */
  defaults: Lifespan = ETERNAL;
  /** How long an entry is kept after its deadline. */
  staleMillis = 0;
  staleCount = 0;
  earliest = new Float64Array(0);
  /** Hears of each read that renews idle time, just before it does. */
  onTouch: ((slot: number) => void) | undefined;
  /** Hears that the system's clock was set back, in the middle of some operation. */
  onSetBack: ((millis: number) => void) | undefined;
  /** A clock of the user's is taken as it is. */
  readonly #watch: ClockWatch | undefined;
  /** By how much it was set back in all. */
  #setBackMillis = 0;
  #liveMillis = Infinity;
  #idleMillis = Infinity;
  #created = new Float64Array(0);
  #accessed: Float64Array | undefined;
  #owners: Uint8Array | undefined;
  /** Three numbers for each slot: seconds to live, seconds to idle, and `expiresAt`. */
  #own = new Float64Array(0);
  #ownCount = 0;
  #notesEveryRead = false;

  constructor(
    readonly clock: Clock,
    private readonly onDeadline: () => void,
  ) {
    this.#watch = clock === systemClock ? new ClockWatch() : undefined;
  }

  tick(): number {
    const now = this.clock();
    if (now !== this.now) this.#advanceTo(now);
    return now;
  }

  /** Whether times can be compared with another machine's, as those of a user's clock or of fake timers cannot. */
  get isSystemTime(): boolean {
    return this.#watch !== undefined && isDateReal();
  }

  /** A time that does not go back with the system's clock. It is good only for comparing with itself. */
  steadyTime(): number {
    return this.tick() + this.#setBackMillis;
  }

  /** The milliseconds since a time that has just been read from an entry. */
  ageOf(time: number): number {
    const before = this.#setBackMillis;
    return this.steadyTime() - before - time;
  }

  setDefaults(defaults: Lifespan): void {
    const hadNoIdleLimit = this.#idleMillis === Infinity;
    this.defaults = defaults;
    this.#liveMillis = limitMillis(defaults.timeToLiveSeconds);
    this.#idleMillis = limitMillis(defaults.timeToIdleSeconds);
    if (hadNoIdleLimit && this.#idleMillis !== Infinity) this.#startIdlingNow();
    this.#updateAreLimited();
    this.earliest.fill(this.areLimited ? -Infinity : Infinity);
    if (this.areLimited && this.earliest.length > 0) this.onDeadline();
  }

  /** Begins a fresh lifetime. */
  start(slot: number, own: Lifespan | undefined, created: number, accessed: number): void {
    this.#created[slot] = created;
    if (own !== undefined) this.#setOwn(slot, own);
    else if (this.#ownCount !== 0) this.end(slot);
    if (this.#accessed !== undefined) this.#accessed[slot] = accessed;
    if (!this.areLimited) return;
    const deadline = this.deadline(slot);
    if (deadline < this.earliest[slot >> BLOCK_BITS]) {
      this.earliest[slot >> BLOCK_BITS] = deadline;
      this.onDeadline();
    }
  }

  end(slot: number): void {
    if (!this.#isOwn(slot)) return;
    if (this.#owners![slot] === Owner.StaleCopy) this.staleCount--;
    this.#owners![slot] = Owner.Cache;
    this.#ownCount--;
    this.#updateAreLimited();
  }

  /** From now on each read is counted, and gets the time of the last tick, whether or not anything expires. */
  noteEveryRead(): void {
    if (this.#notesEveryRead) return;
    this.#notesEveryRead = this.areReadsNoted = true;
    this.#accessed ??= this.#created.slice();
    this.history.countHitsFromNow();
  }

  /** Notes a read. */
  touch(slot: number): void {
    if (this.#accessed === undefined) return;
    if (this.onTouch !== undefined && this.#hasIdleLimit(slot)) this.onTouch(slot);
    this.#accessed[slot] = this.now;
    this.history.noteHit(slot);
  }

  /** Reads the clock if anything may expire, and notes a read. Returns false if the entry has expired. */
  renew(slot: number): boolean {
    if (this.areLimited && (this.tick() > this.deadline(slot) || this.isStale(slot))) return false;
    this.touch(slot);
    return true;
  }

  /** The last moment at which the entry is alive. */
  deadline(slot: number): number {
    if (this.#isOwn(slot)) {
      const own = this.#own;
      const live = this.#created[slot] + limitMillis(own[slot * 3]);
      return Math.min(live, this.accessed(slot) + limitMillis(own[slot * 3 + 1]), own[slot * 3 + 2]);
    }
    const live = this.#created[slot] + this.#liveMillis;
    return this.#idleMillis === Infinity ? live : Math.min(live, this.#accessed![slot] + this.#idleMillis);
  }

  /** As of the last tick. A stale copy has, even under a clock that has gone back. */
  hasExpired(slot: number): boolean {
    return this.areLimited && (this.now > this.deadline(slot) || this.isStale(slot));
  }

  isStale(slot: number): boolean {
    return this.staleCount !== 0 && this.#owners![slot] === Owner.StaleCopy;
  }

  /** For an entry that has expired. It is a stale copy until the slot is started again. */
  markStale(slot: number): void {
    this.#setOwn(slot, endedAt(this.own(slot), this.deadline(slot)));
    this.#owners![slot] = Owner.StaleCopy;
    this.staleCount++;
  }

  created(slot: number): number {
    return this.#created[slot];
  }

  accessed(slot: number): number {
    return (this.#accessed ?? this.#created)[slot];
  }

  own(slot: number): Lifespan | undefined {
    if (!this.#isOwn(slot)) return undefined;
    const own = this.#own;
    return { timeToLiveSeconds: own[slot * 3], timeToIdleSeconds: own[slot * 3 + 1], expiresAt: own[slot * 3 + 2] };
  }

  /** A capacity of 0 forgets every entry. */
  resize(capacity: number): void {
    const knownBlocks = this.earliest.length;
    this.earliest = resized(this.earliest, Math.ceil(capacity / 2 ** BLOCK_BITS)).fill(Infinity, knownBlocks);
    this.#created = resized(this.#created, capacity);
    this.history.resize(capacity);
    if (this.#accessed !== undefined) this.#accessed = resized(this.#accessed, capacity);
    if (this.#owners === undefined) return;
    this.#owners = resized(this.#owners, capacity);
    this.#own = resized(this.#own, capacity * 3);
    if (capacity === 0) this.#ownCount = this.staleCount = 0;
    this.#updateAreLimited();
  }

  /** Runs at most once in a millisecond, so a busy cache does not pay for the second clock. */
  #advanceTo(now: number): void {
    this.now = now;
    const millis = this.#watch?.stepBack(now) ?? 0;
    if (millis === 0) return;
    this.#setBackMillis += millis;
    for (const times of [this.#created, this.#accessed ?? [], this.earliest]) {
      for (let at = 0; at < times.length; at++) times[at] -= millis;
    }
    for (let at = 0; at < this.#own.length; at += 3) if (this.#own[at] === POLICY_MARK) this.#own[at + 2] -= millis;
    this.onSetBack?.(millis);
  }

  #isOwn(slot: number): boolean {
    return this.#ownCount !== 0 && this.#owners![slot] !== Owner.Cache;
  }

  #hasIdleLimit(slot: number): boolean {
    return this.#isOwn(slot) ? this.#own[slot * 3 + 1] !== 0 : this.#idleMillis !== Infinity;
  }

  #setOwn(slot: number, own: Lifespan): void {
    if (this.#owners === undefined) {
      this.#owners = new Uint8Array(this.#created.length);
      this.#own = new Float64Array(this.#created.length * 3);
    }
    if (own.timeToIdleSeconds !== 0) this.#accessed ??= this.#created.slice();
    if (this.#owners[slot] === Owner.Cache) this.#ownCount++;
    else if (this.#owners[slot] === Owner.StaleCopy) this.staleCount--;
    this.#owners[slot] = Owner.Entry;
    this.#own[slot * 3] = own.timeToLiveSeconds;
    this.#own[slot * 3 + 1] = own.timeToIdleSeconds;
    this.#own[slot * 3 + 2] = own.expiresAt;
    this.areLimited = this.areReadsNoted = true;
  }

  /** Reads were not being noted, so nobody knows how long entries have been idle. */
  #startIdlingNow(): void {
    const accessed = (this.#accessed ??= this.#created.slice());
    const now = this.tick();
    for (let slot = 0; slot < accessed.length; slot++) if (!this.#isOwn(slot)) accessed[slot] = now;
  }

  #updateAreLimited(): void {
    this.areLimited = this.#ownCount !== 0 || this.#liveMillis !== Infinity || this.#idleMillis !== Infinity;
    this.areReadsNoted = this.areLimited || this.#notesEveryRead;
  }
}

/** Whether an entry is of no use even as a stale copy, as of the last tick. */
export function isDead(lifetimes: Lifetimes, slot: number): boolean {
  return lifetimes.areLimited && lifetimes.now > lifetimes.deadline(slot) + lifetimes.staleMillis;
}
