import { join } from 'node:path';
import { codeOf } from '../../core/errors';
import type { Medium } from '../log/segment';
import type { DiskDirectory } from './disk-directory';
import { removeIfEmpty } from './folders';
import { SegmentFile } from './segment-file';

/** Segments in files that last no longer than their manager. */
export class TemporaryFiles implements Medium {
  #folder: string | undefined;

  constructor(
    private readonly directory: DiskDirectory,
    private readonly cacheName: string,
  ) {}

  create(): SegmentFile {
    // The folder is looked for each time: while it is empty, another process may remove it.
    for (let tries = 3; ; tries--) {
      this.#folder = this.directory.folderOf(this.cacheName);
      try {
        return new SegmentFile(join(this.#folder, this.directory.nextTemporaryName())).create();
      } catch (error) {
        if (tries === 1 || codeOf(error) !== 'ENOENT') throw error;
      }
    }
  }

  close(): void {
    if (this.#folder !== undefined) removeIfEmpty(this.#folder);
  }
}
