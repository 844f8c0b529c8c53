import { isPromiseLike } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import type { ElementValueComparator } from '../core/plug-ins';

/** Whether a cached value is the one that a caller expects. */
export type ValueEquality = (cached: unknown, expected: unknown) => boolean;

/** The comparator never sees null, which equals only itself. */
export function equalityOf(comparator: ElementValueComparator): ValueEquality {
  return (cached, expected) => {
    if (cached === null || expected === null) return cached === expected;
    const verdict = comparator.equals(cached, expected);
    if (!isPromiseLike<unknown>(verdict)) return Boolean(verdict);
    throw new IllegalArgumentException("A comparator's equals must answer at once, and not with a promise.");
  };
}
