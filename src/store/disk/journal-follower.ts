import { statSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn, privateFolderName } from './folders';
import {
  decodeInvalidations,
  EVERYTHING,
  type Invalidation,
  JOURNAL,
  journalPrefix,
  MAX_JOURNAL_BYTES,
} from './invalidations';
import { SegmentFile } from './segment-file';

/** Reads what guests add to their journals after an owner has started, and leaves the journals for the next owner. */
export class JournalFollower {
  /** As of the last read. */
  hasGuests = true;
  #offsets = new Map<string, number>();
  readonly #prefix: string;

  constructor(
    private readonly controlFolder: string,
    cacheName: string,
  ) {
    this.#prefix = journalPrefix(cacheName);
  }

  /** What is new since the last call that returned. */
  read(): Invalidation[] {
    const names = namesIn(this.controlFolder);
    const offsets = new Map(this.#offsets);
    const journals = names.filter((name) => name.startsWith(this.#prefix) && name.endsWith(JOURNAL));
    const news = journals.flatMap((name) => {
      const { invalidations, length } = readFrom(join(this.controlFolder, name), offsets.get(name) ?? 0);
      offsets.set(name, (offsets.get(name) ?? 0) + length);
      return invalidations;
    });
    this.#offsets = offsets;
    this.hasGuests = names.some((name) => name.startsWith(privateFolderName('')));
    return news;
  }
}

function readFrom(path: string, offset: number): ReturnType<typeof decodeInvalidations> {
  const { size } = statSync(path);
  if (size === 0 || size < offset || size > 2 * MAX_JOURNAL_BYTES) return { invalidations: [EVERYTHING], length: 0 };
  const [file, bytes] = [new SegmentFile(path, true), Buffer.alloc(size - offset)];
  try {
    file.read(offset, bytes.length, bytes, 0);
    return decodeInvalidations(bytes);
  } finally {
    file.close();
  }
}
