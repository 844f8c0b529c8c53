import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Log } from '../../core/logger';
import type { DiskDirectory } from './disk-directory';
import {
  encodeInvalidations,
  EVERYTHING,
  type Invalidation,
  JOURNAL,
  journalPrefix,
  Letter,
  MAX_JOURNAL_BYTES,
  TAKEN,
} from './invalidations';
import { syncFolder } from './folders';
import { SegmentFile } from './segment-file';
import { withRetries } from './transient-errors';

/** A checksum and a line's end. */
const LINE_BYTES = 9;

/**
 * Tells the next owner of a cache's files which of their records this manager's changes have made stale.
 *
 * An owner takes a journal by renaming it, and reads it afterwards. So a line counts as delivered if the journal still
 * has its name once the line is in it, and a key needs only one line for as long as that is so. The owner ends by moving
 * the journal into the writer's private directory. One that has vanished without that receipt is written again.
 */
export class JournalWriter {
  #file: SegmentFile | undefined;
  #size = 0;
  #written = new Set<Invalidation>();
  #pending = new Set<Invalidation>();
  #pendingBytes = 0;
  #limit: Invalidation | undefined;
  /** An empty journal stands for everything, and a full disk can still take one. */
  #isLeftEmpty = false;

  constructor(
    private readonly directory: DiskDirectory,
    private readonly cacheName: string,
    private readonly isSynchronous: boolean,
    private readonly log: Log,
  ) {}

  get hasPending(): boolean {
    return this.#pending.size > 0;
  }

  add(invalidation: Invalidation): void {
    if (this.#pending.has(invalidation) || this.#pending.has(EVERYTHING)) return;
    this.#pendingBytes += Buffer.byteLength(invalidation) + LINE_BYTES;
    const isFull = this.#size + this.#pendingBytes > MAX_JOURNAL_BYTES && !this.#written.has(invalidation);
    if (isFull && !this.#written.has(EVERYTHING)) {
      const consequence = 'so the next manager to open them will drop their entries';
      this.log.warnOnce(
        'journal',
        `Too many keys have changed while this manager was not using the cache's files, ${consequence}.`,
      );
    }
    if (isFull || invalidation === EVERYTHING) this.#pending = new Set([EVERYTHING]);
    else this.#pending.add(invalidation);
  }

  /** This manager writes the segments after that number itself. */
  limitTo(lastSegment: number): void {
    this.#limit = Letter.LastSegment + String(lastSegment);
    if (this.#file !== undefined) this.#pending.add(this.#limit);
  }

  /** Delivers what was added. If this throws, it is still pending. */
  flush(): void {
    do {
      if (this.#file !== undefined && !existsSync(this.#file.path)) this.#startOver(this.#file);
      const fresh = [...this.#pending].filter((each) => !this.#covers(each));
      if (fresh.length === 0) break;
      this.#append(fresh);
    } while (!existsSync(this.#file!.path));
    this.#pending.clear();
    this.#pendingBytes = 0;
  }

  /** The records that it concerns are gone. */
  discard(): void {
    this.#file?.delete();
    this.#forgetFile();
    this.#pending.clear();
  }

  /** What follows goes into another journal, which concerns all segments. */
  close(): void {
    this.#forgetFile();
    this.#limit = undefined;
  }

  #covers(invalidation: Invalidation): boolean {
    if (this.#isLeftEmpty || this.#written.has(invalidation)) return true;
    return invalidation !== this.#limit && this.#written.has(EVERYTHING);
  }

  #append(fresh: Invalidation[]): void {
    const isNew = this.#size === 0;
    const file = (this.#file ??= withRetries(() => this.#create()));
    const bytes = encodeInvalidations(isNew && this.#limit !== undefined ? [this.#limit, ...fresh] : fresh);
    try {
      withRetries(() => file.write(this.#size, bytes));
      this.#size += bytes.length;
    } catch {
      file.truncate(0);
      this.#isLeftEmpty = true;
      this.log.warnOnce('journal', `${file.path} cannot be written, so the next owner will start with an empty cache.`);
    }
    try {
      if (this.isSynchronous) file.sync();
      if (this.isSynchronous && isNew) syncFolder(this.directory.controlFolder);
    } catch (error) {
      // The same lines are written to the same place at the next try.
      if (!this.#isLeftEmpty) this.#size -= bytes.length;
      this.#isLeftEmpty = false;
      throw error;
    }
    for (const each of fresh) this.#written.add(each);
  }

  #create(): SegmentFile {
    return new SegmentFile(this.directory.nextControlFile(journalPrefix(this.cacheName), JOURNAL)).create();
  }

  #startOver({ path }: SegmentFile): void {
    const taken = path.slice(0, -JOURNAL.length) + TAKEN;
    const wasTaken = existsSync(taken) || existsSync(join(this.directory.privatePath, basename(taken)));
    if (!wasTaken) for (const each of this.#isLeftEmpty ? [EVERYTHING] : this.#written) this.#pending.add(each);
    this.#forgetFile();
  }

  #forgetFile(): void {
    this.#file?.close();
    this.#file = undefined;
    this.#size = 0;
    this.#written = new Set();
    this.#isLeftEmpty = false;
  }
}
