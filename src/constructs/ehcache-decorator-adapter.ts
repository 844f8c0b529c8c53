import { checkIsLocal, extensionPointOf } from '../cache/async-cache';
import type { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import { EXTENSION_POINT, type ExtensionPoint } from '../cache/extension-point';
import { DecoratorMethods } from '../cache/generated/decorator-methods';
import { brand } from '../core/copies';

/**
 * The base for your own synchronous decorator: override what should differ. Every method hands over to
 * `underlyingCache`, except that `getValue` reads through this decorator's `get`, and the methods that load also
 * store through its `put`, with an `Element`.
 */
export class EhcacheDecoratorAdapter<K = unknown, V = unknown> extends DecoratorMethods<K, V> implements Ehcache<K, V> {
  #extensionPoint: ExtensionPoint | undefined;

  // Without the first form, TypeScript takes the values of a nested `requireCache(name)` to be `null | undefined`.
  /** Wraps a plain cache. `name` gives the decorator a name of its own, for `manager.addDecoratedCache`. */
  constructor(underlyingCache: Cache<K, V>, name?: string);
  /** Wraps another synchronous decorator. `name` gives this one a name of its own, for `manager.addDecoratedCache`. */
  constructor(underlyingCache: Ehcache<K, V>, name?: string);
  constructor(underlyingCache: Ehcache<K, V>, name?: string) {
    checkIsLocal(underlyingCache, 'A synchronous decorator');
    super(underlyingCache, name);
  }

  /** @internal */
  [EXTENSION_POINT](): ExtensionPoint {
    const beneath = extensionPointOf(this.underlyingCache);
    return (this.#extensionPoint ??= beneath.through(this as Ehcache));
  }

  /** The value, or undefined on a miss. It reads through this decorator's `get`. */
  override getValue(key: K): V | undefined {
    return this.get(key)?.value;
  }

  [Symbol.iterator](): Iterator<[K, V]> {
    return this.underlyingCache[Symbol.iterator]();
  }
}

brand({ EhcacheDecoratorAdapter });
