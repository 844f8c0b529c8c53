import { types } from 'node:util';
import { describeType, hasSymbolKeys, isPlainObject } from './built-ins';
import { IllegalArgumentException } from './errors';

/**
 * A key in the form that a `Map` compares by value. Primitives are their own id. An array, plain object or date becomes
 * a NUL followed by canonical JSON, and so does a string that begins with NUL, so the two can never collide. The id is
 * all that is kept: changing a key object after a put cannot corrupt the cache.
 */
export type KeyId = string | number | bigint | boolean;

const MAX_NESTING = 100;

export function idOf(key: unknown): KeyId {
  if (typeof key === 'string') return key.length === 0 || key.charCodeAt(0) !== 0 ? key : canonicalId(key);
  if (typeof key === 'number' || typeof key === 'bigint' || typeof key === 'boolean') return key;
  if (key === null || key === undefined) throw invalidKey(String(key));
  return canonicalId(key);
}

/** The key that an id stands for. Arrays, objects and dates are made anew. */
export function keyOf(id: KeyId): unknown {
  return typeof id === 'string' && id.charCodeAt(0) === 0 ? parseKey(id.slice(1)) : id;
}

/** Whether the id stands for a string that begins so. */
export function hasPrefix(id: KeyId, prefix: string): boolean {
  const key = keyOf(id);
  return typeof key === 'string' && key.startsWith(prefix);
}

/** Any key as JSON text, the same for equal keys. Stored data holds this form, so it must not change. */
export function printKey(key: unknown): string {
  return JSON.stringify(flatten(key, 0));
}

export function parseKey(text: string): unknown {
  return restore(JSON.parse(text) as Flat);
}

function canonicalId(key: unknown): string {
  return `\0${printKey(key)}`;
}

/** JSON's own primitives stand as they are; everything else is an array that begins with a tag. */
type Flat = string | number | boolean | null | Flat[];

function flatten(part: unknown, depth: number): Flat {
  if (part === null || typeof part === 'string' || typeof part === 'boolean') return part;
  if (part === undefined) return ['u'];
  if (typeof part === 'number') return Number.isFinite(part) ? part : ['f', String(part)];
  if (typeof part === 'bigint') return ['n', String(part)];
  if (depth > MAX_NESTING) throw invalidKey(`circular, or nested deeper than ${MAX_NESTING}`);
  if (Array.isArray(part)) return ['a', ...Array.from(part, (item) => flatten(item, depth + 1))];
  if (types.isDate(part)) return ['d', String(part.getTime())];
  if (!isPlainObject(part)) throw invalidKey(`${depth > 0 ? 'made with ' : ''}${describeType(part)}`);
  if (hasSymbolKeys(part)) throw invalidKey('an object with symbol properties');
  const names = Object.keys(part).sort();
  return ['o', ...names.map((name) => [name, flatten(part[name], depth + 1)])];
}

function restore(flat: Flat): unknown {
  if (!Array.isArray(flat)) return flat;
  const [tag, ...parts] = flat;
  if (tag === 'a') return parts.map(restore);
  if (tag === 'o') return Object.fromEntries((parts as [string, Flat][]).map(([name, part]) => [name, restore(part)]));
  if (tag === 'd') return new Date(Number(parts[0]));
  if (tag === 'n') return BigInt(parts[0] as string);
  return tag === 'f' ? Number(parts[0]) : undefined;
}

function invalidKey(what: string): IllegalArgumentException {
  return new IllegalArgumentException(
    `A key cannot be ${what}. Use a string, number, bigint, boolean or date, or arrays and plain objects of those.`,
  );
}
