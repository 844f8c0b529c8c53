// JCache's annotations.
import type { Constructor } from '../../core/plug-ins';
import { classDecorator } from './class-defaults';
import { callSiteOf } from './default-cache';
import { methodDecorator } from './method-decorator';
import { KEYED_OPTIONS, LOADING_OPTIONS, METHOD_OPTIONS, type Operation, refuse, settingsFrom } from './operation';
import type {
  CacheConfigOptions,
  CacheRemoveAllOptions,
  CacheRemoveOptions,
  CacheResultOptions,
  CachingDecorator,
  CachingClassDecorator,
  AnyFunction,
} from './options';

const EXCEPTION_OPTIONS = ['exceptionCacheName', 'cachedExceptions', 'nonCachedExceptions'];

/** `@Cacheable`, which can also cache errors. With no cache named, it adds one called `Class.method`. */
export function CacheResult<This, M extends AnyFunction>(
  nameOrOptions?: string | CacheResultOptions<This, M>,
  options?: CacheResultOptions<This, M>,
): CachingDecorator<This, M> {
  const known = [...KEYED_OPTIONS, ...EXCEPTION_OPTIONS, 'unless', ...LOADING_OPTIONS, 'skipGet'];
  const settings = settingsFrom('@CacheResult', known, [nameOrOptions, options]);
  if ((settings.cachedExceptions ?? settings.nonCachedExceptions) && settings.exceptionCacheName === undefined)
    refuse('cachedExceptions and nonCachedExceptions need an exceptionCacheName.');
  const unused = settings.skipGet && LOADING_OPTIONS.find((name) => settings[name] !== undefined);
  if (unused) refuse(`${unused} has no effect with skipGet, since nobody else waits for such a call.`);
  const kind = settings.skipGet ? 'put' : 'lookup';
  const defaultCache = settings.caches === undefined ? { site: callSiteOf(CacheResult) } : undefined;
  return methodDecorator('@CacheResult', [{ kind, defaultCache, ...settings }]);
}

/** Removes a key once the method has succeeded, or has failed with one of the errors in `evictFor`. */
export function CacheRemove<This, M extends AnyFunction>(
  nameOrOptions?: string | CacheRemoveOptions<This, M>,
  options?: CacheRemoveOptions<This, M>,
): CachingDecorator<This, M> {
  return methodDecorator('@CacheRemove', [removal('@CacheRemove', KEYED_OPTIONS, [nameOrOptions, options])]);
}

/** Empties the cache once the method has succeeded, or has failed with one of the errors in `evictFor`. */
export function CacheRemoveAll<This, M extends AnyFunction>(
  nameOrOptions?: string | CacheRemoveAllOptions<This, M>,
  options?: CacheRemoveAllOptions<This, M>,
): CachingDecorator<This, M> {
  const operation = removal('@CacheRemoveAll', METHOD_OPTIONS, [nameOrOptions, options]);
  return methodDecorator('@CacheRemoveAll', [{ ...operation, allEntries: true }]);
}

/** JCache's name for `@CacheConfig`. */
export function CacheDefaults<C extends Constructor>(
  nameOrOptions: string | CacheConfigOptions<InstanceType<C>>,
  options?: CacheConfigOptions<InstanceType<C>>,
): CachingClassDecorator<C> {
  return classDecorator('@CacheDefaults', [nameOrOptions, options]);
}

function removal(decorator: string, known: readonly string[], args: unknown[]): Operation {
  const settings = settingsFrom(decorator, [...known, 'afterInvocation', 'evictFor', 'noEvictFor'], args);
  const beforeInvocation = settings.afterInvocation === false;
  if (beforeInvocation && (settings.evictFor ?? settings.noEvictFor))
    refuse('evictFor and noEvictFor have no effect when afterInvocation is false.');
  return { kind: 'evict', beforeInvocation, ...settings };
}
