// One record of a log. All numbers are unsigned, 32 bits, little-endian.
//
//   0  seal             says that a live record begins here
//   4  head checksum    CRC-32 of bytes 8 to 19 and the description
//   8  description length
//  12  value length
//  16  value checksum   CRC-32 of the value
//  20  description, then value
//
// The seal is a function of the record's offset and its segment's random salt. So bytes inside a value can never pass
// for a record, and a record can be moved by changing its seal alone.
import { crc32 } from 'node:zlib';

export const RECORD_HEAD = 20;
export const NO_DESCRIPTION = Buffer.alloc(0);

export function sealFor(salt: number, offset: number): number {
  return ((Math.imul(offset, 0x9e3779b1) ^ salt) | 0x80000000) >>> 0;
}

export function writeRecord(into: Buffer, at: number, seal: number, description: Buffer, value: Buffer): void {
  into.writeUInt32LE(seal, at);
  into.writeUInt32LE(description.length, at + 8);
  into.writeUInt32LE(value.length, at + 12);
  into.writeUInt32LE(crc32(value), at + 16);
  into.set(description, at + RECORD_HEAD);
  into.set(value, at + RECORD_HEAD + description.length);
  into.writeUInt32LE(headChecksum(into, at), at + 4);
}

export function headChecksum(bytes: Buffer, at: number): number {
  return crc32(bytes.subarray(at + 8, at + RECORD_HEAD + bytes.readUInt32LE(at + 8)));
}

/** The value of the record in the first `length` bytes; undefined if that is not the record expected, whole. */
export function valueIn(record: Buffer, length: number, seal: number): Buffer | undefined {
  const value = record.subarray(RECORD_HEAD + record.readUInt32LE(8), length);
  const isWhole = record.readUInt32LE(0) === seal && value.length === record.readUInt32LE(12);
  return isWhole && crc32(value) === record.readUInt32LE(16) ? value : undefined;
}
