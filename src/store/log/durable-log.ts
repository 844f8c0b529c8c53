import { HEADER_BYTES } from '../disk/file-header';
import type { PersistentFolder } from '../disk/persistent-folder';
import type { SegmentFile } from '../disk/segment-file';
import type { FoundSegment } from '../disk/folder-scan';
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

/** A caller that never yields to the timer still has its writes go out after this long. */
const LONGEST_SPOOLING_MILLIS = 200;
/** Every run begins a segment of its own. Past this many short ones, they are merged. */
const MAX_SHORT_SEGMENTS = 16;

/**
 * A log whose files are read again by the next process.
 *
 * There are no tombstones. A record that is replaced or removed is marked dead in place, by overwriting its marker. So a
 * key has one live record in the files, and losing any part of them can lose a value but never uncover an older one.
 *
 * The spool is written before every dead mark, so the files always show a state that existed. A replacement is written
 * before the old record is marked dead; if the process dies between the two, the later record wins. If the mark cannot be
 * written, the whole file is unlinked, and its other records are written again. If that fails too, the mark is retried.
 */
export class DurableLog extends SegmentLog<SegmentFile> {
  readonly #retries = new RetryQueue((action) => this.attempt(action));
  readonly #offsetsInVictim = new Map<number, number>();
  readonly #unsynced = new Set<SegmentFile>();
  #isFolderUnsynced = false;
  /** `unread`: the folder could not be opened, and its files go stale with the first change. */
  #state: 'unread' | 'stale' | 'open' = 'unread';
  /** A write that failed may have put this much of the head segment into its file all the same. */
  #failedWriteEnd = 0;
  #spooledSince = 0;
  /** The cause of the latest failure. */
  lastError: unknown;
  /** Hears of a record that compaction could not read, and that will be gone with its segment. */
  onUnreadable: ((slot: number) => void) | undefined;

  /** With `isSynchronous`, what `write` and `commit` report as done has reached the disk itself. */
  constructor(
    private readonly folder: PersistentFolder,
    spoolLimit: number,
    readonly isSynchronous: boolean,
    onFailure: (error: unknown) => void,
  ) {
    super(folder, spoolLimit, (error) => onFailure((this.lastError = error)));
  }

  /** Whether the files may still hold a value that was removed or replaced. */
  get hasPendingRetries(): boolean {
    return !this.#retries.isEmpty;
  }

  /** Reads the files, oldest record first. `slotFor` gives each its slot. Returns what was found wrong. */
  recover(slotFor: (record: ValidRecord) => number): string[] {
    let faults: string[] = [];
    this.attempt(() => {
      const contents = this.folder.open();
      this.#state = 'open';
      this.lastNumber = contents.lastNumber;
      faults = contents.missing.map((name) => `${name} is missing`);
      if (contents.lacksManifest) faults.push('the manifest is missing or damaged');
      const damaged = contents.segments.flatMap((found) => this.#load(found, slotFor) ?? []);
      faults.push(...damaged.map(({ number }) => `segment ${number} is torn or damaged`));
      this.#repairAfterRecovery(damaged);
      for (const file of contents.orphans) this.#destroy(file);
    });
    return faults;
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
        if (this.attempt(() => this.#discardIfStale())) return;
        for (const file of this.folder.segmentsIfUnowned()) this.#destroy(file);
      });
    }
    const isDrained = this.#retries.drain();
    return (!this.isSynchronous || this.#sync()) && isDrained;
  }

  /** Does all that waits, apart from ordinary compaction. */
  flush(): void {
    this.#retries.drain();
    this.#emptyUrgentSegments();
    this.writeSpool();
    this.#writeManifest();
    if (this.isSynchronous) this.#sync();
  }

  override close(): void {
    this.flush();
    for (const { storage } of this.segments.values()) storage.close();
    this.reset();
    this.#retries.clear();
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
    this.#discardIfStale();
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
  #load(found: FoundSegment, slotFor: (record: ValidRecord) => number): FileSegment | undefined {
    const segment = new Segment(found.number, found.salt, found.file);
    this.segments.set(segment.number, segment);
    this.totalBytes += segment.size = found.size;
    this.#noteUnsynced(found.file);
    // While the disk failed, the whole spool may have gathered behind a segment that was full.
    const lastStart = Math.max(found.listedSize, 2 * LARGEST_SEGMENT + this.spoolLimit);
    const reader = new RecordReader(found.file, found.salt, HEADER_BYTES, found.size, lastStart);
    const wasRead = this.attempt(() => {
      for (let record = reader.next(); record !== undefined; record = reader.next()) {
        const slot = slotFor(record);
        if (this.has(slot)) this.#markDead(this.#detach(slot));
        this.addToIndex(slot, segment, record.offset, record.length);
      }
    });
    found.file.close();
    return wasRead && found.looksIntact && reader.skippedBytes === 0 ? undefined : segment;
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

  /** The cache ran without these files, so nobody knows which of their values are still true. */
  #discardIfStale(): void {
    if (this.#state === 'open') return;
    const { segments, orphans, lastNumber } = this.folder.open();
    for (const file of [...segments.map((segment) => segment.file), ...orphans]) file.delete();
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

  /** Takes a file out of the folder while it is open, and has its live records written again. */
  #unlinkAndRewrite(segment: FileSegment): boolean {
    if (!this.attempt(() => segment.storage.unlink())) return false;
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
    this.attempt(() => this.folder.writeManifest(this.lastNumber, lengths, this.isSynchronous));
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
