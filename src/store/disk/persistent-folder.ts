import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { Medium } from '../log/segment';
import type { DiskDirectory } from './disk-directory';
import { SEGMENT_FORMAT } from './file-header';
import { folderName, hashedFolderName } from './folder-names';
import { namesIn, syncFolder, ownershipOf } from './folders';
import { JournalFollower } from './journal-follower';
import { JournalWriter } from './journal-writer';
import { encodeManifest } from './manifest';
import { SegmentFile } from './segment-file';
import { type FolderContents, reconcileWithManifest, MANIFEST, scanFolder } from './folder-scan';
import { StaleRecords } from './stale-records';

/** What has happened to the folder behind its cache's back. */
export interface Interference {
  /** Another manager has the files now, or has had them for a while. */
  readonly wasTakenOver: boolean;
  readonly missing: SegmentFile[];
  readonly lacksManifest: boolean;
}

/** The files of one persistent cache. Every method may throw. */
export class PersistentFolder implements Medium<SegmentFile> {
  path = '';
  readonly journal: JournalWriter;
  /** The directory's, when the folder was last known to be as this cache left it. */
  #term = 0;
  #wasOpenedAsGuest = false;
  /** Whether the files are those of a newer release, so that this run keeps its own elsewhere. */
  #usesPrivateFolder = false;
  #isHashed = false;
  #hasSyncedAncestors = false;

  constructor(
    private readonly directory: DiskDirectory,
    private readonly cacheName: string,
    isSynchronous: boolean,
    private readonly log: Log,
  ) {
    this.journal = new JournalWriter(directory, cacheName, isSynchronous, log);
  }

  /** Whether it is one for this run alone, in place of the cache's real folder. */
  get isPrivate(): boolean {
    return this.#usesPrivateFolder || this.#wasOpenedAsGuest;
  }

  /** Takes the folder over, and changes nothing in it. */
  open(): FolderContents {
    this.directory.claim();
    this.#term = this.directory.term;
    this.#wasOpenedAsGuest = this.directory.isGuest;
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

  /** Undefined for a private folder, which no journal concerns. */
  takeJournals(): StaleRecords | undefined {
    return this.isPrivate ? undefined : new StaleRecords(this.directory.controlFolder, this.cacheName);
  }

  followJournals(): JournalFollower {
    return new JournalFollower(this.directory.controlFolder, this.cacheName);
  }

  /** Makes the claim and the folder again if they are gone, and looks for these files. */
  check(files: readonly SegmentFile[]): Interference {
    this.directory.claim();
    const { term } = this.directory;
    if (this.#isLost || (term !== this.#term && this.#hasHadAnotherOwner(files))) {
      return { wasTakenOver: true, missing: [], lacksManifest: false };
    }
    this.#term = term;
    const names = new Set(namesIn(this.path));
    if (names.size === 0) this.#locate();
    const missing = files.filter(({ path }) => !names.has(basename(path)));
    if (missing.length > 0) {
      const consequence = 'What the cache can still read is written again, and other entries are lost';
      const remedy = 'Keep cleaners of temporary files away from the diskStore';
      this.log.warnOnce('removed', `Something has removed files from ${this.path}. ${consequence}. ${remedy}.`);
    }
    return { wasTakenOver: false, missing, lacksManifest: !names.has(MANIFEST) };
  }

  /** Keeps a file from every later process, and lets this one go on reading it. */
  withdraw(file: SegmentFile): void {
    if (file.isUnlinked) return;
    try {
      if (!file.isOpen) return file.setAside(join(this.path, this.directory.nextTemporaryName()));
    } catch {
      // Its records are lost then, which is better than that a stale one stays.
    }
    file.unlink();
  }

  /** For a manager that cannot even make the files of a claim: the cache's segments, unless another manager has them. */
  segmentsIfUnowned(): SegmentFile[] | undefined {
    if (this.directory.isClaimedByAnother()) return undefined;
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
    if (this.#isLost) return;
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

  close(): void {
    this.journal.close();
  }

  get #isLost(): boolean {
    return this.directory.isGuest && !this.isPrivate;
  }

  /** One that has put anything has begun a segment. What it only removed is marked dead, and stays so. */
  #hasHadAnotherOwner(files: readonly SegmentFile[]): boolean {
    const own = new Set(files.map(({ path }) => path));
    if (scanFolder(this.path).found.every(({ file }) => own.has(file.path))) return false;
    const cause = `Something removed this manager's claim, and another manager has used ${this.path} meanwhile`;
    this.log.warn(`${cause}. The cache is emptied.`);
    return true;
  }

  #locate(): void {
    this.directory.claim();
    if (this.#isLost) throw new Error(`another manager has taken ${this.path} over`);
    this.path = this.directory.folderOf(this.cacheName, {
      isHashed: this.#isHashed,
      isPrivate: this.#usesPrivateFolder,
    });
  }
}
