// Drizzle caches the driver's response as it comes, before it maps the rows. Some of those hold functions and instances of
// the driver's classes, or hide their values from enumeration.
import { isPlainObject } from '../../core/built-ins';

/** What Drizzle reads of a response, as plain data around the same values. */
export function plainResponse(response: unknown): unknown {
  if (isRowsWithFields(response)) return [plainRows(response[0]), []];
  if (Array.isArray(response)) return plainRows(response);
  const { rows } = (response ?? {}) as { rows?: unknown };
  // The result of node-postgres, PGlite and the like.
  return Array.isArray(rows) ? { rows: plainRows(rows) } : response;
}

/** mysql2 answers with the rows and the descriptions of their columns. */
function isRowsWithFields(response: unknown): response is [unknown[], unknown[]] {
  if (!Array.isArray(response) || response.length !== 2 || !response.every(Array.isArray)) return false;
  const field: unknown = response[1][0];
  return typeof field === 'object' && field !== null && !isPlainObject(field) && 'columnType' in field;
}

/** `Array.from`, since postgres.js answers with a subclass of `Array`. */
function plainRows(rows: unknown[]): unknown[] {
  return Array.from(rows, (row) => (isArrayLike(row) ? Array.from(row) : row));
}

/** A row of libSQL is an object whose length and indices are not enumerable. */
function isArrayLike(row: unknown): row is ArrayLike<unknown> {
  return isPlainObject(row) && Object.getOwnPropertyDescriptor(row, 'length')?.enumerable === false;
}
