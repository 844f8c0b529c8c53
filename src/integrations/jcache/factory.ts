import { isClass, isPromiseLike, show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';

/** Makes a plug-in for a cache. */
export interface Factory<T> {
  /** Gives the loader, writer, listener, filter or expiry policy that the cache is to use. */
  create(): T;
}

/** A factory, a class, a function without parameters that makes the plug-in, or the plug-in itself. */
export type FactorySource<T> = Factory<T> | (new () => T) | (() => T) | T;

/** For an error about what a factory made. */
export const FACTORY_RULE = ' (a function without parameters is taken for its factory)';

/** JCache's way of making a factory. */
export const FactoryBuilder = {
  /** A factory that gives this plug-in, or a new instance of this class. */
  factoryOf<T>(this: void, plugIn: T | (new () => T)): Factory<T> {
    return { create: () => (isClass(plugIn) ? new (plugIn as new () => T)() : (plugIn as T)) };
  },
};

export function factoryFrom<T>(what: string, source: FactorySource<T>): Factory<T> {
  if (source === null || (typeof source !== 'object' && typeof source !== 'function') || isPromiseLike(source)) {
    throw new IllegalArgumentException(`${what} must be a factory, or the thing itself; got ${show(source)}.`);
  }
  if (typeof source === 'function') {
    return source.length === 0 && !isClass(source)
      ? { create: source as () => T }
      : FactoryBuilder.factoryOf(source as T);
  }
  const isFactory = typeof (source as Partial<Factory<T>>).create === 'function';
  return isFactory ? (source as Factory<T>) : FactoryBuilder.factoryOf(source as T);
}
