import { isDeepStrictEqual } from 'node:util';
import type { ElementValueComparator } from '../core/plug-ins';
import type { ValueCodec } from '../store/codec/value-codec';

/** The default comparator. */
export function deepEquality(codec: ValueCodec): ElementValueComparator {
  return {
    equals(a, b) {
      if (a === b || isDeepStrictEqual(a, b)) return true;
      if (typeof a !== 'object' || typeof b !== 'object') return false;
      // Node's comparison tells the objects of one realm from those of another. Copies are all of this one.
      try {
        return isDeepStrictEqual(codec.copy(a), codec.copy(b));
      } catch {
        return false;
      }
    },
  };
}
