import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { lookUp, type Properties } from './tokens';

/** That of Windows, which allows the longest. */
const LONGEST_PATH = 32_767;
const DIRECTORY_WORD = /^[/\\]?(java\.io\.tmpdir|user\.home|user\.dir|ehcache\.disk\.store\.dir)(?=$|[/\\])/;

/** Where disk tiers keep their files. */
export class DiskStoreConfiguration {
  readonly #originalPath: string;
  readonly #path: string;
  /** @internal Why the path cannot be used on this system, if it cannot. */
  readonly problem: string | undefined;

  /** @internal */
  constructor(originalPath: string, properties: Properties) {
    const isWindows = process.platform === 'win32';
    const written = originalPath.trim() || 'java.io.tmpdir';
    const [prefix = '', word] = DIRECTORY_WORD.exec(written) ?? [];
    const base = word === undefined ? '' : lookUp(word, properties);
    const unset = base === undefined ? word : /\$\{[^}]*\}/.exec(written.slice(0, LONGEST_PATH))?.[0];
    if (written.length > LONGEST_PATH) this.problem = `is longer than ${LONGEST_PATH} characters`;
    else if (unset !== undefined) this.problem = `uses ${unset}, which is not set`;
    else if (!isWindows && /^([a-z]:|\\\\)/i.test(written)) this.problem = 'is a Windows path';
    else if (written.includes('\0')) this.problem = 'holds a NUL character';

    const rest = written.slice(prefix.length);
    this.#originalPath = originalPath;
    this.#path = resolve(this.problem ? tmpdir() : join(base ?? '', isWindows ? rest : rest.replaceAll('\\', '/')));
  }

  /** The path as it was written, such as `java.io.tmpdir/shop`. */
  getOriginalPath(): string {
    return this.#originalPath;
  }

  /** The absolute directory that it stands for. `manager.getDiskStorePath()` tells where the files really are. */
  getPath(): string {
    return this.#path;
  }
}
