import { HEADER_BYTES } from '../disk/file-header';
import type { PersistentFolder } from '../disk/persistent-folder';
import type { SegmentFile } from '../disk/segment-file';
import type { FoundSegment } from '../disk/folder-scan';
import { EVERYTHING, type Invalidation } from '../disk/invalidations';
import type { JournalFollower } from '../disk/journal-follower';
import type { StaleRecords } from '../disk/stale-records';
import { isTransient, withRetries } from '../disk/transient-errors';
import { RetryQueue } from './retry-queue';
import { DEAD_MARK, Field, encodeAccessStamp } from './record';
import { RecordReader, type ValidRecord } from './record-reader';
import { Segment } from './segment';
import { COMPACTION_STEP_BYTES, LARGEST_SEGMENT, SegmentLog } from './segment-log';

type FileSegment = Segment<SegmentFile>;

/** Where a slot's record is, and where it was if compaction has moved it and not yet deleted the old segment. */
interface RecordLocation {
  readonly segment: FileSegment | undefined;
  readonly offset: number;
  readonly length: number;
  readonly offsetInVictim: number | undefined;
}

/** How recovery fills a store. */
export interface RecoveryTarget {
  /** Unless there is room for `needed` entries, makes room for `expected`, so that the tables grow in few steps. */
  reserve(needed: number, expected: number): void;
  /** Hears which records come next, so that it can get ready for all of them at once. */
  expect(records: readonly ValidRecord[]): void;
  slotFor(record: ValidRecord): number;
  /** Takes a slot back, which has no record by then. */
  remove(slot: number): void;
}

/** A caller that never yields to the timer still has its writes go out after this long. */
const LONGEST_SPOOLING_MILLIS = 200;
/** Every run begins a segment of its own. Past this many short ones, they are merged. */
const MAX_SHORT_SEGMENTS = 16;
const MOST_GROWTH_AT_ONCE = 6;
const RECORDS_AT_ONCE = 128;

/**
 * A log whose files are read again by the next process.
 *
 * There are no tombstones. A record that is replaced or removed is marked dead in place, by overwriting its marker. So a
 * key has one live record in the files, and losing any part of them can lose a value but never uncover an older one.
 *
 * The spool is written before every dead mark, so the files always show a state that existed. A replacement is written
 * before the old record is marked dead; if the process dies between the two, the later record wins. If the mark cannot be
 * written, the whole file is unlinked, and its other records are written again. If that fails too, the mark is retried.
 *
 * Records in files that this log has not read cannot be marked: those of another owner, and those that a transient error
 * kept from recovery. So then each change goes into a journal first, and the next recovery does the marking.
 */
export class DurableLog extends SegmentLog<SegmentFile> {
  readonly #retries = new RetryQueue((action) => this.attempt(action));
  readonly #offsetsInVictim = new Map<number, number>();
  readonly #unsynced = new Set<SegmentFile>();
  #isFolderUnsynced = false;
  /** `unread`: the folder could not be opened, and its files go `stale` with the first change, unless they are `deleted`. */
  #state: 'unread' | 'stale' | 'deleted' | 'open' = 'unread';
  /** A write that failed may have put this much of the head segment into its file all the same. */
  #failedWriteEnd = 0;
  #spooledSince = 0;
  /** Whether it was a transient error that left the folder unread, so that its files are worth keeping. */
  #keepsUnreadFiles = false;
  /** Segments that are left for the next recovery, with their sizes. */
  readonly #unread = new Map<SegmentFile, number>();
  /** Whether recovery found that another manager had changed the cache since the files were last written. */
  wasChangedByGuests = false;
  /** Hears of a record that compaction could not read, and that will be gone with its segment. */
  onUnreadable: ((slot: number) => void) | undefined;

  /** With `isSynchronous`, what `write` and `commit` report as done has reached the disk itself. */
  constructor(
    private readonly folder: PersistentFolder,
    spoolLimit: number,
    readonly isSynchronous: boolean,
    onFailure: (error: unknown) => void,
  ) {
    super(folder, spoolLimit, onFailure);
  }

  /** Whether the files may still hold a value that was removed or replaced. */
  get hasPendingRetries(): boolean {
    return !this.#retries.isEmpty || this.folder.journal.hasPending;
  }

  /** Whether changes have to go through `invalidate`. */
  get needsJournal(): boolean {
    return this.#state === 'open' ? this.folder.isPrivate || this.hasUnreadSegments : this.#state !== 'deleted';
  }

  get hasUnreadSegments(): boolean {
    return this.#unread.size > 0;
  }

  /** Reads the files, oldest record first. Returns what was found wrong. */
  recover(target: RecoveryTarget): string[] {
    let faults: string[] = [];
    this.attempt(() => {
      const [contents, stale] = withRetries(() => [this.folder.open(), this.folder.takeJournals()] as const);
      this.#state = 'open';
      this.lastNumber = contents.lastNumber;
      this.wasChangedByGuests = stale?.hasJournals === true;
      faults = contents.missing.map((name) => `${name} is missing`);
      if (contents.lacksManifest) faults.push('the manifest is missing or damaged');
      const allBytes = contents.segments.reduce((sum, { size }) => sum + size, 0);
      const damaged = contents.segments.flatMap((found) => {
        // At the rate so far, though the later records may be much larger.
        const expected = Math.min((this.count * allBytes) / this.totalBytes, this.count * MOST_GROWTH_AT_ONCE);
        if (this.count > 0)
          target.reserve(this.count + found.size * (this.count / this.totalBytes), Math.ceil(expected));
        if (!stale?.coversSegment(found.number)) return this.#load(found, stale, target) ?? [];
        contents.orphans.push(found.file);
        return [];
      });
      if (this.hasUnreadSegments) this.folder.journal.limitTo(this.lastNumber);
      faults.push(...damaged.map(({ number }) => `segment ${number} is torn or damaged`));
      this.#repairAfterRecovery(damaged);
      for (const file of contents.orphans) this.#destroy(file);
      if (!stale?.hasJournals || this.hasUnreadSegments || !this.#retries.isEmpty) return;
      if (!this.isSynchronous || this.#sync()) withRetries(() => stale.removeJournals());
    });
    this.#keepsUnreadFiles = this.#state === 'unread' && isTransient(this.lastError);
    return faults;
  }

  followJournals(): JournalFollower {
    return this.folder.followJournals();
  }

  /** Comes before a change, if the log `needsJournal`. */
  invalidate(invalidation: Invalidation): void {
    this.folder.journal.add(invalidation);
    this.#flushJournal();
  }

  /**
   * Makes good what a cleaner of temporary files has removed. Returns false if another manager has used the files. The log
   * has then let go of them and is empty, and its store has to be emptied too.
   */
  checkFiles(): boolean {
    let isOurs = true;
    if (this.#state === 'open') this.attempt(() => (isOurs = this.#restoreFiles()));
    this.#flushJournal();
    return isOurs;
  }

  /**
   * Gives the slot a record in place of any that it has. Returns false if the new one could not be kept: the slot then
   * has none or, if the log is synchronous, the one that it had.
   */
  write(slot: number, value: Buffer, metadata: Buffer): boolean {
    const old = this.has(slot) ? this.#detach(slot) : undefined;
    if (this.spool.length === 0) this.#spooledSince = performance.now();
    let isWritten = this.append(slot, value, metadata);
    if (this.isSynchronous && !(isWritten &&= this.writeSpool() && this.#sync())) {
      if (this.has(slot)) this.#markDead(this.#detach(slot));
      if (old !== undefined) this.#reattach(slot, old);
      return false;
    }
    if (old !== undefined) {
      this.writeSpool();
      this.#markDead(old);
      this.reclaimSpace(old.segment);
    } else if (performance.now() - this.#spooledSince > LONGEST_SPOOLING_MILLIS) this.writeSpool();
    return isWritten;
  }

  override release(slot: number): void {
    const old = this.#detach(slot);
    this.writeSpool();
    this.#markDead(old);
    this.reclaimSpace(old.segment);
  }

  /** Notes in the slot's record how long after it was put the entry was last read. */
  writeAccessStamp(slot: number, readAfterMillis: number): void {
    const segment = this.segments.get(this.index.segments[slot]);
    if (segment === undefined) return;
    const offset = this.index.offsets[slot];
    const spooled = this.spoolOffset(segment, offset);
    if (spooled >= 0) this.spool.bytes.set(encodeAccessStamp(readAfterMillis), spooled + Field.AccessStamp);
    else this.attempt(() => segment.storage.write(offset + Field.AccessStamp, encodeAccessStamp(readAfterMillis)));
  }

  /** Ends a change. Returns whether no retry is pending and, if the log is synchronous, all dead marks are on the disk. */
  commit(): boolean {
    if (this.#state === 'unread') {
      this.#state = 'stale';
      this.#retryLater(() => {
        if (this.attempt(() => this.#openLate()) || this.#keepsUnreadFiles) return;
        const files = this.folder.segmentsIfUnowned();
        if (files === undefined) return;
        for (const file of files) this.#destroy(file);
        this.#state = 'deleted';
        this.folder.journal.discard();
      });
    }
    const isDrained = this.#retries.drain();
    return (!this.isSynchronous || this.#sync()) && isDrained && !this.folder.journal.hasPending;
  }

  /** Does all that waits, apart from ordinary compaction. */
  flush(): void {
    this.#retries.drain();
    this.#flushJournal();
    this.#emptyUrgentSegments();
    this.writeSpool();
    this.#writeManifest();
    if (this.isSynchronous) this.#sync();
  }

  override close(): void {
    this.flush();
    this.#letGo();
  }

  override clear(): void {
    const unread = [...this.#unread.keys()];
    this.#unread.clear();
    super.clear();
    for (const file of unread) this.#destroy(file);
    if (unread.length > 0) this.#writeManifest();
  }

  override writeSpool(): boolean {
    const { head, spool } = this;
    if (spool.length === 0) return true;
    const start = head!.size - spool.length;
    if (super.writeSpool()) {
      this.#noteUnsynced(head!.storage);
      return true;
    }
    if (!this.attempt(() => head!.storage.truncate(start))) this.#failedWriteEnd = head!.size;
    return false;
  }

  override move(slot: number): boolean {
    const [number, offset] = [this.index.segments[slot], this.index.offsets[slot]];
    const isDone = super.move(slot);
    if (this.index.segments[slot] !== number) this.#offsetsInVictim.set(slot, offset);
    else if (isDone) this.onUnreadable?.(slot);
    return isDone;
  }

  /** The victim is forgotten only once its file is gone: until then, each moved record has to be marked dead twice. */
  override retire(segment: FileSegment): boolean {
    if (!this.writeSpool() || (this.isSynchronous && !this.#sync())) return false;
    this.#writeManifest(segment);
    if (!this.attempt(() => segment.storage.unlink())) return false;
    this.#offsetsInVictim.clear();
    this.drop(segment);
    return true;
  }

  protected override startSegment(): void {
    this.#openLate();
    super.startSegment();
    this.totalBytes += this.head!.size = HEADER_BYTES;
    this.#failedWriteEnd = 0;
    this.#isFolderUnsynced = true;
    this.#writeManifest();
  }

  protected override reset(): void {
    super.reset();
    this.#offsetsInVictim.clear();
    this.#unsynced.clear();
  }

  /** The manifest comes first, so that a process that dies half-way leaves none of them in use. */
  protected override discard(segments: FileSegment[]): void {
    if (segments.some(({ storage }) => !storage.isUnlinked)) this.#writeManifest();
    for (const { storage } of segments) this.#destroy(storage);
    if (this.hasPendingRetries) this.scheduleMaintenance();
  }

  protected override maintenanceStep(): 'done' | 'more' | 'failed' {
    const isDrained = this.#retries.drain();
    const outcome = super.maintenanceStep();
    return isDrained ? outcome : 'failed';
  }

  /** Returns the segment if it is damaged. */
  #load(found: FoundSegment, stale: StaleRecords | undefined, target: RecoveryTarget): FileSegment | undefined {
    const segment = new Segment(found.number, found.salt, found.file);
    this.segments.set(segment.number, segment);
    this.totalBytes += segment.size = found.size;
    this.#noteUnsynced(found.file);
    // While the disk failed, the whole spool may have gathered behind a segment that was full.
    const lastStart = Math.max(found.listedSize, 2 * LARGEST_SEGMENT + this.spoolLimit);
    const reader = new RecordReader(found.file, found.salt, HEADER_BYTES, found.size, lastStart);
    const wasRead = this.attempt(() => {
      if (found.error !== undefined) throw found.error as Error;
      while (!reader.isAtEnd) {
        const records: ValidRecord[] = [];
        try {
          withRetries(() => readSome(reader, records));
        } finally {
          this.#index(segment, records, stale, target);
        }
      }
    });
    // A file that has lost its name can be read only for as long as it stays open.
    if (!found.file.isUnlinked) found.file.close();
    if (!wasRead && isTransient(this.lastError) && !found.file.isUnlinked)
      return void this.#leaveUnread(segment, target);
    return wasRead && found.looksIntact && reader.skippedBytes === 0 ? undefined : segment;
  }

  #index(segment: FileSegment, records: ValidRecord[], stale: StaleRecords | undefined, target: RecoveryTarget): void {
    target.expect(records);
    for (const record of records) {
      if (stale?.covers(segment.number, record.metadata)) {
        this.#markDeadAt(segment, record.offset);
        continue;
      }
      const slot = target.slotFor(record);
      if (this.has(slot)) this.#markDead(this.#detach(slot));
      this.addToIndex(slot, segment, record.offset, record.length);
    }
  }

  #leaveUnread(segment: FileSegment, target: RecoveryTarget): void {
    for (const slot of segment.slots) {
      if (this.lengthIn(segment, slot) === 0) continue;
      this.removeFromIndex(slot);
      target.remove(slot);
    }
    this.segments.delete(segment.number);
    this.totalBytes -= segment.size;
    this.#unsynced.delete(segment.storage);
    this.#unread.set(segment.storage, segment.size);
  }

  /** Returns false if they are no longer this log's. */
  #restoreFiles(): boolean {
    const named = [...this.segments.values()].filter(({ storage }) => !storage.isUnlinked);
    const files = [...this.#unread.keys(), ...named.map(({ storage }) => storage)];
    const { wasTakenOver, missing, lacksManifest } = this.folder.check(files);
    if (wasTakenOver) {
      this.#letGo();
      this.#state = 'unread';
      this.#keepsUnreadFiles = false;
      // The other manager may have read a record before this one gave it up.
      this.folder.journal.add(EVERYTHING);
      return false;
    }
    const lost = new Set(missing);
    for (const file of lost) this.#unread.delete(file);
    for (const segment of named.filter(({ storage }) => lost.has(storage))) {
      // The spool needs a file to go to, from where its records are moved like the others.
      if (segment === this.head && !segment.storage.isOpen) segment.storage.create(true);
      this.#unlinkAndRewrite(segment);
    }
    if (this.head?.storage.isUnlinked) this.seal(this.head);
    if (missing.length > 0 && this.isSynchronous) this.flush();
    else if (missing.length > 0 || lacksManifest) this.#writeManifest();
    return true;
  }

  /** Forgets the files, and leaves them as they are. */
  #letGo(): void {
    for (const { storage } of this.segments.values()) storage.close();
    this.reset();
    this.#unread.clear();
    this.#retries.clear();
    this.folder.close();
  }

  #flushJournal(): void {
    this.attempt(() => this.folder.journal.flush());
  }

  /** What was skipped this time might be read the next, and by then be stale. So a damaged file does not stay. */
  #repairAfterRecovery(damaged: FileSegment[]): void {
    for (const segment of damaged) this.compactor.urgent.add(segment);
    this.#emptyUrgentSegments();
    for (const segment of damaged) {
      if (this.segments.has(segment.number) && !this.#unlinkAndRewrite(segment))
        this.#retryLater(() => segment.storage.unlink());
    }
    const short = [...this.segments.values()].filter(({ size }) => size < this.segmentBytes / 4);
    if (short.length > MAX_SHORT_SEGMENTS) for (const segment of short) this.compactor.urgent.add(segment);
    for (const segment of [...this.segments.values()]) this.reclaimSpace(segment);
    this.#isFolderUnsynced = true;
    this.#writeManifest();
  }

  #emptyUrgentSegments(): void {
    while (this.compactor.urgent.size > 0 && this.compactor.step(COMPACTION_STEP_BYTES));
  }

  /** The cache has run without these files. They are left for the next recovery, with a journal, or else deleted. */
  #openLate(): void {
    if (this.#state === 'open') return;
    const { segments, orphans, lastNumber } = this.folder.open();
    const kept = this.#keepsUnreadFiles ? segments : [];
    for (const file of [...segments.slice(kept.length).map((segment) => segment.file), ...orphans]) file.delete();
    for (const { file, size } of kept) this.#unread.set(file, size);
    const { journal, isPrivate } = this.folder;
    if (isPrivate && this.#state === 'deleted') journal.add(EVERYTHING);
    else if (!isPrivate && kept.length > 0) journal.limitTo(lastNumber);
    else if (!isPrivate) journal.discard();
    this.#flushJournal();
    this.lastNumber = lastNumber;
    this.#state = 'open';
    this.#isFolderUnsynced = true;
    this.#writeManifest();
  }

  #detach(slot: number): RecordLocation {
    const [offset, length] = [this.index.offsets[slot], this.index.lengths[slot]];
    const offsetInVictim = this.#offsetsInVictim.get(slot);
    this.#offsetsInVictim.delete(slot);
    return { segment: this.removeFromIndex(slot), offset, length, offsetInVictim };
  }

  #reattach(slot: number, { segment, offset, length, offsetInVictim }: RecordLocation): void {
    if (segment !== undefined) this.addToIndex(slot, segment, offset, length);
    if (offsetInVictim !== undefined) this.#offsetsInVictim.set(slot, offsetInVictim);
  }

  #markDead({ segment, offset, offsetInVictim }: RecordLocation): void {
    if (offsetInVictim !== undefined) this.#markDeadAt(this.compactor.victim!, offsetInVictim);
    if (segment !== undefined) this.#markDeadAt(segment, offset);
  }

  #markDeadAt(segment: FileSegment, offset: number): void {
    const spooled = this.spoolOffset(segment, offset);
    if (spooled >= 0) this.spool.bytes.set(DEAD_MARK, spooled);
    if (spooled >= 0 && offset >= this.#failedWriteEnd) return;
    const file = segment.storage;
    const writeDeadMark = (): void => {
      if (file.isUnlinked) return;
      file.write(offset, DEAD_MARK);
      this.#noteUnsynced(file);
    };
    // A synchronous log has promised to keep the file's other records, and can refuse the change instead.
    if (!this.attempt(writeDeadMark) && (this.isSynchronous || !this.#unlinkAndRewrite(segment)))
      this.#retryLater(writeDeadMark);
  }

  /** Takes a file out of the folder, and has its live records written again. */
  #unlinkAndRewrite(segment: FileSegment): boolean {
    if (!this.attempt(() => this.folder.withdraw(segment.storage))) return false;
    this.#unsynced.delete(segment.storage);
    this.compactor.urgent.add(segment);
    this.#isFolderUnsynced = true;
    this.scheduleMaintenance();
    return true;
  }

  /** Where a folder is read-only, a file that is open can still be emptied. */
  #destroy(file: SegmentFile): void {
    this.#unsynced.delete(file);
    this.#isFolderUnsynced = true;
    if (!this.attempt(() => file.unlink()) && !this.attempt(() => file.truncate(0)))
      this.#retryLater(() => file.unlink());
    file.close();
  }

  #retryLater(action: () => void): void {
    this.#retries.add(() => {
      action();
      this.#isFolderUnsynced = true;
    });
    this.scheduleMaintenance();
  }

  #writeManifest(without?: FileSegment): void {
    if (this.#state !== 'open') return;
    const lengths = [...this.segments.values()]
      .filter((segment) => segment !== without && !segment.storage.isUnlinked)
      .map((segment): [SegmentFile, number] => [
        segment.storage,
        segment.size - (segment === this.head ? this.spool.length : 0),
      ]);
    this.attempt(() => this.folder.writeManifest(this.lastNumber, [...this.#unread, ...lengths], this.isSynchronous));
  }

  #noteUnsynced(file: SegmentFile): void {
    if (this.isSynchronous) this.#unsynced.add(file);
  }

  #sync(): boolean {
    return this.attempt(() => {
      for (const file of this.#unsynced) {
        file.sync();
        this.#unsynced.delete(file);
      }
      if (this.#isFolderUnsynced) this.folder.sync();
      this.#isFolderUnsynced = false;
    });
  }
}

function readSome(reader: RecordReader, into: ValidRecord[]): void {
  while (into.length < RECORDS_AT_ONCE) {
    const record = reader.next();
    if (record === undefined) return;
    into.push(record);
  }
}
