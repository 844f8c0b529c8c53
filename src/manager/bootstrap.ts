import type { Cache } from '../cache/cache';
import type { CacheRuntime } from '../cache/runtime';
import { show } from '../core/arguments';
import { inNextTurn, startSlice } from '../core/clock';
import { IllegalArgumentException } from '../core/errors';

/** Fills a cache when it starts. `manager.ready()` waits for it, and a failure is logged. */
export interface BootstrapCacheLoader<K = unknown, V = unknown> {
  /** Puts the first entries into the cache. It may be asynchronous. */
  load(cache: Cache<K, V>): unknown;
}

export function asBootstrapLoader(plugIn: unknown): BootstrapCacheLoader {
  if (typeof plugIn === 'function') return { load: plugIn as BootstrapCacheLoader['load'] };
  if (typeof (plugIn as Partial<BootstrapCacheLoader> | null)?.load === 'function')
    return plugIn as BootstrapCacheLoader;
  throw new IllegalArgumentException(
    `A bootstrap loader must be a function or have a load method; got ${show(plugIn)}.`,
  );
}

/** `DiskStoreBootstrapCacheLoaderFactory`: brings the newest entries of a persistent cache onto its heap. */
export function diskBootstrapLoader(
  { bootstrapAsynchronously = 'true' }: Record<string, string>,
  runtime: () => CacheRuntime,
): BootstrapCacheLoader {
  return {
    async load() {
      const { engine, store } = runtime().local;
      const isAsynchronous = bootstrapAsynchronously.toLowerCase() !== 'false';
      let isTimeUp = startSlice();
      for (const id of store.idsInEvictionOrder().reverse()) {
        if (isAsynchronous && isTimeUp()) {
          await new Promise<void>(inNextTurn);
          isTimeUp = startSlice();
        }
        if (runtime().isStopping || !engine.atomically(() => store.warm(id))) return;
      }
    },
  };
}
