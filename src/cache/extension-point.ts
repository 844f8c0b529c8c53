import { sharedSymbol } from '../core/copies';
import { Loads } from './api/loads';
import type { Ehcache } from './ehcache';
import { type HookSources, wireHooks } from './hook-wiring';
import type { CacheHooks } from './hooks';
import { contextThrough, type LoadingContext } from './loading-context';

/** The key of the method by which a cache gives its `ExtensionPoint`. It throws unless the cache is running. */
export const EXTENSION_POINT: unique symbol = sharedSymbol('extension point') as never;

/** A `Cache`, a synchronous decorator or a clustered cache: what an asynchronous view or decorator can stand over. */
export interface Extensible {
  [EXTENSION_POINT](): ExtensionPoint;
}

/** What the library's own decorators and integrations are given of one running cache, or of a decorator over it. */
export class ExtensionPoint {
  #hooks: CacheHooks | undefined;

  constructor(
    readonly loads: Loads,
    private readonly sources: HookSources,
  ) {}

  get loading(): LoadingContext {
    return this.loads.context;
  }

  get hooks(): CacheHooks {
    return (this.#hooks ??= wireHooks(this.sources, this.loads));
  }

  /** That of a synchronous decorator over this cache, whose loads go through its own methods. */
  through(decorator: Ehcache): ExtensionPoint {
    return new ExtensionPoint(new Loads(contextThrough(decorator, this.loading)), this.sources);
  }
}
