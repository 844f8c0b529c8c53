import { promises as fs } from 'node:fs';
import { MOST_BYTES } from '../config/read/tree';
import { BackgroundTask } from '../core/clock';

const POLL_MILLIS = 400;
const SETTLE_MILLIS = 150;
const UNREADABLE = Buffer.from('unreadable');

/**
 * Calls back when a file has other contents, and has kept them for a moment. It reads the file by its path again and
 * again: `fs.watch` loses a file that is renamed over or whose symlinks are swapped, and hears nothing on some mounts.
 */
export class FileWatch {
  readonly #polling = new BackgroundTask(() => void this.#poll());
  #known: Buffer;
  #last: Buffer;
  #isStopped = false;

  constructor(
    private readonly path: string,
    contents: Buffer,
    private readonly onChange: () => void,
  ) {
    this.#known = this.#last = contents;
    this.#polling.schedule(POLL_MILLIS);
  }

  stop(): void {
    this.#isStopped = true;
    this.#polling.cancel();
  }

  async #poll(): Promise<void> {
    const contents = await this.#read().catch(() => UNREADABLE);
    if (this.#isStopped) return;
    const hasSettled = contents.equals(this.#last);
    this.#last = contents;
    this.#polling.schedule(hasSettled ? POLL_MILLIS : SETTLE_MILLIS);
    if (!hasSettled || contents.equals(this.#known)) return;
    this.#known = contents;
    this.onChange();
  }

  /** Reading a pipe would never end. */
  async #read(): Promise<Buffer> {
    const stats = await fs.stat(this.path);
    return stats.isFile() && stats.size <= MOST_BYTES ? fs.readFile(this.path) : UNREADABLE;
  }
}
