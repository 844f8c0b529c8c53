const UNITS = 'bkmgt';

/** The bytes in `10MB`, `1.5G` or `4096`; undefined for anything else. */
export function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/i.exec(text.trim());
  if (match === null) return undefined;
  const bytes = Number(match[1]) * 1024 ** UNITS.indexOf(match[2]?.toLowerCase() ?? 'b');
  return match[2] === undefined && match[1].includes('.') ? undefined : Math.floor(bytes);
}

export function isShare(size: number | string | undefined): size is string {
  return typeof size === 'string' && size.trimEnd().endsWith('%') && parseFloat(size) <= 100;
}

/** A size in bytes, where a percentage is of `pool`. Unset is 0. */
export function bytesOf(size: number | string | undefined, pool: () => number): number {
  if (isShare(size)) return Math.floor((pool() * parseFloat(size)) / 100);
  return typeof size === 'number' ? size : 0;
}
