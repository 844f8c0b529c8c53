import { crc32 } from '../../core/crc32';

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

/** The CRC-32 of the bytes from `start` up to `end`. A caller that has a `view` of them makes it faster. */
export function checksumOf(bytes: Uint8Array, start: number, end: number, view?: DataView): number {
  if (end - start > (view === undefined ? LONGEST_SHORT / 4 : LONGEST_SHORT))
    return crc32(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start));
  const table = (tables ??= makeTables());
  let sum = -1;
  let at = start;
  for (; view !== undefined && at + 8 <= end; at += 8) {
    const low = sum ^ view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    sum =
      table[1792 + (low & 255)] ^
      table[1536 + ((low >>> 8) & 255)] ^
      table[1280 + ((low >>> 16) & 255)] ^
      table[1024 + (low >>> 24)] ^
      table[768 + (high & 255)] ^
      table[512 + ((high >>> 8) & 255)] ^
      table[256 + ((high >>> 16) & 255)] ^
      table[high >>> 24];
  }
  for (; at < end; at++) sum = (sum >>> 8) ^ table[(sum ^ bytes[at]) & 255];
  return ~sum >>> 0;
}
