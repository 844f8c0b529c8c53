// Checks on what is read back. A checksum catches damage, but not every source of bytes has one.
import { CacheException } from '../../core/errors';

export function malformed(): never {
  throw new CacheException('its structure is not understood.');
}

export function asList<T>(part: T): Extract<T, unknown[]> {
  return Array.isArray(part) ? (part as Extract<T, unknown[]>) : malformed();
}

export function asText(part: unknown): string {
  return typeof part === 'string' ? part : malformed();
}

/** A whole number from 0 to `most`. */
export function asCount(part: unknown, most: number): number {
  return typeof part === 'number' && Number.isInteger(part) && part >= 0 && part <= most ? part : malformed();
}
