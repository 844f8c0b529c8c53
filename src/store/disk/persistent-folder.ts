import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { Medium } from '../log/segment';
import type { DiskDirectory } from './disk-directory';
import { SEGMENT_FORMAT } from './file-header';
import { folderName, hashedFolderName } from './folder-names';
import { syncFolder, ownershipOf } from './folders';
import { encodeManifest } from './manifest';
import { SegmentFile } from './segment-file';
import { type FolderContents, reconcileWithManifest, MANIFEST, scanFolder } from './folder-scan';

/** The files of one persistent cache. Every method may throw. */
export class PersistentFolder implements Medium<SegmentFile> {
  path = '';
  /** Whether the files are those of a newer release, so that this run keeps its own elsewhere. */
  #usesPrivateFolder = false;
  #isHashed = false;
  #hasSyncedAncestors = false;

  constructor(
    private readonly directory: DiskDirectory,
    private readonly cacheName: string,
    private readonly log: Log,
  ) {}

  /** Takes the folder over, and changes nothing in it. */
  open(): FolderContents {
    this.directory.claim();
    this.#isHashed ||= existsSync(join(this.directory.path, hashedFolderName(this.cacheName), MANIFEST));
    this.#locate();
    const scan = scanFolder(this.path);
    const { manifest, isNewer } = scan;
    if (isNewer) {
      const consequence = 'They are left untouched. The cache starts empty, and is not kept past this run';
      if (this.#usesPrivateFolder) throw new Error(`${this.path} is of a newer format`);
      this.log.warn(`The files in ${this.path} were written by a newer version of ehcache-ts. ${consequence}.`);
      this.#usesPrivateFolder = true;
      return this.open();
    }
    // Where a file system ignores case, two names can lead to one folder.
    if (manifest !== undefined && manifest.cache !== this.cacheName && !this.#isHashed) {
      this.#isHashed = true;
      return this.open();
    }
    return reconcileWithManifest(scan);
  }

  /** For a manager that cannot even make the files of a claim: the cache's segments, unless another manager has them. */
  segmentsIfUnowned(): SegmentFile[] {
    if (this.directory.isClaimedByAnother()) return [];
    const paths = [folderName, hashedFolderName].map((name) => join(this.directory.path, name(this.cacheName)));
    return paths.flatMap((path) => {
      if (ownershipOf(path) !== 'ours') return [];
      const { manifest, found, isNewer } = scanFolder(path);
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
    this.path = this.directory.folderOf(this.cacheName, {
      isHashed: this.#isHashed,
      isPrivate: this.#usesPrivateFolder,
    });
  }
}
