import { BackgroundTask, startSlice } from '../../core/clock';
import { CacheException, messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import { NONE } from '../columns';
import { firstAtExit } from '../disk/at-exit';
import { type EntryTable, Place } from '../entry-table';
import type { Lifetimes } from '../lifetimes';
import { type Description, encodeDescription } from '../log/description';
import type { DurableLog } from '../log/durable-log';
import { MOST_DESCRIPTION_BYTES, RECORD_HEAD } from '../log/record';
import { SlotList } from '../slot-list';
import { SlotSet } from '../slot-set';
import type { TagIndex } from '../tag-index';
import { SerializedTier } from './tier';

/** What the persistent tier needs of its store. */
export interface Persisted {
  readonly table: EntryTable;
  readonly lifetimes: Lifetimes;
  readonly tags: TagIndex;
  readonly log: Log;
  /** Gives the tier another chance to `take` an entry that is above it. */
  persist(slot: number): void;
  /** Has the tier `take` an entry again, in place of its record. */
  rerecord(slot: number): void;
}

const SHORTEST_PAUSE_MILLIS = 500;
/** Noting a read costs a write, so the pause grows with their number, to keep them to a few per cent of the time. */
const PAUSE_MILLIS_PER_READ = 0.1;

/**
 * A disk tier that has a record of every entry, whichever tier it is served from. So its limits are those of the whole
 * cache, and an entry leaves the heap without being written again.
 */
export class PersistentTier extends SerializedTier<DurableLog> {
  /** Entries that the disk failed to take. */
  readonly #unwritten = new SlotSet();
  /** Entries with a time to idle that were read since their record last said so. */
  readonly #read = new SlotSet();
  /** Entries whose records have an earlier deadline than they do. */
  readonly #prolonged = new SlotSet();
  readonly #catchingUp = new BackgroundTask(() => this.#catchUp(startSlice()));
  #readsNoted = 0;
  #pauseMillis = SHORTEST_PAUSE_MILLIS;
  #callOffExit: (() => void) | undefined;
  #isExiting = false;

  constructor(
    log: DurableLog,
    private readonly store: Persisted,
  ) {
    super(Place.Disk, log, new SlotList(store.table));
    log.onUnreadable = (slot) => {
      if (store.table.places[slot] === Place.Disk) return;
      log.release(slot);
      this.#postpone(this.#unwritten, slot);
    };
    store.lifetimes.onTouch = (slot) => this.noteRead(slot);
  }

  /** Fills an empty store from the files. Values stay on disk until they are read. */
  recover(): void {
    const { table, lifetimes, tags, log } = this.store;
    const faults = this.log.recover(({ description, accessed }) => {
      let slot = table.find(description.id);
      if (slot === NONE) slot = table.allocate(description.id);
      else this.order.unlink(slot);
      table.places[slot] = Place.Disk;
      this.order.append(slot);
      lifetimes.start(slot, description.own, description.created, accessed);
      tags.set(slot, description.tags);
      return slot;
    });
    if (faults.length > 0) {
      const some = faults.slice(0, 5).join('; ') + (faults.length > 5 ? `; and ${faults.length - 5} more` : '');
      log.warn(`Its files were damaged (${some}). ${table.size} entries are sound, and any others are dropped.`);
    }
    this.#callOffExit = firstAtExit(() => {
      this.#isExiting = true;
      this.#finish();
    });
  }

  /**
   * Records a write, before the rest of the store knows of it. `value` is undefined if it cannot be serialized.
   * @throws CacheException if writes are synchronous and this one failed. Nothing has changed then.
   */
  record(slot: number, value: Buffer | undefined, description: Description): void {
    const head = encodeDescription(description);
    const misfit = value && this.#misfit(value, head);
    if (misfit !== undefined && this.log.isSynchronous) throw new CacheException(`The entry was refused: ${misfit}.`);
    if (misfit !== undefined) this.store.log.warnOnce('misfit', `An entry will not survive a restart: ${misfit}.`);
    if (value === undefined || misfit !== undefined) return this.forget(slot);
    if (this.log.write(slot, value, head)) return this.log.keepPace(value.length);
    if (this.log.isSynchronous) throw this.#failure();
    this.#postpone(this.#unwritten, slot);
  }

  /** The entry has left the cache. */
  forget(slot: number): void {
    if (this.log.has(slot)) this.log.release(slot);
  }

  /** Ends a change. @throws CacheException if writes are synchronous and it may not have reached the disk. */
  commit(): void {
    if (this.#isExiting) this.flush();
    if (!this.log.commit() && this.log.isSynchronous) throw this.#failure();
  }

  noteRead(slot: number): void {
    this.#postpone(this.#read, slot);
  }

  noteLaterDeadline(slot: number): void {
    this.#postpone(this.#prolonged, slot);
  }

  flush(): void {
    this.#catchUp(() => false);
    this.log.flush();
  }

  override take(slot: number, value: Buffer): boolean {
    const { table, lifetimes, tags } = this.store;
    const [created, own] = [lifetimes.created(slot), lifetimes.own(slot)];
    const head = encodeDescription({ id: table.ids[slot]!, created, own, tags: tags.of(slot) });
    if (this.#misfit(value, head) !== undefined) return false;
    const isWritten = this.log.write(slot, value, head);
    if (!isWritten) this.#postpone(this.#unwritten, slot);
    else if (lifetimes.accessed(slot) !== created) this.noteRead(slot);
    return isWritten;
  }

  override vacate(slot: number): void {
    this.order.unlink(slot);
  }

  override clear(): void {
    this.#unwritten.clear();
    this.#read.clear();
    this.#prolonged.clear();
    this.#catchingUp.cancel();
    super.clear();
  }

  override close(): void {
    this.#callOffExit?.();
    this.#finish();
    this.log.close();
  }

  #finish(): void {
    this.flush();
    this.#catchingUp.cancel();
    if (!this.log.isInDebt) return;
    const remedy = 'Delete its folder before the next start, or values that were removed or replaced may return';
    this.store.log.warn(`Its files could not be brought up to date. ${remedy}.`);
  }

  #misfit(value: Buffer, head: Buffer): string | undefined {
    if (head.length > MOST_DESCRIPTION_BYTES) return 'its key and tags are larger than 16 MB';
    const length = RECORD_HEAD + head.length + value.length;
    return length > this.mostBytes ? `its ${length} bytes are more than maxBytesLocalDisk allows` : undefined;
  }

  #failure(): CacheException {
    const cause = this.log.lastError;
    return new CacheException(`The change could not be written to disk: ${messageOf(cause)}.`, { cause });
  }

  #postpone(work: SlotSet, slot: number): void {
    if (work.add(slot)) this.#catchingUp.schedule(this.#pauseMillis);
  }

  #catchUp(isTimeUp: () => boolean): void {
    const { table, lifetimes } = this.store;
    for (let before = this.#unwritten.size; before > 0; before = this.#unwritten.size) {
      const slot = this.#unwritten.take();
      if (table.ids[slot] !== undefined && !this.log.has(slot)) this.store.persist(slot);
      // It is back in the set: the disk is still failing.
      if (this.#unwritten.size >= before) break;
      if (isTimeUp()) return this.#continueSoon();
    }
    for (let slot = this.#prolonged.take(); slot !== NONE; slot = this.#prolonged.take()) {
      this.store.rerecord(slot);
      this.#readsNoted++;
      if (isTimeUp()) return this.#continueSoon();
    }
    for (let slot = this.#read.take(); slot !== NONE; slot = this.#read.take()) {
      if (this.log.has(slot)) this.log.stamp(slot, lifetimes.accessed(slot) - lifetimes.created(slot));
      if (++this.#readsNoted % 64 === 0 && isTimeUp()) return this.#continueSoon();
    }
    this.#pauseMillis = SHORTEST_PAUSE_MILLIS + this.#readsNoted * PAUSE_MILLIS_PER_READ;
    this.#readsNoted = 0;
  }

  #continueSoon(): void {
    this.#catchingUp.cancel();
    this.#catchingUp.schedule(0);
  }
}
