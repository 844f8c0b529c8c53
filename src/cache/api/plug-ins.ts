import { allOf, checkMethods, show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { CacheExtension, CacheWriter, Loader } from '../../core/plug-ins';
import type { CacheExceptionHandler } from '../exception-handling';
import { checkLoader } from '../../loading/loader-chain';
import { beginUsing, startOf, stopUsing } from '../../core/plug-in-lifecycle';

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
    if (this.#isStarted) beginUsing(loader, this.log());
  }

  removeLoader(loader: Loader<unknown, unknown>): void {
    if (this.#isStarted && this.loaders.includes(loader)) void stopUsing(loader);
    this.loaders = this.loaders.filter((each) => each !== loader);
  }

  addExtension(extension: CacheExtension): void {
    if (typeof extension?.init !== 'function' && typeof extension?.dispose !== 'function') {
      throw new IllegalArgumentException(`An extension needs an init or a dispose method; got ${show(extension)}.`);
    }
    if (this.extensions.includes(extension)) return;
    this.extensions = [...this.extensions, extension];
    if (this.#isStarted) beginUsing(extension, this.log());
  }

  removeExtension(extension: CacheExtension): void {
    if (this.#isStarted && this.extensions.includes(extension)) void stopUsing(extension);
    this.extensions = this.extensions.filter((each) => each !== extension);
  }

  setWriter(writer: CacheWriter | null): void {
    if (writer === this.writer) return;
    if (writer !== null) checkMethods('A writer', writer, ['write', 'delete']);
    if (this.#isStarted && this.writer !== null) void stopUsing(this.writer);
    this.writer = writer;
    if (this.#isStarted && writer !== null) beginUsing(writer, this.log());
  }

  start(): void {
    this.#isStarted = true;
    for (const plugIn of this.#all) beginUsing(plugIn, this.log());
  }

  /** Like the one below, it returns a promise only if there is something to wait for, and that never rejects. */
  started(): Promise<unknown> | undefined {
    return allOf(this.#all.map(startOf));
  }

  /** Disposes of extensions and loaders now. The function returned disposes of the writer, and waits for them all. */
  stop(): () => Promise<unknown> | undefined {
    const [others, writers] = this.#isStarted ? [[...this.extensions, ...this.loaders], this.#writers] : [[], []];
    this.#isStarted = false;
    const stopping = others.map((plugIn) => stopUsing(plugIn, this.log()));
    return () => allOf([...stopping, ...writers.map((writer) => stopUsing(writer, this.log()))]);
  }

  get #writers(): object[] {
    return this.writer === null ? [] : [this.writer];
  }

  get #all(): object[] {
    return [...this.#writers, ...this.loaders, ...this.extensions];
  }
}
