// Decorators of an application's own, whose types are all inferred. nameable-types.test.mjs compiles this.
import {
  type AnyFunction,
  Cacheable,
  type CacheableOptions,
  CacheConfig,
  CacheDefaults,
  CacheEvict,
  type CacheNames,
  CachePut,
  CacheRemove,
  CacheRemoveAll,
  CacheResult,
  Caching,
  memoize,
} from 'ehcache-ts/decorators';

export const Cached = (names: CacheNames) => Cacheable(names);
export const Stored = () => CachePut('users');
export const Evicted = () => CacheEvict('users');
export const Both = () => Caching({ put: ['users'], evict: ['lists'] });
export const Result = () => CacheResult('users');
export const Removed = () => CacheRemove('users');
export const Emptied = () => CacheRemoveAll('users');
export const Configured = () => CacheConfig('users');
export const Defaulted = () => CacheDefaults('users');

export const Typed = <This, M extends AnyFunction>(options: CacheableOptions<This, M>) => Cacheable('users', options);
export const keyOf = <This, M extends AnyFunction>(options: CacheableOptions<This, M>) => options.key;
export const resolverOf = (options: CacheableOptions) => options.cacheResolver;
export const memoized = (cache: Parameters<typeof memoize>[0]) => memoize(cache, (id: number) => ({ id }));

@Configured()
export class Users {
  @Cached('users')
  @Stored()
  @Evicted()
  @Both()
  find(id: string) {
    return { id };
  }

  @Typed({ key: (id) => id.toFixed() })
  findByNumber(id: number) {
    return { id };
  }
}

@Defaulted()
export class Orders {
  @Result()
  @Removed()
  @Emptied()
  find(id: string) {
    return { id };
  }
}
