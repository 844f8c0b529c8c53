import type { Callback } from './operation';

/** What the reflect-metadata package adds to `Reflect`, if the application has loaded it. */
export const reflection = Reflect as {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata?(key: unknown, target: object, name?: string | symbol): unknown;
  defineMetadata?(key: unknown, value: unknown, target: object): void;
};

/** Properties that a sloppy-mode function has of its own, and a method has not. */
const UNCOPIED: readonly PropertyKey[] = ['prototype', 'arguments', 'caller'];

/** A function that calls `method`, and to other decorators and frameworks looks like `original`. */
export function wrap(original: Callback, method: { call(target: unknown, args: unknown[]): unknown }): Callback {
  const wrapper = function (this: unknown, ...args: unknown[]): unknown {
    return method.call(this, args);
  };
  for (const name of Reflect.ownKeys(original)) {
    if (!UNCOPIED.includes(name))
      Object.defineProperty(wrapper, name, Object.getOwnPropertyDescriptor(original, name)!);
  }
  for (const key of reflection.getOwnMetadataKeys?.(original) ?? [])
    reflection.defineMetadata?.(key, reflection.getOwnMetadata?.(key, original), wrapper);
  // This is how others tell an async function.
  return Object.setPrototypeOf(wrapper, Object.getPrototypeOf(original) as object) as Callback;
}
