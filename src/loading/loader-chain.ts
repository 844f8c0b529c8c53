// Asks a list of loaders, in order, until one finds the key.
import { show } from '../core/arguments';
import { Element } from '../core/element';
import { IllegalArgumentException, IllegalStateException } from '../core/errors';
import type { LoadContext, LoadResult, Loader } from '../core/plug-ins';
import { initOf, isDisposed } from '../core/plug-in-lifecycle';

export function isLoader(candidate: unknown): boolean {
  return typeof candidate === 'function' || typeof (candidate as { load?: unknown } | null)?.load === 'function';
}

export function checkLoader(loader: unknown): void {
  if (isLoader(loader)) return;
  throw new IllegalArgumentException(`A loader must be a function or have a load method; got ${show(loader)}.`);
}

export function hasLoadAll(loader: object): boolean {
  return typeof (loader as { loadAll?: unknown }).loadAll === 'function';
}

export function isFound(loaded: unknown): boolean {
  const value: unknown = loaded instanceof Element ? loaded.value : loaded;
  return value !== null && value !== undefined;
}

/** Returns a promise only if the loader has yet to start. Throws or rejects if it must not be called any more. */
export function untilCallable(loader: object, context: LoadContext): PromiseLike<void> | undefined {
  if (isDisposed(loader))
    throw new IllegalStateException('The cache is shutting down, and its loader was disposed of.');
  return initOf(loader)?.then(() => (context.signal.throwIfAborted(), untilCallable(loader, context)));
}

export async function loadInOrder<K, V>(
  loaders: readonly Loader<K, V>[],
  key: K,
  context: LoadContext,
): Promise<LoadResult<K, V>> {
  for (const loader of loaders) {
    const starting = untilCallable(loader, context);
    if (starting !== undefined) await starting;
    const loaded = await (typeof loader === 'function' ? loader(key, context) : loader.load(key, context));
    if (isFound(loaded)) return loaded;
    if (loader !== loaders.at(-1)) context.signal.throwIfAborted();
  }
  return null;
}
