// Spring's annotations.
import { checkOptions } from '../../core/arguments';
import type { Constructor } from '../../core/plug-ins';
import { classDecorator } from './class-defaults';
import { methodDecorator, operationsBehind } from './method-decorator';
import {
  checkIsCalled,
  KEYED_OPTIONS,
  LOADING_OPTIONS,
  type Operation,
  refuse,
  type Settings,
  settingsFrom,
} from './operation';
import type {
  CacheableOptions,
  CacheConfigOptions,
  CacheEvictOptions,
  CacheNames,
  CachePutOptions,
  CachingDecorator,
  CachingOptions,
  CachingClassDecorator,
  AnyFunction,
} from './options';

const READERS = {
  cacheable: (args: unknown[]): Operation => ({
    kind: 'lookup',
    ...withNoPicker(
      settingsFrom('@Cacheable', [...KEYED_OPTIONS, 'value', 'unless', ...LOADING_OPTIONS, 'sync'], args),
    ),
  }),
  put: (args: unknown[]): Operation => ({
    kind: 'put',
    ...settingsFrom('@CachePut', [...KEYED_OPTIONS, 'value', 'unless', 'keyFromResult'], args),
  }),
  evict: (args: unknown[]): Operation => ({
    kind: 'evict',
    ...withNoPicker(settingsFrom('@CacheEvict', [...KEYED_OPTIONS, 'value', 'allEntries', 'beforeInvocation'], args)),
  }),
};

/** Answers a call from the cache. On a miss the method runs, once for concurrent callers, and its result is stored. */
export function Cacheable<This, M extends AnyFunction>(
  namesOrOptions?: CacheNames | CacheableOptions<This, M>,
  options?: CacheableOptions<This, M>,
): CachingDecorator<This, M> {
  return methodDecorator('@Cacheable', [READERS.cacheable([namesOrOptions, options])]);
}

/** Always runs the method, and stores its result. */
export function CachePut<This, M extends AnyFunction>(
  namesOrOptions?: CacheNames | CachePutOptions<This, M>,
  options?: CachePutOptions<This, M>,
): CachingDecorator<This, M> {
  return methodDecorator('@CachePut', [READERS.put([namesOrOptions, options])]);
}

/** Removes a key, or all entries, once the method has succeeded. */
export function CacheEvict<This, M extends AnyFunction>(
  namesOrOptions?: CacheNames | CacheEvictOptions<This, M>,
  options?: CacheEvictOptions<This, M>,
): CachingDecorator<This, M> {
  return methodDecorator('@CacheEvict', [READERS.evict([namesOrOptions, options])]);
}

/** Several operations on one method. Stacking their decorators does the same. */
export function Caching<This, M extends AnyFunction>(options: CachingOptions<This, M>): CachingDecorator<This, M>;
export function Caching(options: CachingOptions, context?: unknown): CachingDecorator {
  checkIsCalled('@Caching', options, context);
  const kinds = Object.keys(READERS) as (keyof typeof READERS)[];
  checkOptions(options, kinds);
  const operations = kinds.flatMap((kind) =>
    [options[kind] ?? []].flat().flatMap((item) => operationsBehind(item) ?? READERS[kind]([item])),
  );
  if (operations.length === 0) refuse('@Caching needs at least one of cacheable, put and evict.');
  return methodDecorator('@Caching', operations);
}

/** Sets the caches, the manager or the key generator for the decorated methods of a class and its subclasses. */
export function CacheConfig<C extends Constructor>(
  namesOrOptions: CacheNames | CacheConfigOptions<InstanceType<C>>,
  options?: CacheConfigOptions<InstanceType<C>>,
): CachingClassDecorator<C> {
  return classDecorator('@CacheConfig', [namesOrOptions, options]);
}

function withNoPicker(settings: Settings): Settings {
  return settings.value === undefined ? settings : refuse('value can be a function only on @CachePut.');
}
