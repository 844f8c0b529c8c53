import { show } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import type { Ehcache } from './ehcache';

/** What all decorators and asynchronous views share: the cache beneath, and perhaps a name of their own. */
export abstract class Decorator<K, V> {
  readonly #name: string | undefined;

  /** `name` is a name of its own, for `manager.addDecoratedCache`. */
  constructor(
    /** The cache that this one wraps. */
    protected readonly underlyingCache: Ehcache<K, V>,
    name?: string,
  ) {
    if (name !== undefined && (typeof name !== 'string' || name === '')) {
      throw new IllegalArgumentException(`A decorator's name must be a string that is not empty; got ${show(name)}.`);
    }
    this.#name = name;
  }

  /** The name that the decorator was given, or else that of the cache which it wraps. */
  getName(): string {
    return this.#name ?? this.underlyingCache.getName();
  }
}
