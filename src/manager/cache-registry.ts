import { type AnyCache, AsyncCache, checkIsSource } from '../cache/async-cache';
import { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import type { StartedCache } from '../cache/runtime';
import type { CacheConfiguration } from '../config/cache-configuration';
import { CacheException, ObjectExistsException } from '../core/errors';
import { didYouMean } from '../core/spelling';

/** A cache that starts and stops with its name. */
export interface OwnedCache extends Omit<StartedCache, 'front'> {
  readonly cache: Cache;
}

interface Registration {
  /** What the name stands for. */
  front: AnyCache;
  /** A decorator added under a name of its own has none. */
  readonly own: OwnedCache | undefined;
  /** That cache as users see it: itself, or what stands for its entries in Redis. */
  readonly base?: AnyCache;
  view?: AsyncEhcache;
}

/** A manager's caches and decorators by name, and the ways of looking them up. */
export class CacheRegistry {
  readonly #byName = new Map<string, Registration>();
  /** The decorators with names of their own, by the configuration of the cache that they are over. */
  readonly #decorators = new WeakMap<CacheConfiguration, Set<string>>();

  has(name: string): boolean {
    return this.#byName.has(name);
  }

  names(): string[] {
    return [...this.#byName.keys()];
  }

  /** Without their decorators. */
  caches(): OwnedCache[] {
    return [...this.#byName.values()].flatMap(({ own }) => own ?? []);
  }

  bases(): AnyCache[] {
    return [...this.#byName.values()].flatMap(({ base }) => base ?? []);
  }

  /** A name of a cache gives the cache without its decorator, and any other name its decorator. */
  startingWith(prefix: string): AnyCache[] {
    return [...this.#byName].flatMap(([name, { base, front }]) => (name.startsWith(prefix) ? (base ?? front) : []));
  }

  configurationOf(name: string): CacheConfiguration {
    return this.#find(name).front.getCacheConfiguration();
  }

  checkIsFree(name: string): void {
    if (this.has(name)) throw new ObjectExistsException(`A cache named "${name}" exists already.`);
  }

  add(own: OwnedCache, front: AnyCache): void {
    this.#byName.set(own.cache.getName(), { front, base: front, own });
  }

  addDecorator(decorator: AnyCache): void {
    this.checkIsFree(decorator.getName());
    this.#byName.set(decorator.getName(), { front: decorator, own: undefined });
    const over = decorator.getCacheConfiguration();
    this.#decorators.set(over, (this.#decorators.get(over) ?? new Set<string>()).add(decorator.getName()));
  }

  replace(current: AnyCache, decorator: AnyCache): void {
    const name = current.getName();
    const registration = this.#find(name);
    if (current.getCacheConfiguration() !== registration.front.getCacheConfiguration()) {
      throw new CacheException(`That cache is not the one that this manager knows as "${name}".`);
    }
    if (decorator.getCacheConfiguration() !== current.getCacheConfiguration() || decorator.getName() !== name) {
      throw new CacheException(`The decorator must be over the cache "${name}", and keep its name.`);
    }
    registration.front = decorator;
    registration.view = undefined;
  }

  /** Forgets a name and, if it has a cache of its own, the decorators over that. Returns the names, and the cache. */
  remove(name: string): { names: string[]; own: OwnedCache | undefined } {
    const registration = this.#byName.get(name);
    if (registration === undefined) return { names: [], own: undefined };
    const { own, front } = registration;
    const over = (own?.cache ?? front).getCacheConfiguration();
    const names = own === undefined ? [name] : [name, ...(this.#decorators.get(over) ?? [])];
    for (const each of names) this.#decorators.get(over)?.delete(each);
    for (const each of names) this.#byName.delete(each);
    return { names, own };
  }

  clear(): void {
    this.#byName.clear();
  }

  /** Null for an unknown name. */
  synchronous(name: string): Ehcache | null {
    const front = this.#byName.get(name)?.front;
    if (front === undefined) return null;
    const isAsynchronous = front instanceof AsyncCache;
    if (!isAsynchronous && !front.getCacheConfiguration().isTerracottaClustered()) return front as Ehcache;
    const reason = front.getCacheConfiguration().isTerracottaClustered()
      ? 'is clustered'
      : 'has an asynchronous decorator';
    throw new CacheException(`The cache "${name}" ${reason}. Use getAsyncCache("${name}").`);
  }

  undecorated(name: string): Cache {
    this.#find(name);
    const front = this.synchronous(name);
    if (front instanceof Cache) return front as Cache;
    throw new CacheException(`The cache "${name}" has a decorator. Use getEhcache("${name}").`);
  }

  asynchronous(name: string): AsyncEhcache {
    const registration = this.#find(name);
    const { front } = registration;
    return front instanceof AsyncCache
      ? (front as AsyncEhcache)
      : (registration.view ??= new AsyncCache(front as Ehcache));
  }

  #find(name: string): Registration {
    const registration = this.#byName.get(name);
    if (registration !== undefined) return registration;
    const names = this.names();
    const known = names.length === 0 ? 'There are no caches' : `The caches are ${names.slice(0, 20).join(', ')}`;
    const hint =
      didYouMean(String(name), names) || ` ${known}. Declare it in ehcache.xml, or call addCache("${name}").`;
    throw new CacheException(`There is no cache named "${name}".${hint}`);
  }
}

export function checkIsCache(cache: AnyCache): void {
  if (!(cache instanceof AsyncCache)) checkIsSource(cache);
}
