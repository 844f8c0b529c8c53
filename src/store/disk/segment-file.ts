import { closeSync, constants, openSync, readSync, rmSync, writeSync } from 'node:fs';
import type { SegmentStorage } from '../log/segment';

export const PRIVATE_FILE = 0o600;
export const PRIVATE_DIRECTORY = 0o700;

/** Over all caches of the process. The file opened longest ago is closed, and opened again when it is next needed. */
const MOST_OPEN_FILES = 256;
const openFiles = new Set<SegmentFile>();

const READ_WRITE = constants.O_RDWR | (constants.O_NOFOLLOW ?? 0);

/** A segment on disk. */
export class SegmentFile implements SegmentStorage {
  #descriptor: number | undefined;

  constructor(readonly path: string) {}

  /** Fails if anything has that name already. */
  create(): this {
    this.#open(READ_WRITE | constants.O_CREAT | constants.O_EXCL);
    return this;
  }

  get descriptor(): number {
    return this.#descriptor ?? this.#open(READ_WRITE);
  }

  read(position: number, length: number, into: Buffer, at: number): void {
    for (let done = 0; done < length;) {
      const count = readSync(this.descriptor, into, at + done, length - done, position + done);
      if (count === 0) throw new Error(`${this.path} is shorter than it was`);
      done += count;
    }
  }

  write(position: number, bytes: Buffer): void {
    for (let done = 0; done < bytes.length;) {
      const count = writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
      if (count === 0) throw new Error(`${this.path} takes no more bytes`);
      done += count;
    }
  }

  close(): void {
    const descriptor = this.#descriptor;
    if (descriptor === undefined) return;
    this.#descriptor = undefined;
    openFiles.delete(this);
    try {
      closeSync(descriptor);
    } catch {
      // The descriptor is gone either way, and any lost write shows as a damaged record.
    }
  }

  delete(): void {
    this.close();
    rmSync(this.path, { force: true });
  }

  #open(flags: number): number {
    if (openFiles.size >= MOST_OPEN_FILES) openFiles.values().next().value?.close();
    this.#descriptor = openSync(this.path, flags, PRIVATE_FILE);
    openFiles.add(this);
    return this.#descriptor;
  }
}
