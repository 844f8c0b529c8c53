import { allOf, checkMethods, show } from '../../core/arguments';
import { CacheException, IllegalArgumentException } from '../../core/errors';
import type { Log } from '../../core/logger';
import type { CacheExtension, CacheWriter, Loader } from '../../core/plug-ins';
import type { BootstrapLoader } from '../ehcache';
import type { CacheExceptionHandler } from '../exception-handler';
import type { ErrorHandling } from '../../engine/error-handling';
import { checkLoader } from '../../loading/loader-chain';
import { beginUsing, forgetDisposal, initOf, stopUsing } from '../../core/plug-in-lifecycle';

/** What is registered with one cache. Each gets `init` when the cache starts, or at once if it has. */
export class PlugIns {
  readonly #loaders = new Set<Loader<unknown, unknown>>();
  readonly #extensions = new Set<CacheExtension>();
  #writer: CacheWriter | null = null;
  #bootstrapLoader: BootstrapLoader | null = null;
  #isStarted = false;
  #isStopped = false;

  constructor(
    private readonly errors: ErrorHandling,
    private readonly log: () => Log,
  ) {}

  registerCacheLoader(loader: Loader<unknown, unknown>): void {
    checkLoader(loader);
    this.#add(this.#loaders, loader);
  }

  unregisterCacheLoader(loader: Loader<unknown, unknown>): void {
    this.#remove(this.#loaders, loader);
  }

  getRegisteredCacheLoaders(): Loader<unknown, unknown>[] {
    return [...this.#loaders];
  }

  registerCacheExtension(extension: CacheExtension): void {
    if (typeof extension?.init !== 'function' && typeof extension?.dispose !== 'function') {
      throw new IllegalArgumentException(`An extension needs an init or a dispose method; got ${show(extension)}.`);
    }
    this.#add(this.#extensions, extension);
  }

  unregisterCacheExtension(extension: CacheExtension): void {
    this.#remove(this.#extensions, extension);
  }

  getRegisteredCacheExtensions(): CacheExtension[] {
    return [...this.#extensions];
  }

  registerCacheWriter(writer: CacheWriter | null): void {
    if (writer === this.#writer) return;
    if (writer !== null) checkMethods('A writer', writer, ['write', 'delete']);
    if (this.#isStarted && this.#writer !== null) void stopUsing(this.#writer);
    this.#writer = writer;
    if (this.#isStarted && writer !== null) beginUsing(writer, this.log());
  }

  unregisterCacheWriter(): void {
    this.registerCacheWriter(null);
  }

  getRegisteredCacheWriter(): CacheWriter | null {
    return this.#writer;
  }

  setCacheExceptionHandler(handler: CacheExceptionHandler | null): void {
    if (handler !== null) checkMethods('An exception handler', handler, ['onException']);
    this.errors.handler = handler;
  }

  getCacheExceptionHandler(): CacheExceptionHandler | null {
    return this.errors.handler;
  }

  setBootstrapCacheLoader(loader: BootstrapLoader | null): void {
    if (this.#isStarted || this.#isStopped) {
      throw new CacheException('A bootstrap loader can only be set before the cache is added to a manager.');
    }
    if (loader !== null) checkMethods('A bootstrap loader', loader, ['load']);
    this.#bootstrapLoader = loader;
  }

  getBootstrapCacheLoader(): BootstrapLoader | null {
    return this.#bootstrapLoader;
  }

  start(): void {
    this.#isStarted = true;
    for (const plugIn of this.#all) beginUsing(plugIn, this.log());
  }

  /** Like the one below, it returns a promise only if there is something to wait for, and that never rejects. */
  started(): Promise<unknown> | undefined {
    return allOf(this.#all.map(initOf));
  }

  /** Disposes of extensions and loaders now. The function returned disposes of the writer, and waits for them all. */
  stop(): () => Promise<unknown> | undefined {
    const [others, writers] = this.#isStarted ? [[...this.#extensions, ...this.#loaders], this.#writers] : [[], []];
    this.#isStarted = false;
    this.#isStopped = true;
    const stopping = others.map((plugIn) => stopUsing(plugIn, this.log()));
    return () => {
      const stopped = allOf([...stopping, ...writers.map((writer) => stopUsing(writer, this.log()))]);
      [...others, ...writers].forEach(forgetDisposal);
      return stopped;
    };
  }

  #add<T extends object>(plugIns: Set<T>, plugIn: T): void {
    if (plugIns.has(plugIn)) return;
    plugIns.add(plugIn);
    if (this.#isStarted) beginUsing(plugIn, this.log());
  }

  #remove<T extends object>(plugIns: Set<T>, plugIn: T): void {
    if (plugIns.delete(plugIn) && this.#isStarted) void stopUsing(plugIn);
  }

  get #writers(): object[] {
    return this.#writer === null ? [] : [this.#writer];
  }

  get #all(): object[] {
    return [...this.#writers, ...this.#loaders, ...this.#extensions];
  }
}
