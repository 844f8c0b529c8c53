import { renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { RecordMetadata } from '../log/record-metadata';
import { namesIn, privateFolderName } from './folders';
import {
  decodeInvalidations,
  EVERYTHING,
  type Invalidation,
  JOURNAL,
  journalPrefix,
  Letter,
  MAX_JOURNAL_BYTES,
  ofKey,
  ofTag,
  TAKEN,
} from './invalidations';
import { SegmentFile } from './segment-file';
import { isTransient } from './transient-errors';

/** For all of a cache's journals together. What does not fit stands for everything. */
const MAX_BYTES = 4 * MAX_JOURNAL_BYTES;

/** Which records the journals of a cache make stale. */
export class StaleRecords {
  /** The last segment that each concerns. */
  readonly #lastSegments = new Map<Invalidation, number>();
  readonly #paths: string[] = [];
  #bytesLeft = MAX_BYTES;

  /** `isReadOnly` leaves the journals where they are; an owner takes them. */
  constructor(
    private readonly controlFolder: string,
    cacheName: string,
    isReadOnly = false,
  ) {
    const prefix = journalPrefix(cacheName);
    for (const name of namesIn(controlFolder).filter((each) => each.startsWith(prefix))) {
      const path = join(controlFolder, name);
      if (name.endsWith(JOURNAL) && !isReadOnly) this.#read(take(path));
      else if (name.endsWith(JOURNAL) || name.endsWith(TAKEN)) this.#read(path);
    }
  }

  get hasJournals(): boolean {
    return this.#paths.length > 0;
  }

  coversSegment(number: number): boolean {
    return this.#concerns(EVERYTHING, number);
  }

  covers(segment: number, { id, tags }: RecordMetadata): boolean {
    if (this.#lastSegments.size === 0) return false;
    return [EVERYTHING, ofKey(id), ...tags.map(ofTag)].some((each) => this.#concerns(each, segment));
  }

  /** Once every record that they cover is dead. A writer that is still there gets its journal back, as a receipt. */
  removeJournals(): void {
    for (const path of this.#paths.filter((each) => each.endsWith(TAKEN))) {
      const name = basename(path);
      try {
        renameSync(path, join(this.controlFolder, privateFolderName(name.split('.')[1]), name));
      } catch {
        rmSync(path, { force: true });
      }
    }
  }

  #concerns(invalidation: Invalidation, segment: number): boolean {
    return segment <= (this.#lastSegments.get(invalidation) ?? -1);
  }

  #read(path: string): void {
    this.#paths.push(path);
    const bytes = contentsOf(path, this.#bytesLeft);
    this.#bytesLeft -= bytes.length;
    const { invalidations, length } = decodeInvalidations(bytes);
    if (length === 0 || length < bytes.length) invalidations.push(EVERYTHING);
    const limit = invalidations.find((each) => each[0] === Letter.LastSegment);
    const last = limit === undefined ? Infinity : Number(limit.slice(1));
    for (const each of invalidations) if (!this.#concerns(each, last)) this.#lastSegments.set(each, last);
  }
}

/** Returns where the journal is now. One that cannot be renamed is read where it is, and stays. */
function take(path: string): string {
  const taken = path.slice(0, -JOURNAL.length) + TAKEN;
  try {
    renameSync(path, taken);
    return taken;
  } catch {
    return path;
  }
}

/** Empty if the file is larger than that, or will never be read. */
function contentsOf(path: string, most: number): Buffer {
  const file = new SegmentFile(path, true);
  try {
    return file.size > most ? Buffer.alloc(0) : file.readStart(most);
  } catch (error) {
    if (isTransient(error)) throw error;
    return Buffer.alloc(0);
  } finally {
    file.close();
  }
}
