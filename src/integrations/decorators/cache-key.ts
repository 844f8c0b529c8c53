/** Persistent and clustered caches hold keys with these names, so they must not change. */
const ARGUMENTS = '$arguments';
const SCOPE = '$class';

/**
 * The default key of a call with these arguments. One argument is its own key. None, several or a null one give a key
 * that equals no argument and no array of them. Trailing `undefined`s do not count, as for an optional parameter.
 */
export function cacheKey(...args: unknown[]): NonNullable<unknown> {
  return defaultKeyOf(args);
}

/** `cacheKey`, without the spread. */
export function defaultKeyOf(args: readonly unknown[]): NonNullable<unknown> {
  let count = args.length;
  while (count > 0 && args[count - 1] === undefined) count--;
  const first = args[0] as NonNullable<unknown> | null;
  // An argument that looks like the key of several is wrapped too, or it would be served their result.
  if (count === 1 && first !== null && (typeof first !== 'object' || !(ARGUMENTS in first))) return first;
  return { [ARGUMENTS]: args.slice(0, count) };
}

/** A key that only one class uses, among several of the same name. It equals no default key. */
export function scopedKey(scope: string, key: unknown): object {
  return { [ARGUMENTS]: key, [SCOPE]: scope };
}

export function isScoped(key: unknown): boolean {
  return typeof key === 'object' && key !== null && ARGUMENTS in key && SCOPE in key;
}
