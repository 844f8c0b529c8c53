// The built-in classes whose instances can leave the heap, and how each is taken apart and put together again.
import { asCount, asList, asText, malformed } from './malformed';

/** JSON's own primitives stand as they are; everything else is an array that begins with a tag. */
export type Flat = string | number | boolean | null | Flat[];

export interface Flattener {
  value(part: unknown, step: string): Flat;
  /** Sets bytes aside to follow the JSON, and returns where they are. */
  bytes(view: ArrayBufferView): Flat;
}

export interface Restorer {
  value(flat: Flat): unknown;
  bytes(place: Flat): ArrayBuffer;
}

/** An object is made empty and filled afterwards, so that its parts may refer back to it. */
export interface Kind<T = never> {
  /** What the object holds, apart from its enumerable properties. */
  contents(value: T, out: Flattener): Flat;
  create(contents: Flat, from: Restorer): object;
  fill?(value: T, contents: Flat, from: Restorer): void;
  /** The names of the properties to keep, where that is not every enumerable one. */
  properties?(value: T): string[];
}

export function defineProperty(target: object, name: string, value: unknown, enumerable = true): void {
  Object.defineProperty(target, name, { value, enumerable, writable: true, configurable: true });
}

const none = (): string[] => [];

function isDense(array: unknown[]): boolean {
  for (let index = 0; index < array.length; index++) if (!(index in array)) return false;
  return true;
}

/** `new Array(length)` would set aside up to 256 MB for them. */
function holes(length: number): unknown[] {
  const made: unknown[] = [];
  if (length === 0) return made;
  made[length - 1] = undefined;
  Reflect.deleteProperty(made, length - 1);
  return made;
}

/** A sparse array keeps only its length here, and its items as properties. */
const array: Kind<unknown[]> = {
  contents: (value, out) =>
    isDense(value) ? Array.from(value, (item, index) => out.value(item, `[${index}]`)) : value.length,
  create: (contents) => (typeof contents === 'number' ? holes(asCount(contents, 2 ** 32 - 1)) : []),
  fill(value, contents, from) {
    if (typeof contents !== 'number') for (const item of asList(contents)) value.push(from.value(item));
  },
  properties: (value) => Object.keys(value).slice(isDense(value) ? value.length : 0),
};

const map: Kind<Map<unknown, unknown>> = {
  contents: (value, out) =>
    Array.from(Map.prototype.entries.call(value), ([key, item], index) => [
      out.value(key, `.keys()[${index}]`),
      out.value(item, typeof key === 'string' ? `.get(${JSON.stringify(key)})` : `.values()[${index}]`),
    ]),
  create: () => new Map(),
  fill(value, contents, from) {
    for (const [key, item] of asList(contents).map(asList)) value.set(from.value(key), from.value(item));
  },
};

const set: Kind<Set<unknown>> = {
  contents: (value, out) =>
    Array.from(Set.prototype.values.call(value), (item, index) => out.value(item, `.values()[${index}]`)),
  create: () => new Set(),
  fill(value, contents, from) {
    for (const item of asList(contents)) value.add(from.value(item));
  },
};

const date: Kind<Date> = {
  contents: (value, out) => out.value(Date.prototype.getTime.call(value), ''),
  create(contents, from) {
    const time = from.value(contents);
    return typeof time === 'number' ? new Date(time) : malformed();
  },
};

const regExp: Kind<RegExp> = {
  contents: ({ source, flags, lastIndex }) => [source, flags, lastIndex],
  create(contents) {
    const [source, flags, lastIndex] = asList(contents);
    return Object.assign(new RegExp(asText(source), asText(flags)), { lastIndex });
  },
};

const boxed: Kind<object> = {
  contents: (value, out) => out.value(value.valueOf(), ''),
  create(contents, from) {
    const primitive = from.value(contents);
    return typeof primitive === 'object' || primitive === undefined ? malformed() : (Object(primitive) as object);
  },
  properties: none,
};

/** `message`, `stack` and `cause` are properties that are not enumerable. */
const error = (prototype: Error): Kind<Record<string, unknown>> => ({
  contents: (value, out) =>
    Object.getOwnPropertyNames(value)
      .filter((name) => !Object.prototype.propertyIsEnumerable.call(value, name))
      .map((name) => [name, out.value(value[name], `.${name}`)]),
  create() {
    const made = Object.setPrototypeOf(new Error(), prototype) as Error;
    delete made.stack;
    return made;
  },
  fill(value, contents, from) {
    for (const [name, part] of asList(contents).map(asList))
      defineProperty(value, asText(name), from.value(part), false);
  },
});

const view = (make: (bytes: ArrayBuffer) => object): Kind<ArrayBufferView> => ({
  contents: (value, out) => out.bytes(value),
  create: (contents, from) => make(from.bytes(contents)),
  properties: none,
});

const arrayBuffer: Kind<ArrayBuffer> = {
  contents: (value, out) => out.bytes(new Uint8Array(value)),
  create: (contents, from) => from.bytes(contents),
};

const ERRORS = [Error, AggregateError, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
const VIEWS: (new (bytes: ArrayBuffer) => object)[] = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
  // Node has it from version 24.
  ...('Float16Array' in globalThis ? [Reflect.get(globalThis, 'Float16Array') as typeof Float32Array] : []),
];

/** By the name that is stored, which is that of the class. `Null` is an object without a prototype. */
export const KINDS: ReadonlyMap<string, Kind> = new Map<string, Kind>([
  ['Object', { contents: () => 0, create: () => ({}) }],
  ['Null', { contents: () => 0, create: () => Object.create(null) as object }],
  ['Array', array],
  ['Map', map],
  ['Set', set],
  ['Date', date],
  ['RegExp', regExp],
  ['ArrayBuffer', arrayBuffer],
  ['Buffer', view((bytes) => Buffer.from(bytes))],
  ...['Boolean', 'Number', 'String', 'BigInt'].map((name) => [name, boxed] as const),
  ...ERRORS.map((type) => [type.name, error(type.prototype)] as const),
  ...VIEWS.map((type) => [type.name, view((bytes) => new type(bytes))] as const),
]);
