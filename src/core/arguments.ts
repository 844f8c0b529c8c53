import { inspect } from 'node:util';
import { incompatibilityOf } from './copies';
import { IllegalArgumentException } from './errors';
import { didYouMean } from './spelling';

/** A short rendering of a value for a message. */
export function show(value: unknown): string {
  return (
    inspect(value, { depth: 1, maxArrayLength: 5, maxStringLength: 80, breakLength: Infinity }) +
    incompatibilityOf(value)
  );
}

/** Refuses anything but an object whose keys are all `known`, so that a misspelt option is never ignored. */
export function checkOptions(options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new IllegalArgumentException(`Options must be an object with ${known.join(', ')}; got ${show(options)}.`);
  }
  for (const name of Object.keys(options)) {
    if (known.includes(name)) continue;
    const hint = didYouMean(name, known) || ` The options are ${known.join(', ')}.`;
    throw new IllegalArgumentException(`Unknown option "${name}".${hint}`);
  }
}

export function checkAmount(name: string, value: unknown): number {
  if (typeof value === 'number' && value >= 0 && value < Infinity) return value;
  throw new IllegalArgumentException(`${name} must be a finite number, 0 or more; got ${show(value)}.`);
}

export function checkCount(name: string, value: unknown): number {
  if (Number.isInteger(value) && (value as number) >= 1) return value as number;
  throw new IllegalArgumentException(`${name} must be a whole number, 1 or more; got ${show(value)}.`);
}

/** Also throws the reason of a signal that has aborted already. */
export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.throwIfAborted !== 'function') {
    throw new IllegalArgumentException(`signal must be an AbortSignal; got ${show(signal)}.`);
  }
  signal?.throwIfAborted();
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw new IllegalArgumentException(`${name} must be true or false; got ${show(value)}.`);
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function')
    throw new IllegalArgumentException(`${name} must be a function; got ${show(value)}.`);
}

/** Refuses a plug-in that lacks one of its methods. */
export function checkMethods(what: string, plugIn: unknown, methods: readonly string[]): void {
  const missing = methods.filter((name) => typeof (plugIn as Record<string, unknown> | null)?.[name] !== 'function');
  if (missing.length > 0) {
    throw new IllegalArgumentException(`${what} needs the methods ${missing.join(', ')}; got ${show(plugIn)}.`);
  }
}

export function isClass(value: unknown): boolean {
  return typeof value === 'function' && /^class\b/.test(Function.prototype.toString.call(value));
}

/** The items of an array, Set or other iterable. A string is refused: it would be taken for its characters. */
export function listOf<T>(name: string, items: Iterable<T>): T[] {
  if (typeof items === 'object' && items !== null && Symbol.iterator in items) return [...items];
  throw new IllegalArgumentException(`${name} must be an array or another iterable; got ${show(items)}.`);
}

/** Waits for those that are promises. If none is, there is nothing to wait for, and it returns undefined. */
export function allOf(results: readonly (PromiseLike<unknown> | undefined)[]): Promise<unknown> | undefined {
  const pending = results.filter((each) => each !== undefined);
  return pending.length === 0 ? undefined : Promise.all(pending);
}

export function isPromiseLike<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as Partial<PromiseLike<T>> | null | undefined)?.then === 'function';
}
