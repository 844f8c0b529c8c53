import {
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  renameSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { shared } from '../../core/copies';
import { codeOf } from '../../core/errors';
import type { SegmentStorage } from '../log/segment';

export const PRIVATE_FILE = 0o600;
export const PRIVATE_DIRECTORY = 0o700;

/** Over all caches of the process. The file opened longest ago is closed, and opened again when it is next needed. */
const MAX_OPEN_FILES = 256;
const openFiles = shared('open files', () => new Set<SegmentFile>());

const READ_WRITE = constants.O_RDWR | (constants.O_NOFOLLOW ?? 0);
/** Opening a named pipe only to read it would wait for a writer. */
const READ_ONLY = constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

/** Reads exactly `length` bytes. */
export function readFully(descriptor: number, position: number, length: number, into: Buffer, at: number): void {
  for (let done = 0; done < length;) {
    const count = readSync(descriptor, into, at + done, length - done, position + done);
    if (count === 0) throw new Error('a file is shorter than it was');
    done += count;
  }
}

/** A segment, or another file that is read and written by position. */
export class SegmentFile implements SegmentStorage {
  /** Whether the file has lost its name, so that no later process can find what is in it. */
  isUnlinked = false;
  #descriptor: number | undefined;
  #setAsideAs: string | undefined;

  constructor(
    readonly path: string,
    private readonly isReadOnly = false,
  ) {}

  /** Fails if anything has that name already, unless `mayExist`. */
  create(mayExist = false): this {
    this.#open(READ_WRITE | constants.O_CREAT | (mayExist ? 0 : constants.O_EXCL));
    return this;
  }

  get descriptor(): number {
    return this.#descriptor ?? this.#open(this.isReadOnly ? READ_ONLY : READ_WRITE);
  }

  get isOpen(): boolean {
    return this.#descriptor !== undefined;
  }

  get size(): number {
    return fstatSync(this.descriptor).size;
  }

  read(position: number, length: number, into: Buffer, at: number): void {
    readFully(this.descriptor, position, length, into, at);
  }

  /** The first bytes, or all if there are fewer. */
  readStart(most: number): Buffer {
    const bytes = Buffer.alloc(Math.min(this.size, most));
    this.read(0, bytes.length, bytes, 0);
    return bytes;
  }

  write(position: number, bytes: Buffer): void {
    for (let done = 0; done < bytes.length;) {
      const count = writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
      if (count === 0) throw new Error(`${this.path} takes no more bytes`);
      done += count;
    }
  }

  truncate(length: number): void {
    ftruncateSync(this.descriptor, length);
  }

  sync(): void {
    fsyncSync(this.descriptor);
  }

  /** Removes the name. If the file is open it stays so, and can be used until it is closed. */
  unlink(): void {
    try {
      unlinkSync(this.#setAsideAs ?? this.path);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    }
    this.isUnlinked = true;
    openFiles.delete(this);
  }

  /** Like `unlink`, for a file that has yet to be opened: it lives on under a path that no later process reads. */
  setAside(path: string): void {
    renameSync(this.path, path);
    this.#setAsideAs = path;
    this.isUnlinked = true;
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
    this.unlink();
  }

  #open(flags: number): number {
    if (openFiles.size >= MAX_OPEN_FILES) openFiles.values().next().value?.close();
    try {
      this.#descriptor = openSync(this.#setAsideAs ?? this.path, flags, PRIVATE_FILE);
    } catch (error) {
      if (openFiles.size === 0 || !['EMFILE', 'ENFILE'].includes(codeOf(error) ?? '')) throw error;
      for (const file of [...openFiles]) file.close();
      return this.#open(flags);
    }
    openFiles.add(this);
    return this.#descriptor;
  }
}
