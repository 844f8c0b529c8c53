import { checkFunction, checkOptions } from '../../core/arguments';
import { type AnyCache, checkCache } from '../any-cache';
import { CachedMethod } from './cached-method';
import { type Callback, LOADING_OPTIONS, settingsFrom } from './operation';
import type { MemoizeOptions, AnyFunction } from './options';
import { wrap } from './wrapper';

const OPTIONS = ['key', 'condition', 'unless', 'returnsPromise', ...LOADING_OPTIONS];

/** `@Cacheable` for a plain function: returns one that answers from `cache`, and runs `fn` on a miss. */
export function memoize<K, V, M extends AnyFunction>(cache: AnyCache<K, V>, fn: M, options: MemoizeOptions<M> = {}): M {
  checkCache('memoize', cache);
  checkFunction('What memoize caches', fn);
  checkOptions(options, OPTIONS);
  const operation = { kind: 'lookup', ...settingsFrom('memoize', OPTIONS, [options]), caches: () => cache } as const;
  const body = fn as AnyFunction as Callback;
  return wrap(body, new CachedMethod(body, fn.name || 'an anonymous function', [operation])) as AnyFunction as M;
}
