// The public ways of reading with a loader. Each reads and stores through `source`, which may be a decorator.
import { listOf } from '../../core/arguments';
import type { Element } from '../../core/element';
import { idOf, type KeyId } from '../../core/keys';
import type { Loader } from '../../core/plug-ins';
import type { Ehcache } from '../ehcache';
import { operationsOf } from '../operations-registry';
import { checkLoadOptions, type LoadOptions, NO_OPTIONS } from '../../loading/load-options';
import { loadEach, type LoadRequest, loadThrough } from '../../loading/load-coordinator';
import { checkLoader, isLoader } from '../../loading/loader-chain';
import { isDue, refreshEach, refreshIfDue } from '../../loading/refresh-backoff';

/** What follows the keys: a loader to take the place of the registered ones, options, or both. */
export type LoaderArguments<K, V> =
  [options?: LoadOptions | null] | [loader: Loader<K, V> | null | undefined, options?: LoadOptions | null];

/** Not an `async` function, whose frame would cost a hit more than the lookup does. */
export function getOrLoad<K, V>(
  source: Ehcache<K, V>,
  key: K,
  loader: Loader<K, V>,
  given: LoadOptions | undefined,
): Promise<V | undefined> {
  try {
    if (typeof loader !== 'function') checkLoader(loader);
    const options = given === undefined ? NO_OPTIONS : checkLoadOptions(given);
    if (options.refreshAfterSeconds !== undefined) return valueOf(read({ source, loaders: [loader], options }, key));
    const value = source.getValue(key);
    return value !== undefined
      ? Promise.resolve(value)
      : valueOf(loadThrough({ source, loaders: [loader], options }, key));
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- whatever was thrown is passed on
    return Promise.reject(error);
  }
}

async function valueOf<V>(found: Element<unknown, V> | Promise<Element<unknown, V> | null>): Promise<V | undefined> {
  return (await found)?.value;
}

export async function getWithLoader<K, V>(
  source: Ehcache<K, V>,
  key: K,
  rest: LoaderArguments<K, V>,
): Promise<Element<K, V> | null> {
  return read(requestFrom(source, rest), key);
}

export async function getAllWithLoader<K, V>(
  source: Ehcache<K, V>,
  keys: Iterable<K>,
  rest: LoaderArguments<K, V>,
): Promise<Map<K, V | null>> {
  const elements = await readAll(requestFrom(source, rest), keys);
  return new Map([...elements].map(([key, element]) => [key, element?.value ?? null]));
}

/** `load` and `loadAll`. A failure is reported here, so the promise need not be awaited. */
export function loadMissing<K, V>(
  source: Ehcache<K, V>,
  keys: Iterable<K>,
  rest: LoaderArguments<K, V>,
  isBulk: boolean,
): Promise<void> {
  const operations = operationsOf(source);
  const request = requestFrom(source, rest);
  const missing = [...distinct(listOf('The keys', keys)).values()].filter((key) => !source.has(key));
  const results = isBulk ? loadEach(request, missing) : missing.map((key) => loadThrough(request, key));
  const done = Promise.allSettled(results).then((outcomes) => {
    const failures = new Map(outcomes.flatMap((each, at) => (each.status === 'rejected' ? [[each.reason, at]] : [])));
    for (const [error, at] of failures) {
      if (error !== request.options.signal?.reason)
        operations.reportLoadFailure('A background load', missing[at], error);
    }
    if (failures.size > 0) throw failures.keys().next().value;
  });
  done.catch(() => {});
  return done;
}

/** The entry, loaded on a miss and refreshed if it is due. */
export function read<K, V>(request: LoadRequest<K, V>, key: K): Element<K, V> | Promise<Element<K, V> | null> {
  const found = request.source.get(key);
  if (found === null) return loadThrough(request, key);
  refreshIfDue(request, key, found);
  return found;
}

/** `read` for each key, with one bulk load for those that are missing, and one for those that are due. */
export async function readAll<K, V>(
  request: LoadRequest<K, V>,
  keys: Iterable<K>,
): Promise<Map<K, Element<K, V> | null>> {
  const { source, options } = request;
  const asked = listOf('The keys', keys).map((key) => [key, idOf(key)] as const);
  const byId = distinct(asked.map(([key]) => key));
  const elements = new Map([...byId].map(([id, key]) => [id, source.get(key)]));
  const idsWhere = (test: (element: Element<K, V> | null, key: K) => boolean): KeyId[] =>
    [...byId].filter(([id, key]) => test(elements.get(id)!, key)).map(([id]) => id);
  const keysOf = (ids: KeyId[]): K[] => ids.map((id) => byId.get(id)!);

  const seconds = options.refreshAfterSeconds;
  if (seconds !== undefined) {
    const due = idsWhere((element, key) => element !== null && isDue(source, key, element, seconds));
    void refreshEach({ ...request, removesOn: ['not found'] }, keysOf(due));
  }
  const missing = idsWhere((element) => element === null);
  const loaded = await Promise.all(loadEach(request, keysOf(missing)));
  missing.forEach((id, index) => elements.set(id, loaded[index]));
  return new Map(asked.map(([key, id]) => [key, elements.get(id)!]));
}

/** The loaders that were registered with the cache, in order. */
export function registeredLoaders<K, V>(source: Ehcache<K, V>): Loader<K, V>[] {
  const loaders = source.getRegisteredCacheLoaders();
  if (loaders.length === 0) {
    const remedy = 'Pass one, call registerCacheLoader, or declare a <cacheLoaderFactory>';
    operationsOf(source).log.warnOnce('no loader', `Nothing is loaded, since there is no loader. ${remedy}.`);
  }
  return loaders;
}

export function requestFrom<K, V>(source: Ehcache<K, V>, [first, second]: LoaderArguments<K, V>): LoadRequest<K, V> {
  const isOptions = typeof first === 'object' && first !== null && !isLoader(first) && second === undefined;
  const options = checkLoadOptions(isOptions ? (first as LoadOptions) : second);
  if (isOptions || first === undefined || first === null)
    return { source, loaders: registeredLoaders(source), options };
  checkLoader(first);
  return { source, loaders: [first as Loader<K, V>], options };
}

function distinct<K>(keys: K[]): Map<KeyId, K> {
  return new Map(keys.map((key) => [idOf(key), key]));
}
