import { checkFunction } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import type { Constructor } from '../../core/plug-ins';

/** The first of the candidates that is of the type; without a type, the first. */
export function unwrap<T>(type: Constructor<T> | undefined, ...candidates: object[]): T {
  if (type === undefined) return candidates[0] as T;
  checkFunction('The type', type);
  const found = candidates.find((candidate) => candidate instanceof type);
  if (found !== undefined) return found as T;
  throw new IllegalArgumentException(
    `It cannot be unwrapped to ${type.name}: it is a ${candidates[0].constructor.name}.`,
  );
}
