import type { Cache } from '../cache/cache';
import { operationsOf } from '../cache/operations-registry';
import { show } from '../core/arguments';
import { startSlice } from '../core/clock';
import { IllegalArgumentException } from '../core/errors';
import type { Shared } from './sharing';

/** Fills a cache when it starts. `manager.ready()` waits for it, and a failure is logged. */
export interface BootstrapCacheLoader<K = unknown, V = unknown> {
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

/** Calls each plug-in's `init`, and then the bootstrap loader. Returns a promise, which never rejects, if any of them did. */
export function startPlugIns(cache: Cache, { bootstrap, front }: Shared): PromiseLike<unknown> | undefined {
  const operations = operationsOf(cache);
  const fill = (): PromiseLike<unknown> | undefined => {
    if (bootstrap === undefined || operations.isStopping) return undefined;
    const fail = (error: unknown): void => {
      operations.counters.loads++;
      operations.counters.loadFailures++;
      operations.reportLoadFailure('The bootstrap loader', null, error);
    };
    return (async () => await bootstrap.load((front as Cache | undefined) ?? cache))().catch(fail);
  };
  operations.registered.start();
  return operations.registered.started()?.then(fill) ?? fill();
}

/** `DiskStoreBootstrapCacheLoaderFactory`: brings the newest entries of a persistent cache onto its heap. */
export function diskBootstrapLoader({
  bootstrapAsynchronously = 'true',
}: Record<string, string>): BootstrapCacheLoader {
  return {
    async load(cache) {
      const operations = operationsOf(cache);
      const isAsynchronous = bootstrapAsynchronously.toLowerCase() !== 'false';
      let isTimeUp = startSlice();
      for (const id of operations.store.idsInOrderOfLeaving().reverse()) {
        if (isAsynchronous && isTimeUp()) {
          await new Promise(setImmediate);
          isTimeUp = startSlice();
        }
        if (operations.isStopping || !operations.warm(id)) return;
      }
    },
  };
}
