// A snapshot: a header, a summary, and then the same records as in a log. docs/formats.md has the layout.
import { closeSync, constants, fstatSync, openSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';
import { crc32 } from '../core/crc32';
import { crypto } from '../core/crypto';
import type { Lifespan } from '../core/lifespan';
import { HEADER_BYTES, SNAPSHOT_FORMAT } from './disk/file-header';
import { syncFolder } from './disk/folders';
import { readFully, SegmentFile } from './disk/segment-file';
import {
  type RecordMetadata,
  encodeMetadata,
  LIFESPAN_BYTES,
  readLifespan,
  writeLifespan,
} from './log/record-metadata';
import { Field, MAX_METADATA_BYTES, RECORD_HEAD, markerFor, encodeAccessStamp, writeRecord } from './log/record';
import { RecordReader, type ValidRecord } from './log/record-reader';
import { Spool } from './log/spool';

export interface SnapshotEntry {
  readonly metadata: RecordMetadata;
  readonly accessed: number;
  readonly value: Buffer;
}

const SALT_AT = HEADER_BYTES;
const COUNT_AT = SALT_AT + 4;
const DEFAULTS_AT = COUNT_AT + 4;
const CHECKSUM_AT = DEFAULTS_AT + LIFESPAN_BYTES;
const RECORDS_AT = CHECKSUM_AT + 4;
const BATCH_BYTES = 256 * 1024;

/** Writes the file under another name, and renames it once it is on the disk. Returns the number of entries. */
export function writeSnapshot(path: string, defaults: Lifespan, entries: Iterable<SnapshotEntry>): number {
  const file = new SegmentFile(`${path}.${crypto().randomBytes(6).toString('hex')}.tmp`).create();
  let count: number;
  try {
    const salt = crypto().randomBytes(4).readUInt32LE();
    count = writeRecords(file, salt, entries);
    const head = Buffer.concat([SNAPSHOT_FORMAT.header], RECORDS_AT);
    head.writeUInt32LE(salt, SALT_AT);
    head.writeUInt32LE(count, COUNT_AT);
    writeLifespan(head, DEFAULTS_AT, defaults);
    head.writeUInt32LE(crc32(head.subarray(SALT_AT, CHECKSUM_AT)), CHECKSUM_AT);
    file.write(0, head);
    file.sync();
    file.close();
    renameSync(file.path, path);
  } catch (error) {
    file.delete();
    throw error;
  }
  syncFolder(dirname(path));
  return count;
}

function writeRecords(file: SegmentFile, salt: number, entries: Iterable<SnapshotEntry>): number {
  const spool = new Spool();
  let [position, count] = [RECORDS_AT, 0];
  const writeSpool = (): void => {
    file.write(position, spool.bytes.subarray(0, spool.length));
    position += spool.length;
    spool.empty(2 * BATCH_BYTES);
  };
  for (const { metadata, accessed, value } of entries) {
    const head = encodeMetadata(metadata);
    if (head.length > MAX_METADATA_BYTES) throw new Error("an entry's key and tags are larger than 16 MB");
    const length = RECORD_HEAD + head.length + value.length;
    spool.reserve(length);
    writeRecord(spool.bytes, spool.length, markerFor(salt, position + spool.length), head, value);
    if (accessed > metadata.created) {
      spool.bytes.set(encodeAccessStamp(accessed - metadata.created), spool.length + Field.AccessStamp);
    }
    spool.length += length;
    count++;
    if (spool.length >= BATCH_BYTES) writeSpool();
  }
  writeSpool();
  return count;
}

/** An open snapshot, which stays the same file however often it is read. */
export class SnapshotReader {
  /** The lifespan of the entries that have none of their own. */
  readonly defaults: Lifespan;
  readonly #descriptor: number;
  readonly #size: number;
  readonly #head = Buffer.alloc(RECORDS_AT);

  constructor(path: string) {
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    this.#descriptor = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    try {
      const head = this.#head;
      this.#size = fstatSync(this.#descriptor).size;
      this.read(0, Math.min(this.#size, RECORDS_AT), head, 0);
      if (SNAPSHOT_FORMAT.isNewer(head)) throw new Error('it was written by a newer version of ehcache-ts');
      if (SNAPSHOT_FORMAT.versionIn(head) !== SNAPSHOT_FORMAT.version) throw new Error('it is not a snapshot');
      const isValid = crc32(head.subarray(SALT_AT, CHECKSUM_AT)) === head.readUInt32LE(CHECKSUM_AT);
      if (!isValid || this.#size < RECORDS_AT) throw new Error('it is damaged');
      this.defaults = readLifespan(head, DEFAULTS_AT);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Throws at the first damage. */
  *entries(): Generator<ValidRecord> {
    const reader = new RecordReader(this, this.#head.readUInt32LE(SALT_AT), RECORDS_AT, this.#size);
    let left = this.#head.readUInt32LE(COUNT_AT);
    for (let record = reader.nextInPlace(); record !== undefined; record = reader.nextInPlace(), left--) yield record;
    if (left !== 0 || !reader.isAtEnd) throw new Error('it is damaged or incomplete');
  }

  read(position: number, length: number, into: Buffer, at: number): void {
    readFully(this.#descriptor, position, length, into, at);
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}
