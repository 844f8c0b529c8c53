// The list of a persistent cache's segments. It is how a missing or shortened one is noticed, and what makes emptying
// the cache a single step. No value depends on it: without it, the segments that are there are read.
import { crc32 } from '../../core/crc32';
import { HEADER_BYTES, MANIFEST_FORMAT } from './file-header';

export interface Manifest {
  readonly cache: string;
  /** Segments with a higher number were made since. One with a lower number that is not listed was given up. */
  readonly lastNumber: number;
  /** The least length of each segment, by file name. */
  readonly segments: Readonly<Record<string, number>>;
}

const BODY_AT = HEADER_BYTES + 8;

export function encodeManifest(manifest: Manifest): Buffer {
  const body = Buffer.from(JSON.stringify(manifest));
  const frame = Buffer.alloc(8);
  frame.writeUInt32LE(body.length, 0);
  frame.writeUInt32LE(crc32(body), 4);
  return Buffer.concat([MANIFEST_FORMAT.header, frame, body]);
}

/** Undefined if it is damaged. */
export function decodeManifest(bytes: Buffer): Manifest | undefined {
  if (bytes.length < BODY_AT || MANIFEST_FORMAT.versionIn(bytes) !== MANIFEST_FORMAT.version) return undefined;
  const body = bytes.subarray(BODY_AT, BODY_AT + bytes.readUInt32LE(HEADER_BYTES));
  if (crc32(body) !== bytes.readUInt32LE(HEADER_BYTES + 4)) return undefined;
  try {
    const { cache, lastNumber, segments } = JSON.parse(body.toString()) as Manifest;
    const isValid = typeof cache === 'string' && [lastNumber, ...Object.values(segments)].every(Number.isSafeInteger);
    return isValid ? { cache, lastNumber, segments } : undefined;
  } catch {
    return undefined;
  }
}
