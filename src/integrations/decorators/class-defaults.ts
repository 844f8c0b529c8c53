import { shared } from '../../core/copies';
import type { Constructor } from '../../core/plug-ins';
import { CACHE_OPTIONS, type Defaults, refuse, settingsFrom } from './operation';
import type { CachingClassDecorator } from './options';

/** By class, for static methods, and by its prototype. `Symbol.metadata` would do, but Node has none yet. */
const declared = shared('class defaults', () => new WeakMap<object, Defaults>());
const NONE: Defaults = {};
/** By owner, and then by the instance's class. */
const resolved = shared('resolved class defaults', () => ({
  byOwner: new WeakMap<object, WeakMap<object, Defaults>>(),
}));

/** `@CacheConfig` or `@CacheDefaults`. */
export function classDecorator(decorator: string, args: unknown[]): CachingClassDecorator<Constructor> {
  const defaults = settingsFrom(decorator, [...CACHE_OPTIONS, 'keyGenerator'], args);
  return (target, context) => {
    if (typeof target !== 'function' || (context !== undefined && context.kind !== 'class'))
      refuse(`${decorator} can decorate only a class.`);
    const all = merged(defaults, declared.get(target) ?? NONE);
    declared.set(target, all).set(target.prototype as object, all);
    // A static initializer may have called a method before its class was decorated.
    resolved.byOwner = new WeakMap();
  };
}

/**
 * As in Spring, a method follows the class that declares it, and that class's ancestors. What those leave open comes
 * from the instance's own class, so that a generic base class can be given its cache by each subclass.
 */
export function defaultsFor(owner: object | undefined, target: unknown): Defaults {
  if (owner === undefined) return NONE;
  const type = (typeof target === 'function' ? target : (Object.getPrototypeOf(target ?? owner) ?? owner)) as object;
  let byType = resolved.byOwner.get(owner);
  if (byType === undefined) resolved.byOwner.set(owner, (byType = new WeakMap()));
  let defaults = byType.get(type);
  if (defaults === undefined) {
    const holders = [...chainOf(owner), ...chainOf(type)];
    defaults = holders.reduce<Defaults>((near, holder) => merged(near, declared.get(holder) ?? NONE), NONE);
    byType.set(type, defaults);
  }
  return defaults;
}

/** An object and its prototypes, nearest first. Empty for anything else. */
export function chainOf(target: unknown): object[] {
  const chain: object[] = [];
  for (let each = target; Object(each) === each; each = Object.getPrototypeOf(each)) chain.push(each as object);
  return chain;
}

function merged(near: Defaults, far: Defaults): Defaults {
  return {
    caches: near.caches ?? far.caches,
    cacheManager: near.cacheManager ?? far.cacheManager,
    keyGenerator: near.keyGenerator ?? far.keyGenerator,
  };
}
