import { checksumOf } from './checksum';
import { decodeMetadata, type RecordMetadata } from './record-metadata';
import {
  DEAD_MARK,
  Field,
  headChecksum,
  MAX_METADATA_BYTES,
  MAX_VALUE_BYTES,
  readAccessStamp,
  RECORD_HEAD,
  markerFor,
  wordAt,
} from './record';
import type { SegmentStorage } from './segment';

/** A live record that has passed every check. */
export class ValidRecord {
  constructor(
    readonly offset: number,
    readonly length: number,
    readonly metadata: RecordMetadata,
    /** When the entry was last read. */
    readonly accessed: number,
    private readonly window: Buffer,
    private readonly valueAt: number,
    private readonly end: number,
  ) {}

  /** Valid until the reader is next used. */
  get value(): Buffer {
    return this.window.subarray(this.valueAt, this.end);
  }
}

const WINDOW_BYTES = 1024 * 1024;
/** Sound records never overlap, so each byte is checked two or three times. False heads that do could make that quadratic. */
const MAX_CHECKS_PER_BYTE = 8;
const DEAD = DEAD_MARK.readUInt32LE();

/**
 * Reads the records of a file that cannot be trusted, from start to end. A length is believed only once its checksum has
 * passed and the file is seen to be that long. After damage, the reader looks for the next marker and carries on there.
 */
export class RecordReader {
  /** Where the first bytes were that are neither a sound record nor one that had been given up. */
  firstSkipped: number | undefined;
  /** All that was passed over in looking for the next marker. */
  skippedBytes = 0;
  #window = Buffer.alloc(0);
  #view: DataView | undefined;
  #windowStart = 0;
  #windowEnd = 0;
  #checkedBytes = 0;

  /** No record begins at or after `lastStart`, which bounds the search in a file that has grown by accident. */
  constructor(
    private readonly file: Pick<SegmentStorage, 'read'>,
    private readonly salt: number,
    private position: number,
    private readonly end: number,
    private readonly lastStart = Infinity,
  ) {}

  get isAtEnd(): boolean {
    return this.position >= this.end;
  }

  /** The next sound record; undefined at the end. Throws only if the file cannot be read. */
  next(): ValidRecord | undefined {
    while (!this.isAtEnd) {
      const record = this.nextInPlace();
      if (record !== undefined) return record;
      const length = this.#lengthAt(this.position);
      if (length !== 0 && this.#wordAt(this.position) === DEAD) this.position += length;
      else {
        const next = this.#nextMarker(this.position + 1);
        this.firstSkipped ??= this.position;
        this.skippedBytes += next - this.position;
        this.position = next;
      }
    }
    return undefined;
  }

  /** The same, but undefined if the record does not begin where the last one ended. */
  nextInPlace(): ValidRecord | undefined {
    const offset = this.position;
    if (offset + RECORD_HEAD > this.end || this.#wordAt(offset) !== markerFor(this.salt, offset)) return undefined;
    const length = this.#lengthAt(offset);
    const record = length === 0 ? undefined : this.#recordAt(offset, length);
    if (record !== undefined) this.position += length;
    return record;
  }

  /** Whether what is there looks like the first part of a record, with the rest yet to be written. */
  endsWithinRecordAt(offset: number): boolean {
    if (offset + RECORD_HEAD > this.end) return true;
    if (![markerFor(this.salt, offset), DEAD].includes(this.#wordAt(offset))) return false;
    const rest = this.#wordAt(offset + Field.MetadataLength) + this.#wordAt(offset + Field.ValueLength);
    return offset + RECORD_HEAD + rest > this.end;
  }

  /** The length of the record there, live or dead; 0 if its head is not sound. */
  #lengthAt(offset: number): number {
    if (offset + RECORD_HEAD > this.end || offset >= this.lastStart) return 0;
    const metadataLength = this.#wordAt(offset + Field.MetadataLength);
    const valueLength = this.#wordAt(offset + Field.ValueLength);
    const length = RECORD_HEAD + metadataLength + valueLength;
    if (metadataLength > MAX_METADATA_BYTES || valueLength > MAX_VALUE_BYTES) return 0;
    if (offset + length > this.end) return 0;
    const at = this.#load(offset, RECORD_HEAD + metadataLength);
    this.#checkedBytes += metadataLength;
    return headChecksum(this.#window, at, this.#view) === wordAt(this.#window, at + Field.HeadChecksum) ? length : 0;
  }

  #recordAt(offset: number, length: number): ValidRecord | undefined {
    const at = this.#load(offset, length);
    this.#checkedBytes += length;
    const bytes = this.#window;
    const valueAt = at + RECORD_HEAD + wordAt(bytes, at + Field.MetadataLength);
    if (checksumOf(bytes, valueAt, at + length, this.#view) !== wordAt(bytes, at + Field.ValueChecksum))
      return undefined;
    const metadata = decodeMetadata(bytes, at + RECORD_HEAD, valueAt);
    if (metadata === undefined) return undefined;
    const accessed = metadata.created + readAccessStamp(bytes, at + Field.AccessStamp);
    return new ValidRecord(offset, length, metadata, accessed, bytes, valueAt, at + length);
  }

  #nextMarker(from: number): number {
    if (this.#checkedBytes > MAX_CHECKS_PER_BYTE * this.end) return this.end;
    const last = Math.min(this.end - RECORD_HEAD, this.lastStart);
    for (let offset = from; offset <= last; offset++) {
      if (this.#wordAt(offset) === markerFor(this.salt, offset)) return offset;
    }
    return this.end;
  }

  #wordAt(offset: number): number {
    const at = this.#load(offset, 4);
    return wordAt(this.#window, at);
  }

  /** Sees to it that those bytes are in the window, and returns where. */
  #load(offset: number, length: number): number {
    if (offset < this.#windowStart || offset + length > this.#windowEnd) {
      const wanted = Math.min(Math.max(length, WINDOW_BYTES), this.end - offset);
      if (wanted > this.#window.length) {
        this.#window = Buffer.allocUnsafeSlow(wanted);
        this.#view = new DataView(this.#window.buffer);
      }
      // A read that fails may have overwritten part of the window.
      this.#windowEnd = 0;
      this.file.read(offset, wanted, this.#window, 0);
      [this.#windowStart, this.#windowEnd] = [offset, offset + wanted];
    }
    return offset - this.#windowStart;
  }
}
