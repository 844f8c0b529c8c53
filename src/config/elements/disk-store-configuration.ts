import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { brand } from '../../core/copies';
import { origins } from '../origin';
import { lookUp, type Properties, substitute } from '../tokens';
import { ElementConfiguration } from './element-configuration';

/** That of Windows, which allows the longest. */
const LONGEST_PATH = 32_767;
const DIRECTORY_WORD = /^[/\\]?(java\.io\.tmpdir|user\.home|user\.dir|ehcache\.disk\.store\.dir)(?=$|[/\\])/;

interface ResolvedPath {
  readonly path: string;
  readonly problem: string | undefined;
}

/** The settings of `<diskStore>`, which say where disk tiers keep their files. */
export class DiskStoreConfiguration extends ElementConfiguration {
  /** @internal Those of the configuration that handed this out. */
  properties: Properties = {};

  /** Starts with the default directory. Give it to a `Configuration` with `diskStore()`. */
  constructor() {
    super('diskStore');
  }

  /** The path as it was written, such as `java.io.tmpdir/shop`. */
  getOriginalPath(): string {
    return this.read('path') as string;
  }

  /** The absolute directory that it stands for. `manager.getDiskStorePath()` tells where the files really are. */
  getPath(): string {
    return this.#resolved().path;
  }

  /** Sets the directory. It may have tokens, and may begin with `java.io.tmpdir`, `user.home`, `user.dir` or `ehcache.disk.store.dir`. */
  setPath(path: string): void {
    this.write('path', path);
    origins.delete(this.settings);
  }

  /** The fluent form of `setPath`. */
  path(path: string): this {
    this.setPath(path);
    return this;
  }

  /** @internal Why the path cannot be used on this system, if it cannot. */
  get problem(): string | undefined {
    return this.#resolved().problem;
  }

  /** As in Ehcache, a path from code may have tokens too. Those of a file have been filled in, and only once. */
  #resolved(): ResolvedPath {
    const { properties } = this;
    const path = this.getOriginalPath();
    return resolvePath(origins.has(this.settings) ? path : substitute(path, properties, () => {}), properties);
  }
}

brand({ DiskStoreConfiguration });

function resolvePath(originalPath: string, properties: Properties): ResolvedPath {
  const isWindows = process.platform === 'win32';
  const written = originalPath.trim() || 'java.io.tmpdir';
  const [prefix = '', word] = DIRECTORY_WORD.exec(written) ?? [];
  const base = word === undefined ? '' : lookUp(word, properties);
  const unset = base === undefined ? word : /\$\{[^}]*\}/.exec(written.slice(0, LONGEST_PATH))?.[0];
  let problem: string | undefined;
  if (written.length > LONGEST_PATH) problem = `is longer than ${LONGEST_PATH} characters`;
  else if (unset !== undefined) problem = `uses ${unset}, which is not set`;
  else if (!isWindows && /^([a-z]:|\\\\)/i.test(written)) problem = 'is a Windows path';
  else if (written.includes('\0')) problem = 'holds a NUL character';

  const rest = written.slice(prefix.length);
  const path = problem ? tmpdir() : join(base ?? '', isWindows ? rest : rest.replaceAll('\\', '/'));
  return { path: resolve(path), problem };
}
