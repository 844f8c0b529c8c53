import { rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { BackgroundTask } from '../../core/clock';
import { messageOf } from '../../core/errors';
import type { Log } from '../../core/logger';
import { directoriesUpToProjectRoot } from '../../core/project';
import { atExit } from './at-exit';
import { folderName, hashedFolderName, shortHash } from './folder-names';
import { isOwnedByUs, makePrivateFolder, namesIn, removeIfEmpty, ownershipOf, privateFolderName } from './folders';
import { claimOwnership, claimsIn, holdsClaim, withdrawClaim } from './ownership';
import { deadAmong, deadTokens, removeSocketOf, newToken, LivenessSocket } from './liveness-socket';

/** The folder, in the directory, for what concerns all of its caches. */
export const CONTROL_FOLDER = '.ehcache-ts';

/**
 * A manager's directory. Nothing is made in it until a cache needs a file.
 *
 * Any number of managers can keep temporary files there, since each file's name has its manager's token. A manager
 * deletes its own when it ends, and at its start those of managers that were killed.
 *
 * Persistent files have one owner at a time. A manager that needs them and finds a live owner is a guest: it works in a
 * private directory inside this one, which goes the way of its temporary files. An owner whose claim has been
 * removed makes it again, and becomes a guest if another manager was quicker.
 */
export class DiskDirectory {
  /** Goes up each time that this manager becomes the owner or a guest. Between two, another may have been the owner. */
  term = 0;
  #chosen: string | undefined;
  #role: 'owner' | 'guest' | undefined;
  #token: string | undefined;
  #isAutomatic = false;
  #liveness: LivenessSocket | undefined;
  #cancelExitTask: (() => void) | undefined;
  #filesNamed = 0;
  readonly #orphanSearch = new BackgroundTask(() => this.#deleteOrphanedFiles());

  /** `configured` is an absolute path, or undefined for the default. */
  constructor(
    private readonly configured: string | undefined,
    private readonly managerName: string | null,
    private readonly log: Log,
  ) {}

  get path(): string {
    return this.#role === 'guest' ? this.privatePath : this.#root;
  }

  get privatePath(): string {
    return this.#privatePathOf(this.#token!);
  }

  get controlFolder(): string {
    return join(this.#root, CONTROL_FOLDER);
  }

  get isGuest(): boolean {
    return this.#role === 'guest';
  }

  /** Makes this manager the owner of the persistent files, or else a guest. */
  claim(): void {
    this.#ensureLivenessSocket();
    const wasOwner = this.#role === 'owner';
    if (this.isGuest || (wasOwner && holdsClaim(this.controlFolder, this.#token!))) return;
    this.#role = claimOwnership(this.controlFolder, this.#token!) ? 'owner' : 'guest';
    this.term++;
    if (this.#role === 'owner') return;
    if (wasOwner) {
      const cause = `Something removed this manager's claim on ${this.#root}, and another manager has taken it`;
      return this.log.warn(`${cause}. This one's persistent caches are emptied, and not kept past this run.`);
    }
    const consequence = `This one's persistent caches start empty in ${this.path}, which is deleted when it ends`;
    this.log.warn(
      `${this.#root} is in use by another cache manager. ${consequence}. Give each a diskStore of its own.`,
    );
  }

  /** It makes no file. */
  isClaimedByAnother(): boolean {
    const others = claimsIn(this.controlFolder).filter((token) => token !== this.#token);
    return deadAmong(this.controlFolder, others).length < others.length;
  }

  /** Deletes the temporary files of managers that were killed. Naming the default directory takes `crypto`, which a start need not wait for. */
  deleteOrphanedFiles(): void {
    if (this.configured === undefined) this.#orphanSearch.schedule(0);
    else this.#deleteOrphanedFiles();
  }

  #deleteOrphanedFiles(): void {
    this.#orphanSearch.cancel();
    try {
      if (ownershipOf(this.controlFolder) !== 'ours') return;
      for (const token of deadTokens(this.controlFolder)) {
        this.#cleanUpAfter(token);
        removeSocketOf(this.controlFolder, token);
      }
    } catch (error) {
      this.log.warn(`Files left in ${this.path} by an earlier process could not be cleared: ${messageOf(error)}.`);
    }
  }

  /** Makes the folder for a cache's files, or finds it there. */
  folderOf(cacheName: string, { isHashed = false, isPrivate = false } = {}): string {
    this.#ensureLivenessSocket();
    const parent = isPrivate ? this.privatePath : this.path;
    const plain = join(parent, isHashed ? hashedFolderName(cacheName) : folderName(cacheName));
    if (makePrivateFolder(plain)) return plain;
    const hashed = join(parent, hashedFolderName(cacheName));
    if (!makePrivateFolder(hashed)) throw new Error(`${hashed} belongs to something else`);
    this.log.warnOnce(plain, `${plain} belongs to something else, so it is left alone and ${hashed} is used.`);
    return hashed;
  }

  /** A name that no other file has, in this or any other process. */
  nextTemporaryName(): string {
    return `${temporaryPrefix(this.#token!)}${++this.#filesNamed}.log`;
  }

  /** The same, as a path in the control folder. It needs no socket, which may be what cannot be made. */
  nextControlFile(prefix: string, suffix: string): string {
    this.#makeControlFolder();
    return join(this.controlFolder, `${prefix}${(this.#token ??= newToken())}.${++this.#filesNamed}${suffix}`);
  }

  close(): void {
    if (this.#orphanSearch.isScheduled) this.#deleteOrphanedFiles();
    const liveness = this.#liveness;
    if (liveness === undefined) return;
    this.#liveness = undefined;
    this.#cancelExitTask?.();
    this.log.guard(`Clearing ${this.#root}`, () => {
      try {
        this.#cleanUpAfter(this.#token!);
      } finally {
        liveness.close();
      }
    });
    // The next owner may find the disk too full to make the folder again.
    if (this.#role === undefined) removeIfEmpty(this.controlFolder);
    if (this.#isAutomatic) removeIfEmpty(this.#root);
  }

  get #root(): string {
    return (this.#chosen ??= this.#choosePath());
  }

  #privatePathOf(token: string): string {
    return join(this.controlFolder, privateFolderName(token));
  }

  #choosePath(): string {
    const { configured } = this;
    if (configured !== undefined && configured !== resolve(tmpdir())) {
      if (!belongsToAnother(configured)) return configured;
      const remedy = 'Give <diskStore> a path that this user owns or may create';
      this.log.warn(
        `${configured} belongs to another user, so it is left alone and a temporary directory is used. ${remedy}.`,
      );
    }
    this.#isAutomatic = true;
    const project = [
      directoriesUpToProjectRoot().at(-1),
      this.managerName,
      configured === resolve(tmpdir()) ? '' : configured,
    ];
    const path = resolve(tmpdir(), `ehcache-ts-${process.geteuid?.() ?? 'user'}-${shortHash(project.join('\0'))}`);
    // The name can be guessed, so somebody may have put something there first.
    if (!isForeign(path)) return path;
    this.log.warn(
      `${path} belongs to another user, so it is left alone and a directory for this process alone is used.`,
    );
    return `${path}-${newToken()}`;
  }

  /** Shows that this manager is using the directory, before its first file is made. */
  #ensureLivenessSocket(): void {
    if (this.#orphanSearch.isScheduled) this.#deleteOrphanedFiles();
    if (this.#liveness?.exists) return;
    this.#liveness?.close();
    this.#liveness = undefined;
    this.#token ??= newToken();
    for (let tries = 3; this.#liveness === undefined; tries--) {
      this.#makeControlFolder();
      try {
        this.#liveness = new LivenessSocket(this.controlFolder, this.#token);
      } catch (error) {
        // A manager that was ending may have removed the folder, which was empty.
        if (tries === 1) throw error;
      }
    }
    this.#cancelExitTask?.();
    this.#cancelExitTask = atExit((isLast) => {
      // An owner that may yet write stays one until the process is gone.
      if (isLast || this.#role !== 'owner') this.close();
      else this.log.guard(`Clearing ${this.#root}`, () => this.#deleteTemporaryFilesOf(this.#token!));
    });
  }

  #makeControlFolder(): void {
    const root = this.#root;
    if ((this.#isAutomatic && !makePrivateFolder(root)) || !makePrivateFolder(this.controlFolder)) {
      throw new Error(`${root} belongs to another user`);
    }
  }

  #cleanUpAfter(token: string): void {
    withdrawClaim(this.controlFolder, token);
    this.#deleteTemporaryFilesOf(token);
  }

  #deleteTemporaryFilesOf(token: string): void {
    rmSync(this.#privatePathOf(token), { recursive: true, force: true });
    for (const folder of namesIn(this.#root).map((name) => join(this.#root, name))) {
      if (!folder.endsWith('.data') || ownershipOf(folder) !== 'ours') continue;
      const files = namesIn(folder).filter((name) => name.startsWith(temporaryPrefix(token)));
      for (const name of files) rmSync(join(folder, name), { force: true });
      if (files.length > 0) removeIfEmpty(folder);
    }
  }
}

function temporaryPrefix(token: string): string {
  return `temporary-${token}-`;
}

/** A directory of root's is fair to use where it is writable: that is how volumes are mounted into containers. */
function belongsToAnother(directory: string): boolean {
  try {
    const stats = statSync(directory);
    return (!isOwnedByUs(stats) && stats.uid !== 0) || isForeign(join(directory, CONTROL_FOLDER));
  } catch {
    return false;
  }
}

/** A path that cannot be examined will fail, and be reported, when it is first used. */
function isForeign(path: string): boolean {
  try {
    return ownershipOf(path) === 'foreign';
  } catch {
    return false;
  }
}
