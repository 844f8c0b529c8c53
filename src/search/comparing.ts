import { types } from 'node:util';
import { describeType } from '../core/built-ins';
import { SearchException } from '../core/errors';
import { ClassRegistry } from '../store/codec/class-registry';
import { ValueCodec } from '../store/codec/value-codec';
import { deepEquality } from '../engine/deep-equality';

const OBJECTS = deepEquality(new ValueCodec(new ClassRegistry()));

type Ordered = number | bigint | string | boolean;

/** Values of one kind can be compared with each other. Only an `object` has no order. */
function kindOf(value: unknown): string {
  return types.isDate(value) ? 'date' : typeof value === 'bigint' ? 'number' : typeof value;
}

function checkSameKind(attribute: string, found: unknown, given: unknown): void {
  if (kindOf(found) === kindOf(given)) return;
  throw new SearchException(
    `The attribute "${attribute}" is ${describeType(found)}, and cannot be compared with ${describeType(given)}.`,
  );
}

/** Negative, 0 or positive; NaN if either is. Neither is null. Case is ignored. */
export function compare(attribute: string, found: unknown, given: unknown): number {
  checkSameKind(attribute, found, given);
  if (!['number', 'string', 'boolean', 'date'].includes(kindOf(found))) {
    throw new SearchException(`The attribute "${attribute}" is ${describeType(found)}, which has no order.`);
  }
  const [a, b] = [found, given].map((value) =>
    typeof value === 'string' ? value.toLowerCase() : types.isDate(value) ? value.getTime() : (value as Ordered),
  );
  return a < b ? -1 : a > b ? 1 : a >= b ? 0 : NaN;
}

export function isEqual(attribute: string, found: unknown, given: unknown): boolean {
  checkSameKind(attribute, found, given);
  return kindOf(found) === 'object' ? OBJECTS.equals(found, given) : compare(attribute, found, given) === 0;
}

/** For sorting: null and NaN come first. */
export function order(attribute: string, a: unknown, b: unknown): number {
  const isBlank = (value: unknown): boolean => value === null || Number.isNaN(value);
  return isBlank(a) || isBlank(b) ? Number(isBlank(b)) - Number(isBlank(a)) : compare(attribute, a, b) || 0;
}

const ANY_RUN = 0;
const ANY_ONE = 1;

/** A test for a pattern with `*` and `?`, which a backslash escapes. It cannot take exponential time, as a RegExp can. */
export function wildcardTest(pattern: string): (text: string) => boolean {
  const parts = [...pattern.toLowerCase().matchAll(/\\(.)|./gsu)].map(
    ([whole, escaped]) =>
      (escaped as string | undefined) ?? (whole === '*' ? ANY_RUN : whole === '?' ? ANY_ONE : whole),
  );
  return (text) => {
    const characters = [...text.toLowerCase()];
    let [part, at, lastRun, runEnd] = [0, 0, -1, 0];
    while (at < characters.length) {
      if (parts[part] === ANY_RUN) [lastRun, runEnd] = [part++, at];
      else if (parts[part] === ANY_ONE || parts[part] === characters[at]) [part, at] = [part + 1, at + 1];
      else if (lastRun === -1) return false;
      else [part, at] = [lastRun + 1, ++runEnd];
    }
    return parts.slice(part).every((each) => each === ANY_RUN);
  };
}
