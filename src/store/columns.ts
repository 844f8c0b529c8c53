type Column = Uint8Array | Int32Array | Uint32Array | Float64Array;

/** Slot 0 is never used, so that a fresh, zeroed column means "none" everywhere. */
export const NONE = 0;

/** A column of another length with the same beginning. */
export function resized<T extends Column>(column: T, length: number): T {
  const result = new (column.constructor as new (length: number) => T)(length);
  result.set(column.length > length ? column.subarray(0, length) : column);
  return result;
}

/** The length to grow a column to, so that it has room for `index` and for some time after. */
export function grownCapacity(index: number): number {
  return Math.max(16, Math.ceil((index + 1) * 1.5));
}
