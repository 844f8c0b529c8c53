import type { ValueHooks } from '../../cache/hooks';
import { listOf, show } from '../../core/arguments';
import { builtInClassOf, builtInNameOf } from '../../core/built-ins';
import { IllegalArgumentException } from '../../core/errors';
import { KeyMap } from '../../core/key-map';
import { idOf, keyOf } from '../../core/keys';
import type { Constructor } from '../../core/plug-ins';
import type { MutableConfiguration } from './configuration';

/**
 * What `setTypes` checks keys or values against: a class, or `String`, `Number`, `Boolean` or `BigInt` for the
 * primitive. `Object` stands for anything.
 */
export type RunTimeType = Constructor | BigIntConstructor;

/** The TypeScript type of what a `RunTimeType` lets in, such as `string` for `String`. */
export type StaticTypeOf<T extends RunTimeType> = T extends ObjectConstructor
  ? unknown
  : T extends StringConstructor | NumberConstructor | BooleanConstructor | BigIntConstructor
    ? ReturnType<T>
    : T extends Constructor<infer Instance>
      ? Instance
      : never;

/** The border of a cache: checks keys and values on their way in, and copies values both ways. */
export class Values {
  constructor(
    private readonly hooks: ValueHooks,
    private readonly configuration: MutableConfiguration,
  ) {}

  /** A key that is an object is made anew, since the caller may change it while the operation waits. */
  key<K>(key: K): K {
    const id = idOf(key);
    checkType('key', key, this.configuration.getKeyType());
    return keyOf(id) as K;
  }

  /** Each of the different keys: as it was given, and as `key` returns it. */
  keys<K>(keys: Iterable<K>): [given: K, own: K][] {
    return [
      ...new KeyMap(
        listOf('The keys', keys).map((key): [unknown, [K, K]] => [idOf(key), [key, this.key(key)]]),
      ).values(),
    ];
  }

  check<V>(value: V): V {
    if (value === null || value === undefined)
      throw new IllegalArgumentException(`A value cannot be ${String(value)}.`);
    checkType('value', value, this.configuration.getValueType());
    return value;
  }

  admit<V>(value: V): V {
    return this.copy(this.check(value))!;
  }

  /** Null for a miss. */
  copy<V>(value: V | null | undefined): V | null {
    if (value === null || value === undefined) return null;
    return this.configuration.isStoreByValue() && (typeof value === 'object' || typeof value === 'function')
      ? (this.hooks.copy(value) as V)
      : value;
  }
}

function checkType(what: string, value: unknown, type: RunTimeType): void {
  if (value instanceof type) return;
  // By name, so that it holds across realms.
  const builtIn = builtInNameOf(type.prototype as object);
  if (builtIn === 'Object' || (builtIn !== undefined && builtIn === builtInClassOf(Object(value) as object))) return;
  throw new IllegalArgumentException(`A ${what} of this cache must be of the type ${type.name}; got ${show(value)}.`);
}
