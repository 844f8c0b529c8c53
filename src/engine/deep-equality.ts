import { isDeepStrictEqual, types } from 'node:util';
import { describeType } from '../core/built-ins';
import { CacheException, isStackOverflow } from '../core/errors';
import type { Log } from '../core/logger';
import type { ClassCodec, ElementValueComparator } from '../core/plug-ins';
import { hidesState } from '../store/codec/class-registry';
import type { ValueCodec } from '../store/codec/value-codec';

/** The default comparator. Without a log, it keeps quiet about objects that it cannot see into. */
export function deepEquality(codec: ValueCodec, log?: Log): ElementValueComparator {
  const encoderOf = (value: object): ClassCodec | undefined => codec.classes.classOf(value)?.codec;

  const looksEqual = (a: unknown, b: unknown): boolean => {
    if (isDeepStrictEqual(a, b)) return true;
    if (!isObject(a) || !isObject(b)) return false;
    // Copying is slow, and a search fails most of its comparisons. Only an encoder may leave out a property.
    if (encoderOf(a) === undefined && differInAPrimitive(a, b)) return false;
    // Node's comparison tells the objects of one realm from those of another. Copies are all of this one.
    try {
      return isDeepStrictEqual(codec.copy(a), codec.copy(b));
    } catch {
      return false;
    }
  };

  /** Of two objects that look equal, and have state that no comparison can see. */
  const isSecretlyEqual = (a: object, b: object): boolean => {
    if (hasToJson(a) && hasToJson(b)) return equals(a.toJSON(), b.toJSON());
    const remedy = 'Register the class with encode and decode, or give the cache an <elementValueComparator>';
    const cause = `${describeType(a)} has private fields or other hidden state`;
    log?.warnOnce('equality', `${cause}, so it equals only itself. ${remedy}.`);
    return false;
  };

  const equals = (first: unknown, second: unknown): boolean => {
    if (first === second) return true;
    if (!looksEqual(first, second)) return false;
    const pairs = new Map([[first, second]]);
    for (const [a, b] of pairs) {
      if (a === b || !isObject(a) || !isObject(b) || ArrayBuffer.isView(a)) continue;
      const encoder = encoderOf(a);
      if (encoder !== undefined) {
        if (equals(encoder.encode(a), encoder.encode(b))) continue;
        return false;
      }
      if (hidesState(a) && !isSecretlyEqual(a, b)) return false;
      for (const [part, other] of partsOf(a, b)) if (isObject(part) && !pairs.has(part)) pairs.set(part, other);
    }
    return true;
  };
  return {
    equals(first, second) {
      try {
        return equals(first, second);
      } catch (cause) {
        if (!isStackOverflow(cause)) throw cause;
        const remedy = 'Store a long chain of objects as an array, or give the cache an <elementValueComparator>';
        throw new CacheException(`The values are nested too deeply to be compared. ${remedy}.`, { cause });
      }
    },
  };
}

function differInAPrimitive(a: object, b: object): boolean {
  if (ArrayBuffer.isView(a)) return false;
  return Object.entries(a).some(([name, part]) => !isObject(part) && !Object.is(part, Reflect.get(b, name)));
}

/** The parts of two objects of the same shape, side by side. */
function partsOf(a: object, b: object): [unknown, unknown][] {
  const parts = Object.entries(a).map(([name, part]): [unknown, unknown] => [part, Reflect.get(b, name)]);
  if (!(types.isMap(a) || types.isSet(a))) return parts;
  const [mine, theirs] = [a, b as Set<unknown>].map((collection) => [...collection.entries()]);
  return parts.concat(mine.map((entry, index) => [entry, theirs[index]]));
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function hasToJson(value: object): value is { toJSON(): unknown } {
  return typeof (value as { toJSON?: unknown }).toJSON === 'function';
}
