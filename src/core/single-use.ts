// Results that the first reader uses up, so that a cache must not hand the same one to a second.
import { isPlainObject } from './built-ins';

/** So many properties and items are looked at in all, as for the `{ body }` of an HTTP client. */
const MAX_PARTS = 64;

type Candidate = Record<PropertyKey, unknown>;

/** What kind of thing the value is or holds, if that can be read only once. */
export function singleUseKindOf(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const kind = kindOf(value as Candidate);
  if (kind !== undefined) return kind;
  if (isObservable(value as Candidate)) return 'an Observable';
  const inner = isContainer(value) ? kindWithin(value) : undefined;
  return inner && `an object that holds ${inner}`;
}

export function singleUseWarning(source: string, kind: string): string {
  const remedy = 'Return what it yields instead: text, a Buffer, an array, or the promise of firstValueFrom';
  return `${source} returned ${kind}, which can be read only once. It is not cached, so each caller gets its own. ${remedy}.`;
}

/** An instance is not looked into: a client or a logger has streams of its own, and is meant to be shared. */
function isContainer(value: object): boolean {
  return Array.isArray(value) || isPlainObject(value);
}

function kindWithin(outermost: object): string | undefined {
  const containers = [outermost];
  let room = MAX_PARTS;
  for (const container of containers) {
    for (const name of Array.isArray(container) ? container.keys() : Object.keys(container)) {
      if (room-- === 0) return undefined;
      const part: unknown = Object.getOwnPropertyDescriptor(container, name)?.value;
      if (typeof part !== 'object' || part === null) continue;
      const kind = kindOf(part as Candidate);
      if (kind !== undefined) return kind;
      if (isContainer(part)) containers.push(part);
    }
  }
  return undefined;
}

/** By shape, so that it holds for other realms and other libraries. `in` comes first, since it runs no user's getter. */
function kindOf(value: Candidate): string | undefined {
  // What has a length is a collection, such as a selection of cheerio's, whose `next` means something else.
  if (has(value, 'next') && (Symbol.iterator in value || Symbol.asyncIterator in value) && !('length' in value))
    return 'an iterator';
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
