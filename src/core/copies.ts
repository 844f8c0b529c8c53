// A process may evaluate the library more than once: a framework puts it into several bundles, a hot reload runs it
// again, or a dependency brings its own. Copies of one protocol work as one. They recognize each other's objects by
// `brand`, and keep whatever must exist only once in `shared`. They use each other's `@internal` members, so code must not
// read a `#private` member of an object that it was handed.

/** Raise it with any change to what is shared, or to the internal members that can be reached from a branded object. */
const PROTOCOL = 1;

// These two, and what they lead to, are the same in every protocol.
/** On `globalThis`: a Map with the state of each protocol. */
const REGISTRY = Symbol.for('ehcache-ts');
/** On the prototype of a branded class: its protocol. */
const MADE_BY = Symbol.for('ehcache-ts protocol');

const REMEDY = 'Install one version of it for the whole application; "npm ls ehcache-ts" lists them';

type State = Map<string, unknown>;
type Class = { readonly prototype: object };

const state = joinRegistry();
const marks = new Map<Class, symbol>();

function joinRegistry(): State {
  const registry = (Reflect.get(globalThis, REGISTRY) as Map<number, State> | undefined) ?? new Map<number, State>();
  Reflect.defineProperty(globalThis, REGISTRY, { value: registry, configurable: true });
  if (registry.has(PROTOCOL)) return registry.get(PROTOCOL)!;
  if (registry.size > 0) {
    // No manager exists yet, and so no logger.
    const protocols = [...registry.keys(), PROTOCOL].join(' and ');
    const problem = `This process has copies of ehcache-ts that cannot work together (protocols ${protocols})`;
    const consequence = "Each has its own singleton and managers, and refuses the other's objects";
    process.emitWarning(`${problem}. ${consequence}. ${REMEDY}.`, { code: 'EHCACHE_INCOMPATIBLE_COPIES' });
  }
  return registry.set(PROTOCOL, new Map()).get(PROTOCOL)!;
}

/** The one thing of that name in the process. The first copy that asks makes it. */
export function shared<T>(name: string, make: () => T): T {
  if (!state.has(name)) state.set(name, make());
  return state.get(name) as T;
}

/** A symbol that is the same in every copy. */
export function sharedSymbol(name: string): symbol {
  return Symbol.for(`ehcache-ts ${PROTOCOL} ${name}`);
}

/**
 * Makes `instanceof` hold for the instances of every copy of these classes. Their names come from the property names,
 * which a minifier leaves alone. A subclass that is not branded itself keeps the ordinary `instanceof`.
 */
export function brand(classes: Record<string, Class>): void {
  for (const [name, type] of Object.entries(classes)) {
    const mark = sharedSymbol(name);
    marks.set(type, mark);
    Object.defineProperties(type.prototype, { [mark]: { value: true }, [MADE_BY]: { value: PROTOCOL } });
    // While a class has no twin it keeps the engine's own `instanceof`, which is faster.
    const first = shared(`class ${name}`, () => type);
    if (first !== type) for (const each of [first, type]) recognize(each, mark);
  }
}

function recognize(type: Class, mark: symbol): void {
  if (Object.hasOwn(type, Symbol.hasInstance)) return;
  Reflect.defineProperty(type, Symbol.hasInstance, {
    configurable: true,
    writable: true,
    value(this: Class, candidate: unknown): boolean {
      if (typeof candidate !== 'object' || candidate === null) return false;
      if (Object.prototype.isPrototypeOf.call(this.prototype, candidate)) return true;
      return this === type && prototypeOf(candidate)?.[mark] === true;
    },
  });
}

/** Whether an object is of a branded class itself, in any copy, and not of a subclass. */
export function isDirectInstance(value: object, type: Class): boolean {
  return (
    value.constructor === type ||
    (value instanceof (type as never) && Object.hasOwn(prototypeOf(value)!, marks.get(type)!))
  );
}

/** What a message has to add about an object of a copy with another protocol. Empty for anything else. */
export function incompatibilityOf(value: unknown): string {
  const protocol = typeof value === 'object' && value !== null ? prototypeOf(value)?.[MADE_BY] : undefined;
  if (typeof protocol !== 'number' || protocol === PROTOCOL) return '';
  return ` from a copy of ehcache-ts that cannot work with this one. ${REMEDY}`;
}

/** Brands are read from here, so that a Proxy which answers to every property has none. */
function prototypeOf(value: object): Record<symbol, unknown> | null {
  return Object.getPrototypeOf(value) as Record<symbol, unknown> | null;
}
