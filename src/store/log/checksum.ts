import { crc32 } from 'node:zlib';

/** Up to this many bytes, making a view and calling zlib costs more than the sum itself. */
const LONGEST_SHORT = 192;
const POLYNOMIAL = 0xedb88320;

/** Eight tables of 256, for "slicing by 8" (Kounavis and Berry, 2005). The nth has each byte's sum with n zeros after it. */
let tables: Int32Array | undefined;

function makeTables(): Int32Array {
  const made = new Int32Array(8 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let sum = byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? POLYNOMIAL : 0);
    made[byte] = sum;
  }
  for (let at = 256; at < made.length; at++) made[at] = (made[at - 256] >>> 8) ^ made[made[at - 256] & 255];
  return made;
}

/** The CRC-32 of the bytes from `start` up to `end`. */
export function checksumOf(bytes: Uint8Array, start: number, end: number): number {
  if (end - start > LONGEST_SHORT) return crc32(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start));
  const table = (tables ??= makeTables());
  let sum = -1;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    sum =
      table[1792 + ((sum ^ bytes[at]) & 255)] ^
      table[1536 + (((sum >>> 8) ^ bytes[at + 1]) & 255)] ^
      table[1280 + (((sum >>> 16) ^ bytes[at + 2]) & 255)] ^
      table[1024 + ((sum >>> 24) ^ bytes[at + 3])] ^
      table[768 + bytes[at + 4]] ^
      table[512 + bytes[at + 5]] ^
      table[256 + bytes[at + 6]] ^
      table[bytes[at + 7]];
  }
  for (; at < end; at++) sum = (sum >>> 8) ^ table[(sum ^ bytes[at]) & 255];
  return ~sum >>> 0;
}
