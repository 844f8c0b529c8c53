import { incompatibilityOf } from './copies';

const names = new WeakMap<object, string | undefined>();

/**
 * The name of the built-in class (`Object`, `Map`, …) that made `value`; undefined for a subclass or any other class.
 * It holds across realms, where `instanceof` does not: under Jest, a test's `Object` is not Node's.
 */
export function builtInClassOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return 'Object';
  if (prototype === Array.prototype) return 'Array';
  return prototype === null ? undefined : builtInNameOf(prototype);
}

/** The name of the built-in class whose prototype this is, in any realm. */
export function builtInNameOf(prototype: object): string | undefined {
  if (!names.has(prototype)) {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const isBuiltIn =
      typeof type === 'function' &&
      type.prototype === prototype &&
      /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(type));
    names.set(prototype, isBuiltIn ? type.name : isFakeDate(prototype, type) ? 'Date' : undefined);
  }
  return names.get(prototype);
}

/** Fake timers put a subclass in the place of `Date`. Sinon's, which Jest and Vitest use, can be told after it has left. */
function isFakeDate(prototype: object, type: unknown): boolean {
  if (prototype === Date.prototype) return true;
  if (typeof type !== 'function' || !Object.hasOwn(type, 'isFake')) return false;
  const parent = Object.getPrototypeOf(prototype) as object | null;
  return parent !== null && builtInNameOf(parent) === 'Date';
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return builtInClassOf(value) === 'Object' || Object.getPrototypeOf(value) === null;
}

export function hasSymbolKeys(value: object): boolean {
  const symbols = Object.getOwnPropertySymbols(value);
  return symbols.length > 0 && symbols.some((symbol) => Object.prototype.propertyIsEnumerable.call(value, symbol));
}

/** "a function", "an instance of URL" and so on, for messages. */
export function describeType(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value !== 'object') return `a ${typeof value}`;
  const name = classNameOf(value);
  return name ? `an instance of ${name}${incompatibilityOf(value)}` : 'an instance of an anonymous class';
}

/** Empty if it has none. Some libraries, such as decimal.js, keep `constructor` on each instance. */
export function classNameOf(value: object): string {
  const own: unknown = Object.getOwnPropertyDescriptor(value, 'constructor')?.value;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return (typeof own === 'function' && own.prototype === prototype ? own : prototype?.constructor)?.name ?? '';
}
