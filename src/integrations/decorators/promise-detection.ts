// What can be known of a function's result before it has run. A hit must have the same form as a miss.
import type { Callback } from './operation';
import { reflection } from './wrapper';

/**
 * An async function as TypeScript, esbuild, Babel or SWC writes it for ES2016: the helper's call is the whole body, but
 * for the variables that capture `this` and `super`. A helper further in belongs to a nested function.
 */
const COMPILED_ASYNC = new RegExp(
  String.raw`^(?:[^(){}]*\([^()]*\)|[\w$]+)\s*(?:=>\s*|(?:=>\s*)?\{\s*(?:(?:const|var) _(?:super|this)\w* = [^;]*;\s*)*return\s+)` +
    String.raw`(?:\(0, )?(?:[\w$]+\.)?(?:__awaiter|__async|_asyncToGenerator|_async_to_generator)\)?\(`,
);

/** The kind of a function, such as `AsyncFunction` or `GeneratorFunction`; undefined for a plain one. */
export function kindOf(body: Callback): string | undefined {
  return (body as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
}

/** Whether it was written with `async`. */
export function isAsync(body: Callback): boolean {
  return kindOf(body) === 'AsyncFunction' || COMPILED_ASYNC.test(Function.prototype.toString.call(body));
}

/** Whether `emitDecoratorMetadata` has recorded `Promise` as a method's return type. */
export function isDeclaredAsPromise(owner: object, name: string | symbol): boolean {
  const type = reflection.getOwnMetadata?.('design:returntype', owner, name);
  return typeof type === 'function' && type.name === 'Promise';
}
