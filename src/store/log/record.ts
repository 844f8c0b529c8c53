// One record of a log or a snapshot; docs/formats.md has the layout.
//
// The marker is a function of the record's offset and its segment's random salt. So bytes inside a value can never pass
// for a record, and a record can be moved by changing its marker alone. The marker and the access stamp are written
// over in place, which is why the head's checksum leaves them out.
import { checksumOf } from './checksum';

/** Where each field of the head begins. */
export const enum Field {
  Marker = 0,
  AccessStamp = 4,
  HeadChecksum = 12,
  MetadataLength = 16,
  ValueLength = 20,
  ValueChecksum = 24,
}

export const RECORD_HEAD = 28;
export const NO_METADATA = Buffer.alloc(0);
export const MAX_METADATA_BYTES = 2 ** 24;
export const MAX_VALUE_BYTES = 2 ** 30;

/** Takes the place of the marker when a record is given up. No marker equals it, since its top bit is clear. */
export const DEAD_MARK = Buffer.from('DEAD');

export function markerFor(salt: number, offset: number): number {
  return ((Math.imul(offset, 0x9e3779b1) ^ salt) | 0x80000000) >>> 0;
}

/** `readUInt32LE`, for a place that is known to be there. */
export function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function writeRecord(into: Buffer, at: number, marker: number, metadata: Buffer, value: Buffer): void {
  into.writeUInt32LE(marker, at + Field.Marker);
  into.writeDoubleLE(0, at + Field.AccessStamp);
  into.writeUInt32LE(metadata.length, at + Field.MetadataLength);
  into.writeUInt32LE(value.length, at + Field.ValueLength);
  into.writeUInt32LE(checksumOf(value, 0, value.length), at + Field.ValueChecksum);
  into.set(metadata, at + RECORD_HEAD);
  into.set(value, at + RECORD_HEAD + metadata.length);
  into.writeUInt32LE(headChecksum(into, at), at + Field.HeadChecksum);
}

export function headChecksum(bytes: Buffer, at: number, view?: DataView): number {
  const end = at + RECORD_HEAD + wordAt(bytes, at + Field.MetadataLength);
  return checksumOf(bytes, at + Field.MetadataLength, end, view);
}

/** The value of the record in the first `length` bytes; undefined if that is not the record expected, whole. */
export function valueIn(record: Buffer, length: number, marker: number): Buffer | undefined {
  const value = record.subarray(RECORD_HEAD + record.readUInt32LE(Field.MetadataLength), length);
  const isWhole =
    record.readUInt32LE(Field.Marker) === marker && value.length === record.readUInt32LE(Field.ValueLength);
  return isWhole && checksumOf(value, 0, value.length) === record.readUInt32LE(Field.ValueChecksum) ? value : undefined;
}

/** Says how long after it was put an entry was last read. */
export function encodeAccessStamp(readAfterMillis: number): Buffer {
  const stamp = Buffer.alloc(8);
  stamp.writeUIntLE(Math.min(Math.max(Math.floor(readAfterMillis), 0), 2 ** 40 - 1), 0, 5);
  stamp.writeUIntLE(checksumOf(stamp, 0, 5) & 0xffffff, 5, 3);
  return stamp;
}

/** A damaged stamp reads as "never read", which can only make the entry expire sooner. */
export function readAccessStamp(bytes: Buffer, at: number): number {
  const millis = wordAt(bytes, at) + bytes[at + 4] * 2 ** 32;
  return millis !== 0 && (checksumOf(bytes, at, at + 5) & 0xffffff) === bytes.readUIntLE(at + 5, 3) ? millis : 0;
}
