// Results that the first reader uses up, so that a cache must not hand the same one to a second.
import { isPlainObject } from './built-ins';

/** So many properties of a plain object are looked at, as for the `{ body }` of an HTTP client. */
const MAX_PROPERTIES = 32;

type Candidate = Record<PropertyKey, unknown>;

/** What kind of thing the value is or holds, if that can be read only once. */
export function singleUseKindOf(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const kind = kindOf(value as Candidate);
  if (kind !== undefined) return kind;
  if (isObservable(value as Candidate)) return 'an Observable';
  if (!isPlainObject(value)) return undefined;
  let count = 0;
  for (const name in value) {
    if (++count > MAX_PROPERTIES) break;
    const part: unknown = Object.getOwnPropertyDescriptor(value, name)?.value;
    const inner = typeof part === 'object' && part !== null ? kindOf(part as Candidate) : undefined;
    if (inner !== undefined) return `an object that holds ${inner}`;
  }
  return undefined;
}

export function singleUseWarning(source: string, kind: string): string {
  const remedy = 'Return what it yields instead: text, a Buffer, an array, or the promise of firstValueFrom';
  return `${source} returned ${kind}, which can be read only once. It is not cached, so each caller gets its own. ${remedy}.`;
}

/** By shape, so that it holds for other realms and other libraries. `in` comes first, since it runs no user's getter. */
function kindOf(value: Candidate): string | undefined {
  if (has(value, 'next') && (Symbol.iterator in value || Symbol.asyncIterator in value)) return 'an iterator';
  // A socket is kept as a connection, and not for what it has to read.
  if (has(value, 'getReader') || (has(value, 'pipe') && has(value, 'read') && !has(value, 'connect')))
    return 'a stream';
  return 'bodyUsed' in value && has(value, 'arrayBuffer') ? 'a Response or Request' : undefined;
}

/** A `BehaviorSubject`, which has `getValue`, gives every subscriber its value. */
function isObservable(value: Candidate): boolean {
  const interop = (Symbol as { observable?: symbol }).observable ?? '@@observable';
  return has(value, 'subscribe') && has(value, interop) && !has(value, 'getValue') && !has(value, 'getState');
}

function has(value: Candidate, method: PropertyKey): boolean {
  return method in value && typeof value[method] === 'function';
}
