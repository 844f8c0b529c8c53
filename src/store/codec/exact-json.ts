import { types } from 'node:util';
import { builtInClassOf, hasSymbolKeys } from '../../core/built-ins';

/** Whether `JSON.parse(JSON.stringify(value))` would be the same value in every respect, shared references included. */
export function isExactInJson(value: unknown): boolean {
  return typeof value === 'object' && value !== null ? isExactObject(value, new Set()) : isExactPrimitive(value);
}

function isExactPrimitive(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'string' || typeof value === 'boolean' || value === null;
}

function isExactObject(value: object, seen: Set<object>): boolean {
  if (seen.size === seen.add(value).size || types.isProxy(value) || hasSymbolKeys(value)) return false;
  const isArray = Array.isArray(value);
  if (builtInClassOf(value) !== (isArray ? 'Array' : 'Object') || 'toJSON' in value) return false;
  const parts: unknown[] = Object.values(value);
  // As many values as items: the array has neither holes nor other properties, or else one of its items is undefined.
  if (isArray && parts.length !== value.length) return false;
  for (const part of isArray ? (value as unknown[]) : parts) {
    if (!(typeof part === 'object' && part !== null ? isExactObject(part, seen) : isExactPrimitive(part))) return false;
  }
  return true;
}
