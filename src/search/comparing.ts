import { types } from 'node:util';
import { describeType, isPlainObject } from '../core/built-ins';
import { SearchException } from '../core/errors';
import { KeyMap } from '../core/key-map';
import { ClassRegistry } from '../store/codec/class-registry';
import { ValueCodec } from '../store/codec/value-codec';
import { deepEquality } from '../engine/deep-equality';

const OBJECTS = deepEquality(new ValueCodec(new ClassRegistry()));

const OUTLINE_DEPTH = 3;

type Ordered = number | bigint | string | boolean;

/** Values of one kind can be compared with each other. Only an `object` has no order. */
function kindOf(value: unknown): string {
  return types.isDate(value) ? 'date' : typeof value === 'bigint' ? 'number' : typeof value;
}

const ORDERED_KINDS = ['number', 'string', 'boolean', 'date'];
const hasOrder = (value: unknown): boolean => ORDERED_KINDS.includes(kindOf(value));

/** Nobody chose what these two hold: a cache may well have objects beside strings. In a declared attribute, that is a mistake. */
const isBuiltIn = (attribute: string): boolean => attribute === 'key' || attribute === 'value';

/** Whether it is a key or value that can only be tested for equality. Any other use takes it for missing. */
export function isPassedOver(attribute: string, found: unknown): boolean {
  return isBuiltIn(attribute) && !hasOrder(found);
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
  if (!hasOrder(found)) {
    throw new SearchException(`The attribute "${attribute}" is ${describeType(found)}, which has no order.`);
  }
  const [a, b] = [found, given].map((value) =>
    typeof value === 'string' ? value.toLowerCase() : types.isDate(value) ? value.getTime() : (value as Ordered),
  );
  return a < b ? -1 : a > b ? 1 : a >= b ? 0 : NaN;
}

function isEqual(attribute: string, found: unknown, given: unknown): boolean {
  checkSameKind(attribute, found, given);
  return kindOf(found) === 'object' ? OBJECTS.equals(found, given) : compare(attribute, found, given) === 0;
}

/** A test of whether a value equals any of these. */
export function membershipTest(attribute: string, values: readonly unknown[]): (found: unknown) => boolean {
  if (!isBuiltIn(attribute)) return strictMembershipTest(attribute, values);
  const amongOrdered = strictMembershipTest(attribute, values.filter(hasOrder));
  const objects = values.filter((value) => kindOf(value) === 'object');
  const amongObjects = strictMembershipTest(attribute, objects);
  return (found) => (hasOrder(found) ? amongOrdered(found) : kindOf(found) === 'object' && amongObjects(found));
}

/** It answers, and throws, as if it tried the values in order. */
function strictMembershipTest(attribute: string, values: readonly unknown[]): (found: unknown) => boolean {
  if (values.length <= 1) return (found) => values.length === 1 && isEqual(attribute, found, values[0]);
  const firstOfOtherKind = values.findIndex((value) => kindOf(value) !== kindOf(values[0]));
  const candidates = new KeyMap<unknown, unknown[]>();
  for (const value of firstOfOtherKind === -1 ? values : values.slice(0, firstOfOtherKind)) {
    const fingerprint = fingerprintOf(value);
    if (candidates.get(fingerprint)?.push(value) === undefined) candidates.set(fingerprint, [value]);
  }
  return (found) => {
    checkSameKind(attribute, found, values[0]);
    if (candidates.get(fingerprintOf(found))?.some((value) => isEqual(attribute, found, value))) return true;
    if (firstOfOtherKind !== -1) checkSameKind(attribute, found, values[firstOfOtherKind]);
    return false;
  };
}

/** The same for values of one kind that are equal, and seldom for others. */
function fingerprintOf(value: unknown): unknown {
  if (typeof value === 'string') return value.toLowerCase();
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  if (typeof value === 'bigint') return Number(value);
  return types.isDate(value) ? value.getTime() : outlineOf(value, OUTLINE_DEPTH);
}

/** The primitives near the top of arrays and plain objects. */
function outlineOf(value: unknown, depth: number): string {
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  if (types.isDate(value)) return String(value.getTime());
  if (depth === 0 || !(Array.isArray(value) || isPlainObject(value))) return '';
  const parts = Object.entries(value).map(([name, part]) => `${name}:${outlineOf(part, depth - 1)}`);
  return parts.sort().join();
}

/** For sorting: null, NaN and what is passed over come first. */
export function order(attribute: string, a: unknown, b: unknown): number {
  const isBlank = (value: unknown): boolean => value === null || Number.isNaN(value) || isPassedOver(attribute, value);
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
