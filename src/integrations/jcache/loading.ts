// JCache's reads, over the cache's own loads.
import { types } from 'node:util';
import { loadEach } from '../../loading/load-coordinator';
import { askInTurn, isFound } from '../../loading/loader-chain';
import { startOf } from '../../core/plug-in-lifecycle';
import type { Ehcache } from '../../cache/ehcache';
import { Element } from '../../core/element';
import { inGroups } from '../../core/groups';
import { idOf } from '../../core/keys';
import type { CacheLoader, LoadContext, Loader } from '../../core/plug-ins';
import type { Binding } from './binding';
import { Deliveries } from './deliveries';
import { CacheLoaderException, wrapped } from './errors';

/** Hears how a `loadAll` has ended. */
export interface CompletionListener {
  onCompletion?(): unknown;
  /** With this method, the promise of `loadAll` does not reject. */
  onException?(error: Error): unknown;
}

/** The values of some different keys, in order; null for a miss. With read-through, misses are loaded together. */
export async function read(binding: Binding, keys: readonly unknown[], isBulk: boolean): Promise<unknown[]> {
  const { cache, configuration, statistics, values } = binding;
  const isReadThrough = configuration.isReadThrough();
  const counted =
    (isReadThrough && !statistics.isEnabled) || keys.length === 0
      ? undefined
      : inGroups(keys, async (key) => {
          const start = statistics.start();
          const found = (isReadThrough ? (await cache.has(key)) || null : await cache.getValue(key)) ?? null;
          statistics.count(found === null ? 'miss' : 'hit', start);
          return found;
        });
  const [found = [], loaded] = await Promise.all([
    counted,
    isReadThrough ? announcing(binding, keys, () => readThrough(binding, keys, isBulk)) : undefined,
  ]);
  return (loaded ?? found).map((value) => values.copy(value));
}

export async function loadAll(binding: Binding, keys: readonly unknown[], replacesExisting: boolean): Promise<void> {
  const { cache, operations } = binding;
  if (operations.registered.loaders.length === 0) {
    return operations.log.warnOnce('no loader', 'loadAll loads nothing, since the cache has no loader.');
  }
  const areThere = replacesExisting ? [] : await inGroups(keys, async (key) => cache.has(key));
  const wanted = keys.filter((_, index) => !areThere[index]);
  await announcing(binding, wanted, () => {
    if (!replacesExisting) return readThrough(binding, wanted, true);
    const request = { source: cache as Ehcache, loaders: [loaderOf(binding)], options: {}, isReload: true };
    const shared = binding.sharing?.reading;
    return shared ? inGroups(wanted, (key) => shared.reload(request, key)) : Promise.all(loadEach(request, wanted));
  });
}

/** For an entry processor, which holds the key and stores the value itself. Null is "not found". */
export async function loadOne(binding: Binding, key: unknown, signal: AbortSignal): Promise<unknown> {
  const loaded = binding.operations.writing.queuedFor(idOf(key)) ?? (await loaderOf(binding).load(key, { signal }));
  return (loaded instanceof Element ? loaded.value : loaded) ?? null;
}

async function readThrough(binding: Binding, keys: readonly unknown[], isBulk: boolean): Promise<unknown[]> {
  const { cache } = binding;
  if (!isBulk) return [(await cache.getWithLoader(keys[0], loaderOf(binding)))?.value];
  const loaded = await cache.getAllWithLoader(keys, loaderOf(binding));
  return keys.map((key) => loaded.get(key));
}

async function announcing<T>(binding: Binding, keys: readonly unknown[], load: () => Promise<T>): Promise<T> {
  const deliveries = new Deliveries();
  const result = await binding.listeners.during(keys, deliveries, load);
  await deliveries.finish();
  return result;
}

/** The registered loaders as one, whose values pass the cache's border and whose errors are JCache's. */
function loaderOf({ operations, values }: Binding): CacheLoader {
  const { loaders } = operations.registered;
  const admit = (loaded: unknown): unknown => {
    if (!isFound(loaded)) return null;
    return loaded instanceof Element ? loaded.withValue(values.admit(loaded.value)) : values.admit(loaded);
  };
  const fail = (error: unknown): never => {
    throw wrapped(CacheLoaderException, error);
  };
  const load = (key: unknown, context: LoadContext): Promise<unknown> =>
    askInTurn(loaders, key, context).then(admit).catch(fail);
  const [only] = loaders as (Loader<unknown, unknown> & Partial<CacheLoader>)[];
  if (loaders.length !== 1 || only.loadAll === undefined) return { load };
  const loadTogether = async (keys: unknown[], context: LoadContext): Promise<Map<unknown, unknown>> => {
    await startOf(only);
    const found = await only.loadAll!(keys, context);
    // What is no Map is passed on, for the cache to refuse.
    return types.isMap(found) ? new Map([...found].map(([key, value]) => [key, admit(value)])) : found;
  };
  return { load, loadAll: (keys, context) => loadTogether(keys, context).catch(fail) };
}
