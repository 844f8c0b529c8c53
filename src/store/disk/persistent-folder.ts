import { existsSync, lstatSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { Medium } from '../log/segment';
import type { DiskDirectory } from './disk-directory';
import { HEADER_BYTES, MANIFEST_FORMAT, SEGMENT_FORMAT } from './file-header';
import { folderName, hashedFolderName } from './folder-names';
import { isOwnedByUs, namesIn, syncFolder, whatIsAt } from './folders';
import { decodeManifest, encodeManifest, type Manifest } from './manifest';
import { SegmentFile } from './segment-file';

/** A segment that an earlier run wrote. */
export interface FoundSegment {
  readonly number: number;
  readonly salt: number;
  readonly file: SegmentFile;
  readonly size: number;
  /** According to the manifest; 0 if that does not list it. */
  readonly listedSize: number;
  /** Whether it has its header, and is no shorter than the manifest says. */
  readonly looksWhole: boolean;
}

/** What is in the folder. */
export interface Inventory {
  /** Oldest first. */
  readonly segments: FoundSegment[];
  /** Files that had been given up, or never used, when their process ended. */
  readonly leftovers: SegmentFile[];
  readonly lastNumber: number;
  /** What is wrong, as phrases for a warning. */
  readonly faults: string[];
}

const MANIFEST = 'ehcache-ts.manifest';
const MOST_MANIFEST_BYTES = 64 * 1024 * 1024;
/** The salt is in the name, so that damage to a file's first bytes costs none of its records. */
const SEGMENT_NAME = /^(\d{6,9})-([0-9a-f]{8})\.log$/;

/** The files of one persistent cache. Every method may throw. */
export class PersistentFolder implements Medium<SegmentFile> {
  path = '';
  /** Whether the files are those of a newer release, so that this run keeps its own elsewhere. */
  #isDisplaced = false;
  #isHashed = false;
  #hasSyncedAncestors = false;

  constructor(
    private readonly directory: DiskDirectory,
    private readonly cacheName: string,
    private readonly log: Log,
  ) {}

  /** Takes the folder over, and changes nothing in it. */
  open(): Inventory {
    this.directory.claim();
    this.#isHashed ||= existsSync(join(this.directory.path, hashedFolderName(this.cacheName), MANIFEST));
    this.#locate();
    const { manifest, hasManifest, found, isNewer } = survey(this.path);
    if (isNewer) {
      const consequence = 'They are left untouched. The cache starts empty, and is not kept past this run';
      if (this.#isDisplaced) throw new Error(`${this.path} is of a newer format`);
      this.log.warn(`The files in ${this.path} were written by a newer version of ehcache-ts. ${consequence}.`);
      this.#isDisplaced = true;
      return this.open();
    }
    // Where a file system ignores case, two names can lead to one folder.
    if (manifest !== undefined && manifest.cache !== this.cacheName && !this.#isHashed) {
      this.#isHashed = true;
      return this.open();
    }

    const listed = new Map(Object.entries(manifest?.segments ?? {}));
    const [segments, leftovers]: [FoundSegment[], SegmentFile[]] = [[], []];
    for (const { name, header, ...segment } of found) {
      const least = listed.get(name);
      const isGivenUp = segment.number <= (manifest?.lastNumber ?? 0);
      const looksWhole = header.equals(SEGMENT_FORMAT.header) && segment.size >= (least ?? 0);
      if (least === undefined && (isGivenUp || segment.size <= HEADER_BYTES)) leftovers.push(segment.file);
      else segments.push({ ...segment, listedSize: least ?? 0, looksWhole });
      listed.delete(name);
    }
    const faults = [...listed.keys()].map((name) => `${name} is missing`);
    if (manifest === undefined && (segments.length > 0 || hasManifest)) {
      faults.push('the manifest is missing or damaged');
    }
    return { segments, leftovers, lastNumber: Math.max(manifest?.lastNumber ?? 0, found.at(-1)?.number ?? 0), faults };
  }

  /** For a manager that cannot even make the files of a claim: the cache's segments, unless another manager has them. */
  segmentsIfUnowned(): SegmentFile[] {
    if (this.directory.isClaimedByAnother()) return [];
    const paths = [folderName, hashedFolderName].map((name) => join(this.directory.path, name(this.cacheName)));
    return paths.flatMap((path) => {
      if (whatIsAt(path) !== 'ours') return [];
      const { manifest, found, isNewer } = survey(path);
      return isNewer || (manifest?.cache ?? this.cacheName) !== this.cacheName ? [] : found.map(({ file }) => file);
    });
  }

  create(number: number, salt: number): SegmentFile {
    // Looked for each time, in case a cleaner of temporary files has removed it.
    this.#locate();
    const name = `${String(number).padStart(6, '0')}-${salt.toString(16).padStart(8, '0')}.log`;
    const file = new SegmentFile(join(this.path, name)).create();
    try {
      file.write(0, SEGMENT_FORMAT.header);
    } catch (error) {
      file.delete();
      throw error;
    }
    return file;
  }

  /** In place: that needs no new room on a full disk, and a manifest that is torn costs no entry. */
  writeManifest(lastNumber: number, lengths: readonly [SegmentFile, number][], sync: boolean): void {
    const segments = Object.fromEntries(lengths.map(([file, length]) => [basename(file.path), length]));
    const bytes = encodeManifest({ cache: this.cacheName, lastNumber, segments });
    const file = new SegmentFile(join(this.path, MANIFEST)).create(true);
    try {
      file.write(0, bytes);
      file.truncate(bytes.length);
      if (sync) file.sync();
    } finally {
      file.close();
    }
  }

  /** Makes the names in the folder survive a power cut, and the first time the names that lead to it. */
  sync(): void {
    syncFolder(this.path);
    for (let path = this.path; !this.#hasSyncedAncestors && path !== dirname(path); path = dirname(path)) {
      try {
        syncFolder(dirname(path));
      } catch (error) {
        // This process cannot have made a name in such a folder.
        if (!['EACCES', 'EPERM', 'EROFS', 'EINVAL'].includes(codeOf(error) ?? '')) throw error;
      }
    }
    this.#hasSyncedAncestors = true;
  }

  close(): void {}

  #locate(): void {
    this.directory.claim();
    this.path = this.directory.folderOf(this.cacheName, { isHashed: this.#isHashed, isPrivate: this.#isDisplaced });
  }
}

interface Survey {
  readonly manifest: Manifest | undefined;
  readonly hasManifest: boolean;
  readonly found: (Omit<FoundSegment, 'listedSize' | 'looksWhole'> & { name: string; header: Buffer })[];
  readonly isNewer: boolean;
}

function survey(folder: string): Survey {
  const bytes = startOf(new SegmentFile(join(folder, MANIFEST)), MOST_MANIFEST_BYTES);
  const found = namesIn(folder).flatMap((name) => {
    const match = SEGMENT_NAME.exec(name);
    const stats = match && lstatSync(join(folder, name));
    if (!stats?.isFile() || !isOwnedByUs(stats)) return [];
    const file = new SegmentFile(join(folder, name));
    const [number, salt] = [Number(match![1]), parseInt(match![2], 16)];
    return { name, number, salt, file, size: stats.size, header: startOf(file, HEADER_BYTES) };
  });
  return {
    manifest: decodeManifest(bytes),
    hasManifest: bytes.length > 0,
    found: found.sort((a, b) => a.number - b.number),
    isNewer: MANIFEST_FORMAT.isNewer(bytes) || found.some(({ header }) => SEGMENT_FORMAT.isNewer(header)),
  };
}

/** Empty for a file that cannot be read, which then counts as damaged. */
function startOf(file: SegmentFile, most: number): Buffer {
  try {
    return file.readStart(most);
  } catch {
    return Buffer.alloc(0);
  } finally {
    file.close();
  }
}
