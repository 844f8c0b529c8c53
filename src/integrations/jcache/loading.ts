// JCache's reads, over the cache's own loads.
import { types } from 'node:util';
import { loadInOrder, isFound, untilCallable } from '../../loading/loader-chain';
import { Element } from '../../core/element';
import { mapInGroups } from '../../core/maybe-promise';
import type { CacheLoader, LoadContext, Loader } from '../../core/plug-ins';
import type { Binding } from './binding';
import { Deliveries } from './deliveries';
import { CacheLoaderException, wrapped } from './errors';

/** Hears how a `loadAll` has ended. */
export interface CompletionListener {
  /** All the keys have been loaded. */
  onCompletion?(): unknown;
  /** The load failed. If the listener has this method, the promise of `loadAll` does not reject. */
  onException?(error: Error): unknown;
}

/** The values of some different keys, in order; null for a miss. With read-through, misses are loaded together. */
export async function read(binding: Binding, keys: readonly unknown[], isBulk: boolean): Promise<unknown[]> {
  const { cache, configuration, statistics, values } = binding;
  const isReadThrough = configuration.isReadThrough();
  const counted =
    (isReadThrough && !statistics.isEnabled) || keys.length === 0
      ? undefined
      : mapInGroups(keys, async (key) => {
          const start = statistics.start();
          const found = (isReadThrough ? (await cache.has(key)) || null : await cache.getValue(key)) ?? null;
          statistics.count(found === null ? 'miss' : 'hit', start);
          return found;
        });
  const [found = [], loaded] = await Promise.all([
    counted,
    isReadThrough ? withDeliveries(binding, keys, () => readThrough(binding, keys, isBulk)) : undefined,
  ]);
  return (loaded ?? found).map((value) => values.copy(value));
}

export async function loadAll(binding: Binding, keys: readonly unknown[], replacesExisting: boolean): Promise<void> {
  const { cache, hooks } = binding;
  if (cache.getRegisteredCacheLoaders().length === 0) {
    return hooks.log.warnOnce('no loader', 'loadAll loads nothing, since the cache has no loader.');
  }
  const areThere = replacesExisting ? [] : await mapInGroups(keys, async (key) => cache.has(key));
  const wanted = keys.filter((_, index) => !areThere[index]);
  await withDeliveries(binding, wanted, () =>
    replacesExisting ? hooks.loading.reloadAll(wanted, loaderOf(binding)) : readThrough(binding, wanted, true),
  );
}

/** For an entry processor, which holds the key and stores the value itself. Null is "not found". */
export async function loadOne(binding: Binding, key: unknown, signal: AbortSignal): Promise<unknown> {
  const loaded = binding.hooks.loading.queuedWrite(key) ?? (await loaderOf(binding).load(key, { signal }));
  return (loaded instanceof Element ? loaded.value : loaded) ?? null;
}

async function readThrough(binding: Binding, keys: readonly unknown[], isBulk: boolean): Promise<unknown[]> {
  const { cache } = binding;
  if (!isBulk) return [(await cache.getWithLoader(keys[0], loaderOf(binding)))?.value];
  const loaded = await cache.getAllWithLoader(keys, loaderOf(binding));
  return keys.map((key) => loaded.get(key));
}

async function withDeliveries<T>(binding: Binding, keys: readonly unknown[], load: () => Promise<T>): Promise<T> {
  const deliveries = new Deliveries();
  const result = await binding.listeners.during(keys, deliveries, load);
  await deliveries.finish();
  return result;
}

/** The registered loaders as one, whose values pass the cache's border and whose errors are JCache's. */
function loaderOf({ cache, values }: Binding): CacheLoader {
  const loaders = cache.getRegisteredCacheLoaders();
  const admit = (loaded: unknown): unknown => {
    if (!isFound(loaded)) return null;
    return loaded instanceof Element ? loaded.withValue(values.admit(loaded.value)) : values.admit(loaded);
  };
  const fail = (error: unknown): never => {
    throw wrapped(CacheLoaderException, error);
  };
  const load = (key: unknown, context: LoadContext): Promise<unknown> =>
    loadInOrder(loaders, key, context).then(admit).catch(fail);
  const [only] = loaders as (Loader<unknown, unknown> & Partial<CacheLoader>)[];
  if (loaders.length !== 1 || only.loadAll === undefined) return { load };
  const loadTogether = async (keys: unknown[], context: LoadContext): Promise<Map<unknown, unknown>> => {
    await untilCallable(only, context);
    const found = await only.loadAll!(keys, context);
    // What is no Map is passed on, for the cache to refuse.
    return types.isMap(found) ? new Map([...found].map(([key, value]) => [key, admit(value)])) : found;
  };
  return { load, loadAll: (keys, context) => loadTogether(keys, context).catch(fail) };
}
