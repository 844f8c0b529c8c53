// Compiled as standard decorators and under experimentalDecorators, and type-checked as both.
import { CacheManager } from 'ehcache-ts';
import {
  Cacheable,
  CacheConfig,
  CacheDefaults,
  CacheEvict,
  CachePut,
  CacheRemove,
  CacheRemoveAll,
  CacheResult,
  Caching,
  memoize,
} from 'ehcache-ts/decorators';

export interface User {
  id: number;
  name: string;
}

@CacheConfig('a')
export class Users {
  static runs = 0;
  runs = 0;
  private readonly tenant = 'acme';

  @Cacheable()
  name(id: number, suffix = ''): string {
    return `user ${id}${suffix}, run ${++this.runs}`;
  }

  @Cacheable('b', {
    key(id) {
      return `${this.tenant}:${id.toFixed()}`;
    },
    condition: (id) => id > 0,
    unless: (user, id) => user.name === '' || id === 13,
  })
  async find(id: number): Promise<User> {
    this.runs++;
    return { id, name: 'Ada' };
  }

  @Cacheable({ cacheNames: 'b', key: (id) => `plain ${id}` })
  plain(id: number): Promise<number> {
    return Promise.resolve(id + ++this.runs);
  }

  @Cacheable({ key: (ids) => ids })
  later(ids: number[]): (() => Promise<number>)[] {
    return ids.map((id) => async () => id);
  }

  @CachePut({ cacheNames: 'b', key: (user) => `acme:${user.id}`, value: (_, user) => user })
  @CacheEvict({ key: (user) => user.id })
  async save(user: User): Promise<boolean> {
    return user.id > 0;
  }

  @Caching({
    put: [{ cacheNames: 'b', keyFromResult: (user) => `acme:${user.id}` }],
    evict: [CacheEvict({ key: (name) => name.length })],
  })
  create(name: string): User {
    return { id: 7, name };
  }

  @Cacheable({ key: (id) => `static ${id}` })
  static count(id: number): number {
    return id + ++this.runs;
  }
}

@CacheConfig('b')
export class Admins extends Users {
  @Cacheable({ keyGenerator: (admins, method, id) => [method, id, admins.runs > 99] })
  role(id: number): string {
    return `role ${id}`;
  }
}

export class Retrying extends Users {
  @Cacheable('b', { key: (id) => `acme:${id}` })
  override async find(id: number): Promise<User> {
    return { ...(await super.find(id)), name: 'Grace' };
  }
}

abstract class Repository<T> {
  @Cacheable()
  byId(id: string): T {
    return this.read(id);
  }

  protected abstract read(id: string): T;
}

@CacheDefaults({ cacheName: 'a', cacheManager: (notes) => notes.manager })
export class Notes extends Repository<string> {
  constructor(readonly manager: CacheManager) {
    super();
  }

  protected read(id: string): string {
    return `note ${id}`;
  }

  @CacheResult({ key: (id) => `text ${id}`, exceptionCacheName: 'errors', cachedExceptions: [RangeError] })
  text(id: string): string {
    throw new RangeError(id);
  }

  @CacheRemove({ evictFor: [TypeError] })
  remove(id: string): string {
    return id;
  }

  @CacheRemoveAll({ cacheManager: (notes) => notes.manager })
  clear(): void {}
}

export function mistakes(manager: CacheManager): unknown {
  class Mistakes {
    // @ts-expect-error The argument is a number.
    @Cacheable('a', { key: (id) => id.toUpperCase() })
    // @ts-expect-error The result is the promise's value.
    @Cacheable('a', { unless: (user) => user.then === undefined })
    // @ts-expect-error The argument is not a string.
    @CacheEvict('a', { key: (id: string) => id })
    // @ts-expect-error There is no such option.
    @CachePut({ cacheNames: 'a', allEntries: true })
    // @ts-expect-error The instance has no such property.
    @Cacheable('a', { cacheManager: (instance) => instance.manager })
    async find(id: number): Promise<User> {
      return { id, name: '' };
    }

    // @ts-expect-error It is no method.
    @Cacheable('a')
    field = 1;
  }
  const ById = Cacheable('a', { key: (user: User) => user.id });
  class Shared {
    @ById
    @Cacheable({ cacheResolver: (_, __, user) => [manager.getAsyncCache<number, string>(user.name), 'b'] })
    greet(user: User): string {
      return user.name;
    }

    @Cacheable('a', { key: (item) => String(item) })
    echo<T>(item: T): T {
      return item;
    }
  }
  const double = memoize(manager.requireCache<number, number>('a'), (n: number) => 2 * n, { unless: (r, n) => r > n });
  // @ts-expect-error It keeps the function's type.
  const text: string = double(1);
  return [Mistakes, Shared, text];
}
