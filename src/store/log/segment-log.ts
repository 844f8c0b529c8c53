import { crypto } from '../../core/crypto';
import { BackgroundTask, startSlice } from '../../core/clock';
import { codeOf } from '../../core/errors';
import { isTransient } from '../disk/transient-errors';
import { type CompactableLog, Compactor } from './compactor';
import { NO_METADATA, RECORD_HEAD, markerFor, valueIn, writeRecord } from './record';
import { RecordIndex } from './record-index';
import { type Medium, Segment, type SegmentStorage } from './segment';
import { Spool } from './spool';

/** A segment is about an eighth of the live data, so that emptying one is a small step at any size. */
const SMALLEST_SEGMENT = 16 * 1024;
export const LARGEST_SEGMENT = 8 * 1024 * 1024;
/** Larger writes are no faster, and hold the event loop for longer. */
const BATCH_BYTES = 256 * 1024;
export const COMPACTION_STEP_BYTES = 128 * 1024;
const MAINTENANCE_DELAY_MILLIS = 100;
const RETRY_DELAY_MILLIS = 1000;
/** A bad sector gives the same EIO as a hiccup. Compaction waits so long for a record before it takes it for lost. */
const LONGEST_READ_FAILURE_MILLIS = 10 * 60_000;

/** Records are read into this, unless they are larger. Reads are synchronous, so all logs can share it. */
let scratch: Buffer | undefined;

/**
 * An append-only log of checksummed records, one for each slot that it holds, kept in segments on some medium.
 *
 * New records gather in the spool, which is the unwritten end of the head segment. While the medium fails, the spool
 * grows to its limit and is read from like the rest; past that, `append` refuses. Nothing here throws: a failure is
 * reported, and costs at most the records concerned.
 */
export class SegmentLog<Storage extends SegmentStorage = SegmentStorage> implements CompactableLog<Segment<Storage>> {
  readonly segments = new Map<number, Segment<Storage>>();
  count = 0;
  liveBytes = 0;
  totalBytes = 0;
  /** The cause of the latest failure. */
  lastError: unknown;
  /** Hears of each change in `liveBytes`. */
  onGrowth: ((bytes: number) => void) | undefined;
  protected index = new RecordIndex();
  protected head: Segment<Storage> | undefined;
  protected lastNumber = 0;
  protected readonly spool = new Spool();
  protected readonly compactor: Compactor<Segment<Storage>>;
  readonly #maintenance = new BackgroundTask(() => this.#runMaintenance());
  #moveFailsSince: number | undefined;

  constructor(
    protected readonly medium: Medium<Storage>,
    protected readonly spoolLimit: number,
    protected readonly onFailure: (error: unknown) => void,
    maxOverhead = 1.5,
  ) {
    this.compactor = new Compactor(this, maxOverhead);
  }

  has(slot: number): boolean {
    return this.index.has(slot);
  }

  /** Differs after the slot's record has been replaced or moved. */
  versionOf(slot: number): number {
    return this.has(slot) ? this.index.segments[slot] * 2 ** 32 + this.index.offsets[slot] : 0;
  }

  /** Writes a record for a slot that has none. Returns false if there is nowhere to put it. */
  append(slot: number, value: Buffer, metadata: Buffer = NO_METADATA): boolean {
    const length = RECORD_HEAD + metadata.length + value.length;
    const head = this.#makeRoom(length);
    if (head === undefined) return false;
    writeRecord(this.spool.bytes, this.spool.length, markerFor(head.salt, head.size), metadata, value);
    this.#commit(slot, head, length);
    return true;
  }

  /** Compacts in proportion to what was appended, so that even a loop that never yields cannot outrun it. */
  flushAndCompactIfDue(appendedBytes: number): void {
    if (this.spool.length >= Math.min(BATCH_BYTES, this.spoolLimit)) this.writeSpool();
    if (this.compactor.isDue) this.compactor.step(COMPACTION_STEP_BYTES + 4 * appendedBytes);
  }

  /** The slot's value, valid until the next read of any log; undefined if it is lost, and null if it cannot be read now. */
  read(slot: number): Buffer | undefined | null {
    const segment = this.segments.get(this.index.segments[slot]);
    if (segment === undefined) return undefined;
    const offset = this.index.offsets[slot];
    const length = this.index.lengths[slot];
    scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
    const record = length <= scratch.length ? scratch : Buffer.allocUnsafeSlow(length);
    if (!this.#readBytes(segment, offset, length, record, 0)) return isTransient(this.lastError) ? null : undefined;
    const value = valueIn(record, length, markerFor(segment.salt, offset));
    if (value === undefined) this.onFailure(new Error('a record is damaged'));
    return value;
  }

  /** Gives up the slot's record. */
  release(slot: number): void {
    this.reclaimSpace(this.removeFromIndex(slot));
  }

  /** Hands the spool to the medium. Returns false if that failed, in which case the spool is kept. */
  writeSpool(): boolean {
    const { head, spool } = this;
    if (spool.length === 0) return true;
    if (!this.attempt(() => head!.storage.write(head!.size - spool.length, spool.bytes.subarray(0, spool.length)))) {
      return false;
    }
    spool.empty(2 * BATCH_BYTES);
    return true;
  }

  clear(): void {
    const segments = [...this.segments.values()];
    this.reset();
    this.discard(segments);
  }

  close(): void {
    this.clear();
    this.attempt(() => this.medium.close());
  }

  lengthIn(segment: Segment<Storage>, slot: number): number {
    return this.index.segments[slot] === segment.number ? this.index.lengths[slot] : 0;
  }

  seal(segment: Segment<Storage>): boolean {
    if (segment !== this.head) return true;
    if (!this.writeSpool()) return false;
    this.head = undefined;
    return true;
  }

  /** A record that will never be read stays behind, and is a miss once its segment is gone. */
  move(slot: number): boolean {
    const from = this.segments.get(this.index.segments[slot])!;
    const offset = this.index.offsets[slot];
    const length = this.index.lengths[slot];
    const head = this.#makeRoom(length);
    if (head === undefined) return false;
    const { bytes, length: at } = this.spool;
    if (!this.#readBytes(from, offset, length, bytes, at)) return !this.#isWorthWaitingFor(this.lastError);
    this.#moveFailsSince = undefined;
    if (bytes.readUInt32LE(at) !== markerFor(from.salt, offset)) return true;
    bytes.writeUInt32LE(markerFor(head.salt, head.size), at);
    this.removeFromIndex(slot);
    this.#commit(slot, head, length);
    return true;
  }

  retire(segment: Segment<Storage>): boolean {
    if (!this.writeSpool()) return false;
    this.drop(segment);
    return true;
  }

  /** After a record of the segment was given up. */
  protected reclaimSpace(segment: Segment<Storage> | undefined): void {
    if (segment?.liveBytes === 0 && segment !== this.head && segment !== this.compactor.victim) this.drop(segment);
    else if (this.compactor.isDue) this.scheduleMaintenance();
  }

  /** The size at which a segment is full. */
  protected get segmentBytes(): number {
    return Math.min(Math.max(this.liveBytes / 8, SMALLEST_SEGMENT), LARGEST_SEGMENT);
  }

  /** Runs something that touches the medium, and returns whether it worked. */
  protected attempt(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      this.onFailure((this.lastError = error));
      return false;
    }
  }

  /** Where a record at `offset` stands in the spool; negative if it has been written. */
  protected spoolOffset(segment: Segment<Storage>, offset: number): number {
    return segment === this.head ? offset - (segment.size - this.spool.length) : -1;
  }

  protected addToIndex(slot: number, segment: Segment<Storage>, offset: number, length: number): void {
    this.index.set(slot, segment.number, offset, length);
    segment.slots.push(slot);
    segment.liveBytes += length;
    this.liveBytes += length;
    this.onGrowth?.(length);
    this.count++;
  }

  protected removeFromIndex(slot: number): Segment<Storage> | undefined {
    const segment = this.segments.get(this.index.segments[slot]);
    const length = this.index.lengths[slot];
    if (segment !== undefined) segment.liveBytes -= length;
    this.liveBytes -= length;
    this.onGrowth?.(-length);
    this.count--;
    this.index.delete(slot);
    return segment;
  }

  protected reset(): void {
    this.#maintenance.cancel();
    this.segments.clear();
    this.index = new RecordIndex();
    this.spool.empty(0);
    this.head = this.compactor.victim = undefined;
    this.compactor.urgent.clear();
    this.onGrowth?.(-this.liveBytes);
    this.count = this.liveBytes = this.totalBytes = 0;
  }

  protected drop(segment: Segment<Storage>): void {
    this.segments.delete(segment.number);
    this.compactor.urgent.delete(segment);
    this.totalBytes -= segment.size;
    this.discard([segment]);
  }

  /** Deletes segments that the log has forgotten. */
  protected discard(segments: Segment<Storage>[]): void {
    for (const segment of segments) this.attempt(() => segment.storage.delete());
  }

  protected startSegment(): void {
    const [number, salt] = [++this.lastNumber, crypto().randomInt(2 ** 32)];
    this.head = new Segment(number, salt, this.medium.create(number, salt));
    this.segments.set(number, this.head);
  }

  protected scheduleMaintenance(): void {
    this.#maintenance.schedule(MAINTENANCE_DELAY_MILLIS);
  }

  /** One small piece of background work. */
  protected maintenanceStep(): 'done' | 'more' | 'failed' {
    if (!this.compactor.step(COMPACTION_STEP_BYTES) || !this.writeSpool()) return 'failed';
    return this.compactor.isDue ? 'more' : 'done';
  }

  #runMaintenance(): void {
    const isTimeUp = startSlice();
    let outcome = this.maintenanceStep();
    for (let steps = 1; outcome === 'more' && steps < 16 && !isTimeUp(); steps++) outcome = this.maintenanceStep();
    if (this.#maintenance.isScheduled) this.#maintenance.cancel();
    if (outcome === 'done') this.spool.empty(0);
    else if (outcome === 'more') this.#maintenance.schedule(0);
    else this.#maintenance.repeat(RETRY_DELAY_MILLIS);
  }

  #isWorthWaitingFor(error: unknown): boolean {
    if (codeOf(error) !== 'EIO') return isTransient(error);
    return performance.now() - (this.#moveFailsSince ??= performance.now()) < LONGEST_READ_FAILURE_MILLIS;
  }

  /** The segment that a record of this length can be spooled for, if any. */
  #makeRoom(length: number): Segment<Storage> | undefined {
    const { spool } = this;
    const isFull = this.head === undefined || this.head.size >= this.segmentBytes;
    if (isFull || spool.length + length > Math.min(BATCH_BYTES, this.spoolLimit)) {
      if (!this.writeSpool()) {
        if (spool.length + length > this.spoolLimit) return undefined;
      } else if (isFull && !this.attempt(() => this.startSegment())) return undefined;
    }
    spool.reserve(length);
    return this.head;
  }

  #commit(slot: number, head: Segment<Storage>, length: number): void {
    this.addToIndex(slot, head, head.size, length);
    head.size += length;
    this.totalBytes += length;
    this.spool.length += length;
    this.scheduleMaintenance();
  }

  #readBytes(segment: Segment<Storage>, offset: number, length: number, into: Buffer, at: number): boolean {
    const spooled = this.spoolOffset(segment, offset);
    if (spooled < 0) return this.attempt(() => segment.storage.read(offset, length, into, at));
    this.spool.bytes.copy(into, at, spooled, spooled + length);
    return true;
  }
}
