import { Cache } from '../cache/cache';
import type { CacheConfiguration } from '../config/cache-configuration';
import type { Configuration } from '../config/configuration';
import { tiersOf } from '../config/tiers';
import { allOf } from '../core/arguments';
import { IllegalStateException } from '../core/errors';
import { Status } from '../core/status';
import type { BuiltCache, CacheBuilder } from './cache-builder';
import type { CacheRegistry, OwnedCache } from './cache-registry';

/** What the lifecycle needs of its manager. */
export interface LifecycleOwner {
  checkIsAlive(): void;
  /** A cache asks to be removed, by its `dispose`. */
  removeCache(name: string): void;
  /** Keeps the manager from being collected before it is shut down. */
  keepAlive(): void;
  onRemoved(name: string): void;
}

/** Starts and stops a manager's caches, and keeps its registry and configuration in step with them. */
export class CacheLifecycle {
  /** What `ready` and `shutdown` wait for. None of them rejects. */
  readonly #starting = new Set<PromiseLike<unknown>>();
  readonly #stopping = new Set<Promise<unknown>>();
  /** The names of removed caches whose writers have work left. */
  readonly #draining = new Set<string>();

  constructor(
    private readonly registry: CacheRegistry,
    private readonly configuration: Configuration,
    private readonly builder: CacheBuilder,
    private readonly owner: LifecycleOwner,
  ) {}

  /** Whether the writer of a removed cache has work left. */
  get isDraining(): boolean {
    return this.#draining.size > 0;
  }

  /** The plug-ins that are still starting. */
  starting(): PromiseLike<unknown>[] {
    return [...this.#starting];
  }

  /** Resolves when the caches that are closing now have closed. */
  stopping(): Promise<unknown> {
    return Promise.all(this.#stopping);
  }

  /** Adds all or none. Returns what starts their plug-ins. */
  addAll(configurations: readonly CacheConfiguration[]): () => void {
    const openings = new Map<string, () => void>();
    try {
      for (const each of configurations) openings.set(each.getName()!, this.add(new Cache(each), false, true));
    } catch (error) {
      for (const name of openings.keys()) this.remove(name);
      throw error;
    }
    return () => {
      for (const open of openings.values()) open();
    };
  }

  /** Returns what starts the cache's plug-ins, which may want to find other caches. */
  add(cache: Cache, isCopyOfDefault: boolean, wasWarnedOf = isCopyOfDefault): () => void {
    const name = cache.getName();
    this.owner.checkIsAlive();
    this.registry.checkIsFree(name);
    if (this.#draining.has(name)) {
      throw new IllegalStateException(
        `The cache "${name}" was removed, but its writer still has work. Add it again later.`,
      );
    }
    if (cache.getStatus() !== Status.STATUS_UNINITIALISED) {
      throw new IllegalStateException(
        `The cache "${cache.getName()}" has been added to a manager before. Make a new one.`,
      );
    }
    this.configuration.attach(cache.getCacheConfiguration(), wasWarnedOf);
    let built: BuiltCache;
    try {
      built = this.builder.start(cache, () => {
        if (!built.runtime.isStopping) this.owner.removeCache(name);
        return this.stopping();
      });
    } catch (error) {
      this.configuration.detach(cache.getCacheConfiguration());
      throw error;
    }
    const { runtime, front, close, startPlugIns } = built;
    this.registry.add({ cache, runtime, close }, front);
    // Files and connections have to be closed. Queued writes hold on to their cache themselves.
    if (runtime.connection !== undefined || tiersOf(cache.getCacheConfiguration()).includes('disk'))
      this.owner.keepAlive();
    try {
      this.builder.decorate(front, isCopyOfDefault, (decorator, decorated) =>
        decorator.getName() === name
          ? this.registry.replace(decorated, decorator)
          : this.registry.addDecorator(decorator),
      );
    } catch (error) {
      this.remove(name);
      throw error;
    }
    return () => {
      if (cache.getStatus() !== Status.STATUS_ALIVE) return;
      const started: PromiseLike<unknown> | undefined = startPlugIns()?.then(() => this.#starting.delete(started!));
      if (started !== undefined) this.#starting.add(started);
    };
  }

  /** Returns the names that went. */
  remove(name: string): string[] {
    const { names, own } = this.registry.remove(name);
    if (own !== undefined) {
      this.configuration.detach(own.cache.getCacheConfiguration());
      this.owner.onRemoved(name);
      this.#draining.add(name);
      this.#close([own], () => this.#draining.delete(name));
    }
    return names;
  }

  closeAll(onClosed: () => void): void {
    this.#close(this.registry.caches(), () => {
      this.registry.clear();
      onClosed();
    });
  }

  /** Closes none of the caches before all their writers are drained, since a writer may use another cache. */
  #close(caches: OwnedCache[], onClosed: () => void): void {
    const close = (): Promise<unknown> | undefined => {
      const plugInsStopped = allOf(caches.map((own) => own.close()));
      onClosed();
      return plugInsStopped;
    };
    const stopped = allOf(caches.map(({ runtime }) => runtime.drain()))?.then(close) ?? close();
    if (stopped === undefined) return;
    this.#stopping.add(stopped);
    void stopped.then(() => this.#stopping.delete(stopped));
  }
}
