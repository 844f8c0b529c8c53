import { IllegalArgumentException } from '../core/errors';
import type { Operations } from '../engine/engine';

const registry = new WeakMap<object, () => Operations>();

/** Lets decorators reach the machinery of the cache beneath them, without its being public. */
export function registerOperations(cache: object, operations: () => Operations): void {
  registry.set(cache, operations);
}

export function checkIsLocalCache(cache: object): void {
  if (!registry.has(cache)) {
    throw new IllegalArgumentException('Expected a Cache, or a decorator that extends EhcacheDecoratorAdapter.');
  }
}

/** @throws IllegalStateException unless the cache is running. */
export function operationsOf(cache: object): Operations {
  return registry.get(cache)!();
}
