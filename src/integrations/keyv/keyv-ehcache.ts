import { listOf, show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { IllegalArgumentException } from '../../core/errors';
import { checkCache, logOf, type UntypedCache } from '../any-cache';
import { CacheSection, checkLifetime } from '../cache-section';

/** One of the entries that Keyv gives to `setMany`. */
export interface Entry {
  /** The key, with any prefix that Keyv has added. */
  key: string;
  /** The value, as Keyv has serialized it. */
  value: unknown;
  /** How many milliseconds the entry lives. Default: the cache's lifetimes. */
  ttl?: number;
}

/**
 * A store for Keyv 5 and 6 over any cache: `new Keyv({ store: new KeyvEhcache(cache) })`. A store has one namespace, so give each
 * Keyv a store of its own. They can all share the cache.
 */
export class KeyvEhcache {
  /** Read by Keyv, which offers `iterator()` only if the dialect or the URL names one of the databases that it knows. */
  readonly opts: Record<string, unknown> = { dialect: 'ehcache', url: 'ehcache:iterable-like-redis' };
  readonly #cache: UntypedCache;
  #namespace: string | undefined;
  #section: CacheSection<unknown>;
  #keyvs = 0;
  #isUnderKeyv6 = false;

  /** Keeps Keyv's entries in `cache`, which may be local or clustered. */
  constructor(cache: UntypedCache) {
    checkCache('KeyvEhcache', cache);
    this.#cache = cache;
    this.#section = sectionFor(cache, undefined);
  }

  /** Read by Keyv 6 alone, which is how the store knows it. It tells Keyv to give lifetimes, and not deadlines. */
  get capabilities(): { expires: boolean } {
    this.#isUnderKeyv6 = true;
    return { expires: false };
  }

  /** Set by Keyv. Entries of different namespaces never meet, whether or not Keyv prefixes their keys. */
  get namespace(): string | undefined {
    return this.#namespace;
  }

  set namespace(namespace: string | undefined) {
    this.#section = sectionFor(this.#cache, namespace);
    if (this.#keyvs > 1 && namespace !== this.#namespace) {
      logOf(this.#cache).warn(
        `One KeyvEhcache serves the namespaces ${show(this.#namespace)} and ${show(namespace)}, so clear() cannot tell ` +
          'them apart. Give each Keyv a KeyvEhcache of its own.',
      );
    }
    this.#namespace = namespace;
  }

  /** What Keyv stored, or undefined on a miss. */
  async get<Value>(key: string): Promise<Value | undefined> {
    return this.#section.get(key) as Promise<Value | undefined>;
  }

  /** `get` for each key, in order. */
  async getMany<Value>(keys: string[]): Promise<(Value | undefined)[]> {
    return Promise.all(listOf('The keys', keys).map((key) => this.get<Value>(key)));
  }

  /** `ttl` is in milliseconds. Without one, or with 0, the entry has the cache's lifetimes; `Infinity` is for ever. */
  async set(key: string, value: unknown, ttl?: number): Promise<boolean> {
    await this.#section.put(key, value, checkLifetime('ttl', 'milliseconds', ttl ?? 0) / 1000 || undefined);
    return true;
  }

  /** `set` for each entry. */
  setMany(entries: Entry[]): Promise<boolean[]>;
  /** As Keyv's types have it, although Keyv hands the results on to its caller. */
  setMany(entries: Entry[]): Promise<void>;
  async setMany(entries: Entry[]): Promise<boolean[] | void> {
    return Promise.all(listOf('The entries', entries).map(({ key, value, ttl }) => this.set(key, value, ttl)));
  }

  /** Whether the key has a live entry. This does not renew its idle time. */
  async has(key: string): Promise<boolean> {
    return this.#section.has(key);
  }

  /** `has` for each key, in order. */
  async hasMany(keys: string[]): Promise<boolean[]> {
    return Promise.all(listOf('The keys', keys).map((key) => this.has(key)));
  }

  /** Resolves to whether the key was there. */
  async delete(key: string): Promise<boolean> {
    return this.#section.remove(key);
  }

  /** Deletes each key, and resolves to whether all of them were there. Keyv 6 is given an answer for each. */
  deleteMany(keys: string[]): Promise<boolean>;
  async deleteMany(keys: string[]): Promise<boolean | boolean[]> {
    const answers = await Promise.all(listOf('The keys', keys).map((key) => this.delete(key)));
    return this.#isUnderKeyv6 ? answers : answers.every(Boolean);
  }

  /** Removes the entries of this namespace, and no others. */
  async clear(): Promise<void> {
    return this.#section.clear();
  }

  /** The live entries of a namespace, by default this one, as `[key, what Keyv stored]`. */
  iterator<Value>(namespace = this.#namespace): AsyncGenerator<[string, Awaited<Value>], void> {
    return sectionFor<Awaited<Value>>(this.#cache, namespace).entries();
  }

  /** Does nothing: the cache belongs to its manager, and runs until that is shut down. */
  async disconnect(): Promise<void> {}

  /** Each Keyv listens here for errors. There are no events: a failure rejects the call that met it. */
  on(event: string, listener: (error: unknown) => void): this;
  on(event: string): this {
    if (event === 'error') this.#keyvs++;
    return this;
  }
}

brand({ KeyvEhcache });

/** The namespace's colons are escaped, or `a` with the key `b:c` would meet `a:b` with the key `c`. */
function sectionFor<V>(cache: UntypedCache, namespace: string | undefined): CacheSection<V> {
  const name = namespace ?? '';
  if (typeof name !== 'string') throw new IllegalArgumentException(`A namespace must be a string; got ${show(name)}.`);
  const tag = `keyv:${name.replace(/[%:]/g, encodeURIComponent)}`;
  return new CacheSection(cache, `${tag}:`, tag);
}
