import { checkMethods } from '../core/arguments';
import { Element } from '../core/element';
import type { Ehcache } from './ehcache';

/** Takes the errors of a cache's operations, which then answer as on a miss. To pass an error on, throw it. */
export interface CacheExceptionHandler<K = unknown, V = unknown> {
  /** `key` is null for an operation that has no single key. */
  onException(cache: Ehcache<K, V>, key: K | null, error: unknown): unknown;
}

type Answer = (args: unknown[]) => unknown;
const nothing: Answer = () => undefined;
const none: Answer = () => null;
const no: Answer = () => false;
const noEntries: Answer = () => new Map();

/** What each operation answers once its error has been handled. */
const WITH_KEY: Partial<Record<keyof Ehcache, Answer>> = {
  put: nothing,
  putQuiet: nothing,
  putIfAbsent: none,
  replace: ([, second]) => (second instanceof Element ? false : null),
  replaceIf: no,
  get: none,
  getValue: nothing,
  getQuiet: none,
  getOrLoad: nothing,
  getWithLoader: none,
  putWithWriter: nothing,
  remove: no,
  removeQuiet: no,
  removeElement: no,
  removeWithWriter: no,
};
const WITHOUT_KEY: Partial<Record<keyof Ehcache, Answer>> = {
  putAll: nothing,
  getAll: noEntries,
  getAllWithLoader: noEntries,
  removeAll: nothing,
  removeByTag: () => 0,
  flush: nothing,
};

/** Covers the operations of this one cache with guarded ones, so that caches without a handler pay nothing. */
export function handleExceptions(cache: Ehcache, handler: CacheExceptionHandler | null, isAsynchronous = false): void {
  if (handler !== null) checkMethods('An exception handler', handler, ['onException']);
  for (const [name, answer] of Object.entries({ ...WITH_KEY, ...WITHOUT_KEY })) {
    Reflect.deleteProperty(cache, name);
    if (handler === null) continue;
    const operation = Reflect.get(cache, name) as (...args: unknown[]) => unknown;
    const guarded = (...args: unknown[]): unknown => {
      const handle = (error: unknown): unknown => {
        const key: unknown = args[0] instanceof Element ? args[0].key : args[0];
        handler.onException(cache, name in WITH_KEY ? key : null, error);
        return answer(args);
      };
      try {
        const result = operation.apply(cache, args);
        return isAsynchronous || /With|Load/.test(name) ? (result as Promise<unknown>).catch(handle) : result;
      } catch (error) {
        return handle(error);
      }
    };
    Object.defineProperty(cache, name, { value: guarded, configurable: true, writable: true });
  }
}
