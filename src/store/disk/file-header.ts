// Every file that outlasts its process begins with eight bytes that say what it is, a version, and their checksum.
// These 16 bytes keep their layout in every version, so that an older release can tell a newer file from a damaged one.
import { crc32 } from '../../core/crc32';

export const HEADER_BYTES = 16;

/** A kind of file, at the version that this release writes. */
export class FileFormat {
  #header: Buffer | undefined;

  constructor(
    private readonly magic: string,
    readonly version: number,
  ) {}

  get header(): Buffer {
    if (this.#header !== undefined) return this.#header;
    const header = Buffer.alloc(HEADER_BYTES);
    header.write(this.magic, 0, 8, 'latin1');
    header.writeUInt32LE(this.version, 8);
    header.writeUInt32LE(crc32(header.subarray(0, 12)), 12);
    return (this.#header = header);
  }

  /** The version of a file that begins with these bytes; undefined if it is of another kind, or damaged. */
  versionIn(bytes: Buffer): number | undefined {
    if (bytes.length < HEADER_BYTES || !bytes.subarray(0, 8).equals(this.header.subarray(0, 8))) return undefined;
    return crc32(bytes.subarray(0, 12)) === bytes.readUInt32LE(12) ? bytes.readUInt32LE(8) : undefined;
  }

  isNewer(bytes: Buffer): boolean {
    return (this.versionIn(bytes) ?? 0) > this.version;
  }
}

export const SEGMENT_FORMAT = new FileFormat('EHTS-LOG', 1);
export const MANIFEST_FORMAT = new FileFormat('EHTS-MAN', 1);
export const SNAPSHOT_FORMAT = new FileFormat('EHTS-SNP', 1);
export const COMMIT_FORMAT = new FileFormat('EHTS-TXN', 1);
