import timers from 'node:timers';
import { withoutCaller } from '../../core/async-context';
import { BackgroundTask, startSlice } from '../../core/clock';
import { CacheException, messageOf } from '../../core/errors';
import { unlessFake } from '../../core/fake-timers';
import { historyOf } from '../../core/history';
import type { KeyId } from '../../core/keys';
import { notAheadOf, type Timing } from '../../core/lifespan';
import type { Log } from '../../core/logger';
import { NONE } from '../columns';
import { firstAtExit } from '../disk/at-exit';
import { EVERYTHING, ofKey, ofTag } from '../disk/invalidations';
import { type EntryTable, Place } from '../entry-table';
import type { CallbackQueue } from '../callback-queue';
import type { Lifetimes } from '../lifetimes';
import { type RecordMetadata, encodeMetadata } from '../log/record-metadata';
import type { DurableLog } from '../log/durable-log';
import type { ValidRecord } from '../log/record-reader';
import { MAX_METADATA_BYTES, RECORD_HEAD } from '../log/record';
import type { SlotList } from '../slot-list';
import { SlotSet } from '../slot-set';
import type { TagIndex } from '../tag-index';
import { InheritedEntries } from './inherited-entries';
import { SerializedTier } from './tier';

/** What the persistent tier needs of its store. */
export interface PersistentStore {
  readonly table: EntryTable;
  readonly lifetimes: Lifetimes;
  readonly tags: TagIndex;
  readonly log: Log;
  readonly callbacks: CallbackQueue;
  remove(slot: number): void;
  evict(slot: number): void;
  clear(): void;
  /** Gives the tier another chance to write an entry that is above it. */
  persist(slot: number): void;
  /** Has the tier write an entry again, in place of its record. */
  rewriteRecord(slot: number): void;
}

const SHORTEST_PAUSE_MILLIS = 500;
/** Noting a read costs a write, so the pause grows with their number, to keep them to a few per cent of the time. */
const PAUSE_MILLIS_PER_READ = 0.1;
/** How often the files are looked for: by an idle cache, and by one that is being changed. */
const IDLE_CHECK_MILLIS = 1000;
const BUSY_CHECK_MILLIS = 100;
/** Taken before a test can fake them: running all fake timers would never end. */
const { setInterval, clearInterval } = timers;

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
  readonly #extended = new SlotSet();
  readonly #deferredWrites = new BackgroundTask(() => this.#runDeferredWrites(startSlice()));
  #readsNoted = 0;
  #pauseMillis = SHORTEST_PAUSE_MILLIS;
  #cancelExitTask: (() => void) | undefined;
  #isExiting = false;
  #checks: NodeJS.Timeout | undefined;
  #checkedAt = 0;
  /** Undefined unless a guest is running beside entries from an earlier run. */
  #inherited: InheritedEntries | undefined;

  constructor(
    log: DurableLog,
    private readonly store: PersistentStore,
    order: SlotList,
  ) {
    super(Place.Disk, log, order);
    log.onUnreadable = (slot) => {
      if (store.table.places[slot] !== Place.Disk) this.replaceRecordLater(slot);
    };
    store.lifetimes.onTouch = (slot) => this.noteRead(slot);
  }

  /** Fills an empty store from the files. Values stay on disk until they are read. */
  recover(): void {
    const { table, lifetimes, tags, log } = this.store;
    const now = lifetimes.tick();
    const slotFor = ({ metadata, accessed }: ValidRecord): number => {
      let slot = table.find(metadata.id);
      if (slot === NONE) slot = table.allocate(metadata.id);
      else this.order.unlink(slot);
      table.places[slot] = Place.Disk;
      this.order.append(slot);
      const { own, created } = metadata;
      if (created <= now && accessed <= now) lifetimes.start(slot, own, created, accessed);
      else this.#startFromTheFuture(slot, { own, created, accessed }, now);
      tags.set(slot, metadata.tags);
      if (metadata.version !== undefined || !lifetimes.history.isEmpty)
        lifetimes.history.set(slot, historyOf(metadata.version));
      return slot;
    };
    const expect = (records: readonly ValidRecord[]): void =>
      table.prefetch(records.map(({ metadata }) => metadata.id));
    const faults = this.log.recover({
      reserve: (needed, expected) => table.reserve(needed, expected),
      expect,
      slotFor,
      remove: (slot) => this.store.remove(slot),
    });
    if (faults.length > 0) {
      const some = faults.slice(0, 5).join('; ') + (faults.length > 5 ? `; and ${faults.length - 5} more` : '');
      log.warn(`Its files were damaged (${some}). ${table.size} entries are sound, and any others are dropped.`);
    }
    this.#cancelExitTask = firstAtExit(() => {
      this.#isExiting = true;
      this.#finish();
    });
    if (table.size > 0) this.#inherited = new InheritedEntries(this.log.followJournals(), this.store);
    this.#followGuests();
    const check = (): void => {
      this.#checkFiles();
      this.#followGuests();
      this.store.callbacks.deliver();
    };
    this.#checks = withoutCaller(() => unlessFake(setInterval(check, IDLE_CHECK_MILLIS).unref()));
  }

  /** Comes before a write or removal of the key, whether or not the store has it. Like the next three, it may drop entries. */
  beforeChange(id: KeyId): void {
    this.#checkFilesIfDue();
    if (this.log.needsJournal) this.log.invalidate(ofKey(id));
  }

  beforeRemoveByTag(tag: string): void {
    this.#checkFilesIfDue();
    if (this.log.needsJournal) this.log.invalidate(ofTag(tag));
  }

  beforeRemoveAll(): void {
    this.#checkFiles();
    if (this.log.needsJournal) this.log.invalidate(EVERYTHING);
  }

  /** An entry that has come up to the heap is left to the timer, so that a hit makes no call of the system. */
  beforeRead(id: KeyId): void {
    if (this.#inherited === undefined) return;
    const { table } = this.store;
    const slot = table.find(id);
    if (this.#inherited.has(slot) && table.places[slot] > Place.Heap) this.#followGuests();
  }

  /**
   * Records a write, before the rest of the store knows of it. `value` is undefined if it cannot be serialized.
   * @throws CacheException if writes are synchronous and this one failed. Nothing has changed then.
   */
  record(slot: number, value: Buffer | undefined, metadata: RecordMetadata): void {
    this.#inherited?.delete(slot);
    const head = encodeMetadata(metadata);
    const violation = value && this.#sizeViolation(value, head);
    if (violation !== undefined && this.log.isSynchronous)
      throw new CacheException(`The entry was refused: ${violation}.`);
    if (violation !== undefined)
      this.store.log.warnOnce('entrySize', `An entry will not survive a restart: ${violation}.`);
    if (value === undefined || violation !== undefined) return this.removeRecord(slot);
    if (this.log.write(slot, value, head)) return this.log.flushAndCompactIfDue(value.length);
    if (this.log.isSynchronous) throw this.#failure();
    this.#defer(this.#unwritten, slot);
  }

  /** The entry has left the cache. */
  removeRecord(slot: number): void {
    if (!this.log.has(slot)) return;
    // After a kill in the middle of an overwrite, the record before this one may still be live there.
    if (this.log.hasUnreadSegments) this.log.invalidate(ofKey(this.store.table.ids[slot]!));
    this.log.release(slot);
  }

  /** Gives up the record of an entry that is above this tier, and writes another when the disk allows. */
  replaceRecordLater(slot: number): void {
    this.removeRecord(slot);
    this.#defer(this.#unwritten, slot);
  }

  /** Ends a change. @throws CacheException if writes are synchronous and it may not have reached the disk. */
  commit(): void {
    if (this.#isExiting) this.flush();
    if (!this.log.commit() && this.log.isSynchronous) throw this.#failure();
  }

  noteRead(slot: number): void {
    this.#defer(this.#read, slot);
  }

  noteLaterDeadline(slot: number): void {
    this.#defer(this.#extended, slot);
  }

  flush(): void {
    this.#checkFiles();
    this.#runDeferredWrites(() => false);
    this.log.flush();
    // Emptying a file that is gone finds the entries that only the heap still has.
    if (this.#unwritten.size === 0) return;
    this.#runDeferredWrites(() => false);
    this.log.flush();
  }

  override tryWrite(slot: number, value: Buffer): boolean {
    const { table, lifetimes, tags } = this.store;
    const [created, own, version] = [lifetimes.created(slot), lifetimes.own(slot), lifetimes.history.version(slot)];
    const head = encodeMetadata({ id: table.ids[slot]!, created, own, tags: tags.of(slot), version });
    if (this.#sizeViolation(value, head) !== undefined) return false;
    const isWritten = this.log.write(slot, value, head);
    if (!isWritten) this.#defer(this.#unwritten, slot);
    else if (lifetimes.accessed(slot) !== created) this.noteRead(slot);
    return isWritten;
  }

  override remove(slot: number): void {
    this.order.unlink(slot);
  }

  override clear(): void {
    this.#unwritten.clear();
    this.#read.clear();
    this.#extended.clear();
    this.#inherited = undefined;
    this.#deferredWrites.cancel();
    super.clear();
  }

  override close(): void {
    this.#cancelExitTask?.();
    clearInterval(this.#checks);
    this.#finish();
    this.log.close();
  }

  #startFromTheFuture(slot: number, stored: Timing, now: number): void {
    const { lifetimes } = this.store;
    const { own, created, accessed } = notAheadOf(now, stored);
    lifetimes.start(slot, own, created, accessed);
    // Or each restart would begin its lifetime again.
    const isMoved = created !== stored.created || accessed !== stored.accessed;
    if (isMoved && lifetimes.deadline(slot) !== Infinity) this.#defer(this.#extended, slot);
  }

  #checkFilesIfDue(): void {
    if (this.log.isSynchronous || Math.abs(performance.now() - this.#checkedAt) >= BUSY_CHECK_MILLIS)
      this.#checkFiles();
  }

  #checkFiles(): void {
    this.#checkedAt = performance.now();
    if (!this.log.checkFiles()) this.store.clear();
  }

  #followGuests(): void {
    try {
      this.#inherited?.dropChanged();
      if (this.#inherited?.hasGuests === false) this.#inherited = undefined;
    } catch (error) {
      this.store.log.warnOnce('guests', `Another manager's changes cannot be read for now: ${messageOf(error)}.`);
    }
  }

  #finish(): void {
    this.flush();
    this.#deferredWrites.cancel();
    if (!this.log.hasPendingRetries) return;
    const remedy =
      'Delete its .data folder in the disk store before the next start, or values that were removed or replaced may return';
    this.store.log.warn(`Its files could not be brought up to date. ${remedy}.`);
  }

  #sizeViolation(value: Buffer, head: Buffer): string | undefined {
    if (head.length > MAX_METADATA_BYTES) return 'its key and tags are larger than 16 MB';
    const length = RECORD_HEAD + head.length + value.length;
    return length > this.maxBytes ? `its ${length} bytes are more than maxBytesLocalDisk allows` : undefined;
  }

  #failure(): CacheException {
    const cause = this.log.lastError;
    return new CacheException(`The change could not be written to disk: ${messageOf(cause)}.`, { cause });
  }

  #defer(work: SlotSet, slot: number): void {
    if (work.add(slot)) this.#deferredWrites.schedule(this.#pauseMillis);
  }

  #runDeferredWrites(isTimeUp: () => boolean): void {
    const { table, lifetimes } = this.store;
    for (let before = this.#unwritten.size; before > 0; before = this.#unwritten.size) {
      const slot = this.#unwritten.take();
      if (table.ids[slot] !== undefined && !this.log.has(slot)) this.store.persist(slot);
      // It is back in the set: the disk is still failing.
      if (this.#unwritten.size >= before) break;
      if (isTimeUp()) return this.#continueSoon();
    }
    for (let before = this.#extended.size; before > 0; before = this.#extended.size) {
      this.store.rewriteRecord(this.#extended.take());
      if (this.#extended.size >= before) break;
      this.#readsNoted++;
      if (isTimeUp()) return this.#continueSoon();
    }
    for (let slot = this.#read.take(); slot !== NONE; slot = this.#read.take()) {
      if (this.log.has(slot)) this.log.writeAccessStamp(slot, lifetimes.accessed(slot) - lifetimes.created(slot));
      if (++this.#readsNoted % 64 === 0 && isTimeUp()) return this.#continueSoon();
    }
    this.#pauseMillis = SHORTEST_PAUSE_MILLIS + this.#readsNoted * PAUSE_MILLIS_PER_READ;
    this.#readsNoted = 0;
  }

  #continueSoon(): void {
    this.#deferredWrites.cancel();
    this.#deferredWrites.schedule(0);
  }
}
