import { checkMethods, show } from '../../core/arguments';
import { builtInNameOf, hasSymbolKeys, isPlainObject } from '../../core/built-ins';
import { IllegalArgumentException } from '../../core/errors';
import type { ClassCodec, ValueClasses } from '../../core/plug-ins';
import { KINDS } from './kinds';

export interface RegisteredClass {
  readonly name: string;
  readonly prototype: object;
  /** Without one, an instance is stored as the built-in class that it extends, which `kind` names. */
  readonly codec?: ClassCodec;
  readonly kind?: string;
}

const havePrivateState = new WeakMap<object, boolean>();

/** The classes of the `classes` option. */
export class ClassRegistry {
  /** What each stored name is read as: the class that was given last. */
  readonly byName = new Map<string, RegisteredClass>();
  /** Those that a name stood for earlier too, since their instances may still be about. */
  readonly #byPrototype = new WeakMap<object, RegisteredClass>();

  constructor(classes: ValueClasses = {}) {
    this.register(classes);
  }

  /** Takes all or none. A class under a known name is taken for the same one, evaluated again. */
  register(classes: ValueClasses): void {
    if (typeof classes !== 'object' || classes === null || Array.isArray(classes)) {
      throw new IllegalArgumentException(`classes must be an object such as { Money }; got ${show(classes)}.`);
    }
    for (const each of Object.entries(classes).map(([name, entry]) => registrationOf(name, entry))) this.#add(each);
  }

  /** Registers a class under its own name, unless it is built in or known, the name is taken, or it hides its state. */
  addIfPossible(type: { readonly name: string; readonly prototype?: object }): void {
    const { name, prototype } = type;
    if (prototype === undefined || builtInNameOf(prototype) !== undefined || prototype === Buffer.prototype) return;
    if (name === '' || this.byName.has(name) || this.#byPrototype.has(prototype)) return;
    try {
      this.#add(registrationOf(name, type));
    } catch {
      // Copying an instance then fails, and names the remedy.
    }
  }

  /** How an object is written. A codec that its name was given later is used, since that will read it. */
  classOf(value: object): RegisteredClass | undefined {
    const own = this.#byPrototype.get(Object.getPrototypeOf(value) as object);
    if (own === undefined || own.codec !== undefined) return own;
    const latest = this.byName.get(own.name)!;
    return latest.codec === undefined ? own : latest;
  }

  #add(registered: RegisteredClass): void {
    this.byName.set(registered.name, registered);
    this.#byPrototype.set(registered.prototype, registered);
  }
}

function registrationOf(name: string, entry: unknown): RegisteredClass {
  const codec = isPlainObject(entry) ? (entry as unknown as ClassCodec) : undefined;
  const type: unknown = codec === undefined ? entry : codec.type;
  const prototype = typeof type === 'function' ? (type.prototype as object | undefined) : undefined;
  if (prototype === undefined) {
    throw new IllegalArgumentException(
      `classes.${name} must be a class or { type, encode, decode }; got ${show(entry)}.`,
    );
  }
  if (codec !== undefined) checkMethods(`classes.${name}`, codec, ['encode', 'decode']);
  return { name, prototype, codec, kind: codec === undefined ? requireBaseKind(name, prototype) : undefined };
}

/** Refuses a class whose instances would come back without some of their state. */
function requireBaseKind(name: string, prototype: object): string {
  const kind = baseKindOf(prototype);
  if (kind !== undefined) return kind;
  const remedy = `Register it as { ${name}: { type, encode, decode } }`;
  throw new IllegalArgumentException(`classes.${name} keeps state outside its own properties. ${remedy}.`);
}

/** Whether an object holds more than its properties and a built-in collection's contents show. */
export function hidesState(value: object): boolean {
  if (isPlainObject(value)) return false;
  const prototype = Object.getPrototypeOf(value) as object;
  // Node's own classes, such as Blob, keep their handles under symbols.
  const hasHandle = Object.getOwnPropertySymbols(value).some((key) => isHandle(Reflect.get(value, key)));
  return hasHandle || baseKindOf(prototype) === undefined;
}

/** Whether registering an object's class alone would not be enough to store it. */
export function needsCodec(value: object): boolean {
  const isCode = ({ enumerable, value: part }: PropertyDescriptor): boolean =>
    enumerable! && typeof part === 'function';
  return (
    hidesState(value) || hasSymbolKeys(value) || Object.values(Object.getOwnPropertyDescriptors(value)).some(isCode)
  );
}

function isHandle(part: unknown): boolean {
  return (
    typeof part === 'object' && part !== null && baseKindOf(Object.getPrototypeOf(part) as object | null) === undefined
  );
}

/** The built-in kind that a class extends. Undefined if it has private members, or is native and of no known kind. */
function baseKindOf(prototype: object | null): string | undefined {
  for (let level = prototype; level !== null; level = Object.getPrototypeOf(level) as object | null) {
    const builtIn = builtInNameOf(level);
    if (builtIn !== undefined) return KINDS.has(builtIn) ? builtIn : undefined;
    if (declaresPrivateState(level)) return undefined;
  }
  return 'Null';
}

/** Private members as written, or as TypeScript and Babel compile them for older targets. */
function declaresPrivateState(prototype: object): boolean {
  if (!havePrivateState.has(prototype))
    havePrivateState.set(prototype, usesPrivateState(String(prototype.constructor)));
  return havePrivateState.get(prototype)!;
}

function usesPrivateState(source: string): boolean {
  const namesIn = (pattern: RegExp): string[] => [...source.matchAll(pattern)].map(([, name]) => name);
  const statics = namesIn(/\bstatic\b[\s*]*(?:(?:async|get|set)\b[\s*]*)?#([\w$]+)/g);
  const used = namesIn(/[\w$)\]?]\s*\.#([\w$]+)/g);
  return used.some((name) => !statics.includes(name)) || /_classPrivateField|__private(Add|Set)/.test(source);
}
