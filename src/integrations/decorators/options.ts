// The public types. `This` and `M` are inferred from the class and the method that a decorator stands on.
import type { BatchOptions } from '../../core/batch-options';
import type { Constructor } from '../../core/plug-ins';
import type { CacheManager } from '../../manager/cache-manager';

/** Any method or function. A decorator of your own that wraps one of these takes `M extends AnyFunction`. */
export type AnyFunction = (...args: never[]) => unknown;

/** The name of a cache, or of several. */
export type CacheNames = string | readonly string[];

/** A cache or decorator of this library, whatever its key and value types. @inline */
type NamedCache = { getName(): string; getCacheManager(): unknown };

/** @inline */
type OfArguments<This, M extends AnyFunction, T> = (this: This, ...args: Parameters<M>) => T;
/** @inline */
type OfResult<This, M extends AnyFunction, T> = (
  this: This,
  result: Awaited<ReturnType<M>>,
  ...args: Parameters<M>
) => T;
/** @inline */
type OfCall<This, Args extends unknown[], T> = (target: This, methodName: string, ...args: Args) => T;

/** A decorator of methods, both as a standard one and under `experimentalDecorators`. */
export interface CachingDecorator<This = unknown, M extends AnyFunction = AnyFunction> {
  /** The call that a standard decorator gets. */
  (method: unknown, context: { readonly kind: 'method'; readonly access: { get(object: This): M } }): void;
  // TypeScript infers from both signatures at once. The union makes this `This` the weaker guess.
  /** The call that a decorator gets under `experimentalDecorators`. */
  (target: This | M, name: string | symbol, descriptor: { value?: M }): void;
}

/** A decorator of classes, both as a standard one and under `experimentalDecorators`. */
export type CachingClassDecorator<C extends Constructor> = (target: C, context?: { readonly kind: 'class' }) => void;

/** Which caches are meant. */
interface CacheChoice<This, Args extends unknown[]> {
  /** The caches. They are searched in order, and all are written. */
  cacheNames?: CacheNames;
  /** The same as `cacheNames`, for one. */
  cacheName?: string;
  /** Chooses caches, or their names, at each call. It takes the place of `cacheNames`. */
  cacheResolver?: OfCall<This, Args, string | NamedCache | readonly (string | NamedCache)[]>;
  /** The manager that has the caches, or a function that finds it from the instance. Default: the singleton. */
  cacheManager?: CacheManager | ((this: This, instance: This) => CacheManager);
}

interface CallOptions<This, M extends AnyFunction> {
  /** Whether the cache is used for this call at all. It gets the arguments. */
  condition?: OfArguments<This, M, boolean>;
  /** Says that a function without `async` returns a promise, which otherwise shows only once it has run. */
  returnsPromise?: boolean;
}

interface MethodOptions<This, M extends AnyFunction> extends CacheChoice<This, Parameters<M>>, CallOptions<This, M> {}

interface KeyOptions<This, M extends AnyFunction> {
  /** Makes the key from the arguments. Default: `cacheKey`. */
  key?: OfArguments<This, M, unknown>;
  /** Makes the key from the instance, the method's name and the arguments. It takes the place of `key`. */
  keyGenerator?: OfCall<This, Parameters<M>, unknown>;
}

interface ResultOptions<This, M extends AnyFunction> {
  /** Keeps a result out of the cache. It gets the result, and then the arguments. */
  unless?: OfResult<This, M, boolean>;
}

interface LookupOptions<This, M extends AnyFunction> extends ResultOptions<This, M> {
  /** How long an asynchronous call may run before `LoaderTimeoutException`; 0 is for ever. Default: 60,000. */
  maxLockMillis?: number;
  /** How long an asynchronous call waits before it takes a stale copy, if there is one; 0 is no limit. Default: the cache's. */
  softTimeoutMillis?: number;
  /**
   * Gives the misses of different calls together to the `loadAll` of the cache's registered loader, or of the function itself.
   * The method runs only for a key which that does not find.
   */
  batch?: boolean | BatchOptions;
}

/** Which caches `@Cacheable` uses, how it makes the key, and which calls and results it leaves out. */
export interface CacheableOptions<This = unknown, M extends AnyFunction = AnyFunction>
  extends MethodOptions<This, M>, KeyOptions<This, M>, LookupOptions<This, M> {
  /** Spring's other name for `cacheNames`. */
  value?: CacheNames;
  /** Spring's request to merge concurrent calls, which is always done. */
  sync?: true;
}

/** Which caches `@CachePut` writes, under which key, and what it stores. */
export interface CachePutOptions<This = unknown, M extends AnyFunction = AnyFunction>
  extends MethodOptions<This, M>, KeyOptions<This, M>, ResultOptions<This, M> {
  /** A function picks what is stored, from the result and then the arguments. A string or array is `cacheNames`. */
  value?: CacheNames | OfResult<This, M, unknown>;
  /** Makes the key from the result and then the arguments. It takes the place of `key`. */
  keyFromResult?: OfResult<This, M, unknown>;
}

/** What `@CacheEvict` removes, from which caches, and when. */
export interface CacheEvictOptions<This = unknown, M extends AnyFunction = AnyFunction>
  extends MethodOptions<This, M>, KeyOptions<This, M> {
  /** Spring's other name for `cacheNames`. */
  value?: CacheNames;
  /** Empties the caches, instead of removing one key. */
  allEntries?: boolean;
  /** Removes before the method runs, and so also when it fails. */
  beforeInvocation?: boolean;
}

/** @inline */
type Several<Options, This, M extends AnyFunction> =
  Options | readonly (string | Options | CachingDecorator<This, M>)[];

/**
 * The options of `@Caching`: for each kind, the options of one operation, or a list of options, names or decorators.
 */
export interface CachingOptions<This = unknown, M extends AnyFunction = AnyFunction> {
  /** The lookups, each of which does what `@Cacheable` does. */
  cacheable?: Several<CacheableOptions<This, M>, This, M>;
  /** The writes, each of which does what `@CachePut` does. */
  put?: Several<CachePutOptions<This, M>, This, M>;
  /** The removals, each of which does what `@CacheEvict` does. */
  evict?: Several<CacheEvictOptions<This, M>, This, M>;
}

/** The caches, manager and key generator that `@CacheConfig` or `@CacheDefaults` sets for a class. */
export interface CacheConfigOptions<This = unknown> extends CacheChoice<This, unknown[]> {
  /** Makes the key from the instance, the method's name and the arguments. */
  keyGenerator?: OfCall<This, unknown[], unknown>;
}

/** Which cache `@CacheResult` uses, how it makes the key, and which errors it keeps. */
export interface CacheResultOptions<This = unknown, M extends AnyFunction = AnyFunction>
  extends MethodOptions<This, M>, KeyOptions<This, M>, LookupOptions<This, M> {
  /** Always runs the method, and stores its result. */
  skipGet?: boolean;
  /** The cache that keeps the method's errors, which are then thrown without running it. */
  exceptionCacheName?: string;
  /** Only errors of these classes are kept. Default: all. */
  cachedExceptions?: readonly Constructor[];
  /** Errors of these classes are never kept. */
  nonCachedExceptions?: readonly Constructor[];
}

/** Which cache `@CacheRemoveAll` empties, and when. */
export interface CacheRemoveAllOptions<This = unknown, M extends AnyFunction = AnyFunction> extends MethodOptions<
  This,
  M
> {
  /** `false` removes before the method runs, and so also when it fails. */
  afterInvocation?: boolean;
  /** Also removes when the method fails with an error of these classes. */
  evictFor?: readonly Constructor[];
  /** Does not remove for errors of these classes. Without `evictFor`, it does for all others. */
  noEvictFor?: readonly Constructor[];
}

/** Which key `@CacheRemove` removes, from which cache, and when. */
export interface CacheRemoveOptions<This = unknown, M extends AnyFunction = AnyFunction>
  extends CacheRemoveAllOptions<This, M>, KeyOptions<This, M> {}

/** How `memoize` makes the key, and which calls and results it leaves out. */
export interface MemoizeOptions<M extends AnyFunction = AnyFunction>
  extends
    CallOptions<ThisParameterType<M>, M>,
    Pick<KeyOptions<ThisParameterType<M>, M>, 'key'>,
    LookupOptions<ThisParameterType<M>, M> {}
