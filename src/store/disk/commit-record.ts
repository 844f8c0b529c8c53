// The changes of one commit to persistent caches, in a file that exists only while they are being made. docs/formats.md has the layout.
import { join } from 'node:path';
import { crc32 } from '../../core/crc32';
import { NO_TAGS } from '../../core/entry-options';
import type { KeyId } from '../../core/keys';
import { decodeMetadata, encodeMetadata, type RecordMetadata } from '../log/record-metadata';
import type { DiskDirectory } from './disk-directory';
import { COMMIT_FORMAT, HEADER_BYTES } from './file-header';
import { namesIn, syncFolder } from './folders';
import { SegmentFile } from './segment-file';

export interface CommittedChange {
  readonly id: KeyId;
  /** Without these two, it is a removal. */
  readonly entry?: Omit<RecordMetadata, 'created'> & { readonly times: { created: number; accessed: number } };
  readonly bytes?: Buffer;
}

export interface CommittedPart {
  readonly cacheName: string;
  readonly changes: readonly CommittedChange[];
}

/** One cache's part of a commit that was cut short. */
export interface PendingPart {
  /** A change without bytes is a removal. */
  readonly changes: readonly { metadata: RecordMetadata; accessed: number; bytes: Buffer | undefined }[];
  /** So that it is never carried out over later changes. The file goes with its last part. */
  markDone(): void;
}

const [PREFIX, SUFFIX] = ['commit-', '.log'];
const [CHECKSUM_AT, COUNT_AT, FLAGS_AT] = [HEADER_BYTES, HEADER_BYTES + 4, HEADER_BYTES + 8];
const DONE = Buffer.of(1);

/** A commit takes place at the moment when its file is whole. */
export class CommitRecord {
  private constructor(
    private readonly file: SegmentFile,
    private readonly folder: string,
    private readonly isSynchronous: boolean,
  ) {}

  static write(directory: DiskDirectory, parts: readonly CommittedPart[], isSynchronous: boolean): CommitRecord {
    const body = Buffer.concat(parts.flatMap(encodePart));
    const head = Buffer.concat([COMMIT_FORMAT.header], FLAGS_AT + parts.length);
    head.writeUInt32LE(crc32(body), CHECKSUM_AT);
    head.writeUInt32LE(parts.length, COUNT_AT);
    const file = new SegmentFile(directory.nextControlFile(PREFIX, SUFFIX)).create();
    const record = new CommitRecord(file, directory.controlFolder, isSynchronous);
    try {
      file.write(0, Buffer.concat([head, body]));
      if (isSynchronous) file.sync();
      if (isSynchronous) syncFolder(directory.controlFolder);
    } catch (error) {
      record.delete();
      throw error;
    }
    return record;
  }

  /** For the owner of the directory. A file that is not whole is of a commit that never took place, and is deleted. */
  static *pendingFor(directory: DiskDirectory, cacheName: string): Generator<PendingPart> {
    const folder = directory.controlFolder;
    for (const name of namesIn(folder).filter((each) => each.startsWith(PREFIX) && each.endsWith(SUFFIX))) {
      const file = new SegmentFile(join(folder, name));
      try {
        const [record, bytes] = [new CommitRecord(file, folder, true), file.readStart(Infinity)];
        if (COMMIT_FORMAT.isNewer(bytes)) continue;
        const pending = decodeParts(bytes).filter(({ index }) => bytes[FLAGS_AT + index] === 0);
        const own = pending.find((part) => part.cacheName === cacheName);
        const markDone = (): void =>
          pending.length === 1 ? record.delete() : (file.write(FLAGS_AT + own!.index, DONE), file.sync());
        if (pending.length === 0) record.delete();
        else if (own !== undefined) yield { changes: own.changes, markDone };
      } finally {
        file.close();
      }
    }
  }

  /** Where a folder is read-only, a file that is open can still be emptied. */
  delete(): void {
    const { file } = this;
    try {
      file.unlink();
      if (this.isSynchronous) syncFolder(this.folder);
    } catch {
      file.truncate(0);
      if (this.isSynchronous) file.sync();
    } finally {
      file.close();
    }
  }
}

function counted(count: number, bytes: Buffer = Buffer.alloc(0)): Buffer[] {
  const length = Buffer.alloc(4);
  length.writeUInt32LE(count);
  return [length, bytes];
}

const sized = (bytes: Buffer): Buffer[] => counted(bytes.length, bytes);

function encodePart({ cacheName, changes }: CommittedPart): Buffer[] {
  const encoded = changes.flatMap(({ id, entry, bytes = Buffer.alloc(0) }) => {
    const metadata = entry
      ? { ...entry, created: entry.times.created }
      : { id, created: 0, own: undefined, tags: NO_TAGS };
    const accessed = Buffer.alloc(8);
    accessed.writeDoubleLE(entry?.times.accessed ?? 0);
    return [...sized(encodeMetadata(metadata)), accessed, ...sized(bytes)];
  });
  return [...sized(Buffer.from(JSON.stringify(cacheName))), ...counted(changes.length)].concat(encoded);
}

/** None if the file is not whole. */
function decodeParts(bytes: Buffer): { index: number; cacheName: string; changes: PendingPart['changes'] }[] {
  if (COMMIT_FORMAT.versionIn(bytes) !== COMMIT_FORMAT.version || bytes.length < FLAGS_AT) return [];
  const count = bytes.readUInt32LE(COUNT_AT);
  let at = FLAGS_AT + count;
  if (at >= bytes.length || crc32(bytes.subarray(at)) !== bytes.readUInt32LE(CHECKSUM_AT)) return [];
  const take = (length: number): Buffer => bytes.subarray(at, (at += length));
  const takeCount = (): number => take(4).readUInt32LE();
  const takeChange = (): PendingPart['changes'][number] => {
    const [metadata, accessed, value] = [decodeMetadata(take(takeCount()))!, take(8).readDoubleLE(), take(takeCount())];
    return { metadata, accessed, bytes: value.length === 0 ? undefined : value };
  };
  return Array.from({ length: count }, (_, index) => ({
    index,
    cacheName: JSON.parse(take(takeCount()).toString()) as string,
    changes: Array.from({ length: takeCount() }, takeChange),
  }));
}
