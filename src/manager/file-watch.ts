import { promises as fs } from 'node:fs';
import { MAX_BYTES } from '../config/read/tree';
import { BackgroundTask } from '../core/clock';

const POLL_MILLIS = 400;
const DEBOUNCE_MILLIS = 150;
const UNREADABLE: Version = { contents: Buffer.from('unreadable') };

interface Version {
  readonly contents: Buffer;
  readonly modified?: number;
}

/**
 * Calls back when a file was edited or touched, and has stayed the same for a moment. It reads the file by its path again and
 * again: `fs.watch` loses a file that is renamed over or whose symlinks are swapped, and hears nothing on some mounts.
 */
export class FileWatch {
  readonly #polling = new BackgroundTask(() => void this.#poll());
  #known: Version;
  #last: Version;
  #isStopped = false;

  constructor(
    private readonly path: string,
    contents: Buffer,
    private readonly onChange: (isEdited: boolean) => void,
  ) {
    this.#known = this.#last = { contents };
    this.#polling.schedule(POLL_MILLIS);
  }

  stop(): void {
    this.#isStopped = true;
    this.#polling.cancel();
  }

  async #poll(): Promise<void> {
    const version = await this.#read().catch(() => UNREADABLE);
    if (this.#isStopped) return;
    const isStable = version.contents.equals(this.#last.contents);
    this.#last = version;
    this.#polling.repeat(isStable ? POLL_MILLIS : DEBOUNCE_MILLIS);
    if (!isStable) return;
    const { contents, modified = version.modified } = this.#known;
    this.#known = version;
    const isEdited = !version.contents.equals(contents);
    if (isEdited || version.modified !== modified) this.onChange(isEdited);
  }

  /** Reading a pipe would never end. */
  async #read(): Promise<Version> {
    const stats = await fs.stat(this.path);
    if (!stats.isFile() || stats.size > MAX_BYTES) return UNREADABLE;
    return { contents: await fs.readFile(this.path), modified: stats.mtimeMs };
  }
}
