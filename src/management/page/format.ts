const WHOLE = new Intl.NumberFormat('en');
const ROUGH = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const UNITS = ['B', 'KB', 'MB', 'GB', 'TB'];
const NOTHING = '–';

/** `12,345`. */
export const count = (value: number): string => WHOLE.format(value);

/** `99.5%`. */
export const percent = (ratio: number | null): string => (ratio === null ? NOTHING : `${(ratio * 100).toFixed(1)}%`);

/** `12.3 ms` or `1.5 s`. */
export function duration(millis: number | null): string {
  if (millis === null) return NOTHING;
  return millis < 1000 ? `${ROUGH.format(millis)} ms` : `${ROUGH.format(millis / 1000)} s`;
}

/** `1.5 MB`, in powers of 1024 as in a configuration. */
export function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${ROUGH.format(bytes / 1024 ** power)} ${UNITS[power]}`;
}

/** `1 entry` or `2 entries`. */
export const entries = (number: number): string => `${count(number)} ${number === 1 ? 'entry' : 'entries'}`;

/** `64M`, as a configuration has it, in the largest unit that loses nothing. */
export function exactSize(bytes: number): string {
  const power = [3, 2, 1].find((each) => bytes > 0 && bytes % 1024 ** each === 0) ?? 0;
  return `${bytes / 1024 ** power}${UNITS[power].slice(0, -1)}`;
}
