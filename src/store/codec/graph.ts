// Values that JSON cannot hold exactly, as tagged JSON with their binary parts beside it. An object is
// `[kind, contents, properties, class?]`, an instance with a codec is `['x', class, encoded]`, and an object met before
// is `['r', n]`, counting in the order of meeting. See docs/formats.md.
import { types } from 'node:util';
import { builtInNameOf, classNameOf, describeType, hasSymbolKeys } from '../../core/built-ins';
import { CacheException } from '../../core/errors';
import { type ClassRegistry, needsCodec, type RegisteredClass } from './class-registry';
import { defineProperty, type Flat, type Flattener, KINDS, type Restorer } from './kinds';
import { asCount, asList, asText, malformed } from './malformed';

const REGISTER = 'Register its class in the "classes" option, or store plain data';

const withCodec = (name: string): string =>
  `Register ${name} in the "classes" option as { type, encode, decode }, where encode gives plain data`;

export class GraphWriter implements Flattener {
  readonly binaries: Uint8Array[] = [];
  #binaryLength = 0;
  readonly #numbers = new Map<object, number>();
  /** Instances whose codec's result is being written. They do not exist yet when that is read. */
  readonly #unfinished = new Set<object>();
  readonly #path: string[] = [];
  /** The innermost registered class whose properties are being written. Its user may have no say in what they are. */
  #within: string | undefined;

  constructor(private readonly classes: ClassRegistry) {}

  value(part: unknown, step: string): Flat {
    if (part === null || typeof part === 'string' || typeof part === 'boolean') return part;
    if (part === undefined) return ['u'];
    if (typeof part === 'bigint') return ['n', String(part)];
    if (typeof part === 'number')
      return Object.is(part, -0) ? ['f', '-0'] : Number.isFinite(part) ? part : ['f', String(part)];
    this.#path.push(step);
    if (typeof part !== 'object') throw this.#unserializable(describeType(part), 'Leave it out of the value');
    const flat = this.#object(part);
    this.#path.pop();
    return flat;
  }

  bytes({ buffer, byteOffset, byteLength }: ArrayBufferView): Flat {
    this.binaries.push(new Uint8Array(buffer, byteOffset, byteLength));
    this.#binaryLength += byteLength;
    return [this.#binaryLength - byteLength, byteLength];
  }

  #object(value: object): Flat {
    if (this.#unfinished.has(value))
      throw this.#unserializable('part of its own encoding', 'Break the cycle in encode()');
    const number = this.#numbers.get(value);
    if (number !== undefined) return ['r', number];
    this.#numbers.set(value, this.#numbers.size);
    if (types.isProxy(value)) throw this.#unserializable('a Proxy', 'Store a plain copy');

    const registered = this.classes.classOf(value);
    const outer = this.#within;
    if (registered?.codec !== undefined) {
      this.#unfinished.add(value);
      this.#within = undefined;
      const encoded = this.value(registered.codec.encode(value), '');
      this.#within = outer;
      this.#unfinished.delete(value);
      return ['x', registered.name, encoded];
    }
    const kindName = registered?.kind ?? kindNameOf(Object.getPrototypeOf(value) as object | null) ?? '';
    const kind = KINDS.get(kindName);
    if (kind === undefined) {
      const remedy = needsCodec(value)
        ? `${withCodec(classNameOf(value) || 'its class')}, or store plain data`
        : REGISTER;
      throw this.#unserializable(describeType(value), remedy);
    }
    this.#within = registered?.name ?? outer;
    if (hasSymbolKeys(value))
      throw this.#unserializable('an object with symbol properties', 'Leave them out of the value');

    const contents = kind.contents(value as never, this);
    const properties: Flat[] = [];
    for (const name of kind.properties?.(value as never) ?? Object.keys(value)) {
      properties.push(name, this.value((value as Record<string, unknown>)[name], `.${name}`));
    }
    this.#within = outer;
    return registered === undefined
      ? [kindName, contents, properties]
      : [kindName, contents, properties, registered.name];
  }

  #unserializable(what: string, remedy: string): CacheException {
    const other = this.#within === undefined ? '' : ` Or else: ${withCodec(this.#within)}.`;
    return new CacheException(`${this.#path.join('')} is ${what}. ${remedy}.${other}`);
  }
}

function kindNameOf(prototype: object | null): string | undefined {
  if (prototype === null) return 'Null';
  return prototype === Buffer.prototype ? 'Buffer' : builtInNameOf(prototype);
}

/** It trusts nothing that it reads, and makes no more than the bytes account for. */
export class GraphReader implements Restorer {
  readonly #objects: unknown[] = [];
  #binaryAt = 0;

  constructor(
    private readonly classes: ClassRegistry,
    private readonly binary: Uint8Array,
  ) {}

  value(flat: Flat): unknown {
    if (flat === null || (typeof flat !== 'object' && flat !== undefined)) return flat;
    const [tag, first, second, third] = asList(flat);
    if (tag === 'u') return undefined;
    if (tag === 'n') return BigInt(asText(first));
    if (tag === 'f') return Number(asText(first));
    if (tag === 'r') return this.#objects[asCount(first, this.#objects.length - 1)];
    const number = this.#objects.push(undefined) - 1;
    if (tag === 'x') return (this.#objects[number] = this.#class(first, true).codec!.decode(this.value(second)));

    const kind = KINDS.get(tag as string) ?? malformed();
    const value = (this.#objects[number] = kind.create(first, this));
    kind.fill?.(value as never, first, this);
    const properties = asList(second);
    for (let at = 0; at < properties.length; at += 2) {
      const name = asText(properties[at]);
      const part = this.value(properties[at + 1]);
      // Setting an item of a typed array would turn the part into a number, however long that takes.
      if (ArrayBuffer.isView(value)) malformed();
      if (name in value) defineProperty(value, name, part);
      else (value as Record<string, unknown>)[name] = part;
    }
    return third === undefined ? value : Object.setPrototypeOf(value, this.#class(third, false).prototype);
  }

  /** Binary parts lie in the order in which they are met, so none can be read twice. */
  bytes(place: Flat): ArrayBuffer {
    const [start, length] = asList(place);
    if (start !== this.#binaryAt) malformed();
    this.#binaryAt += asCount(length, this.binary.length - start);
    return new Uint8Array(this.binary.subarray(start, this.#binaryAt)).buffer;
  }

  #class(name: Flat, hasCodec: boolean): RegisteredClass {
    const registered = this.classes.byName.get(asText(name));
    if (registered !== undefined && (registered.codec !== undefined) === hasCodec) return registered;
    throw new CacheException(
      `its class "${name as string}" is not in the "classes" option in the form that it was stored with.`,
    );
  }
}
