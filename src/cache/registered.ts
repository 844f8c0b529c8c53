import { checkMethods, isPromiseLike, show } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import type { Log } from '../core/logger';
import type { CacheExtension, CacheWriter, Loader } from '../core/plug-ins';
import type { CacheExceptionHandler } from './exception-handling';
import { checkLoader } from './loading/loader-chain';

/** The loaders, writer and extensions of one cache. Each gets `init` when the cache starts, or at once if it has. */
export class Registered {
  loaders: readonly Loader<unknown, unknown>[] = [];
  extensions: readonly CacheExtension[] = [];
  writer: CacheWriter | null = null;
  exceptionHandler: CacheExceptionHandler | null = null;
  #isStarted = false;

  constructor(private readonly log: () => Log) {}

  addLoader(loader: Loader<unknown, unknown>): void {
    checkLoader(loader);
    if (this.loaders.includes(loader)) return;
    this.loaders = [...this.loaders, loader];
    if (this.#isStarted) void this.#call('init', [loader]);
  }

  removeLoader(loader: unknown): void {
    this.loaders = this.loaders.filter((each) => each !== loader);
  }

  addExtension(extension: CacheExtension): void {
    if (typeof extension?.init !== 'function' && typeof extension?.dispose !== 'function') {
      throw new IllegalArgumentException(`An extension needs an init or a dispose method; got ${show(extension)}.`);
    }
    if (this.extensions.includes(extension)) return;
    this.extensions = [...this.extensions, extension];
    if (this.#isStarted) void this.#call('init', [extension]);
  }

  removeExtension(extension: unknown): void {
    this.extensions = this.extensions.filter((each) => each !== extension);
  }

  setWriter(writer: CacheWriter): void {
    checkMethods('A writer', writer, ['write', 'delete']);
    if (writer === this.writer) return;
    this.writer = writer;
    if (this.#isStarted) void this.#call('init', [writer]);
  }

  /** Like the two below, it returns a promise only if a plug-in did, and that never rejects. */
  start(): Promise<unknown> | undefined {
    this.#isStarted = true;
    return this.#call('init', [this.writer, ...this.loaders, ...this.extensions]);
  }

  stopExtensionsAndLoaders(): Promise<unknown> | undefined {
    this.#isStarted = false;
    // One object may be both a loader and the writer, which has yet to be drained.
    const plugIns = [...this.extensions, ...this.loaders].filter((each) => each !== (this.writer as unknown));
    return this.#call('dispose', plugIns);
  }

  stopWriter(): Promise<unknown> | undefined {
    return this.#call('dispose', [this.writer]);
  }

  #call(method: 'init' | 'dispose', plugIns: unknown[]): Promise<unknown> | undefined {
    const results = [...new Set(plugIns as (CacheExtension | null)[])].map((plugIn) =>
      this.log().attempt(`A plug-in's ${method}`, () => plugIn?.[method]?.()),
    );
    return results.some(isPromiseLike) ? Promise.all(results.map((each) => Promise.resolve(each))) : undefined;
  }
}
