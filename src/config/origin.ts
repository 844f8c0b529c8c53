import { shared } from '../core/copies';

/** Where an element stood in its file. Elements made in code have none. */
export interface Origin {
  readonly file: string | undefined;
  readonly line: number | undefined;
  /** The lines of its attributes and children. */
  readonly isEhcache3?: boolean;
  readonly lines: ReadonlyMap<string, number | undefined>;
}

/** Kept beside the settings, so that they stay plain data. */
export const origins = shared('origins of settings', () => new WeakMap<object, Origin>());

/** A deep copy of settings that still knows where they came from. */
export function copyOf<T>(settings: T): T {
  if (typeof settings !== 'object' || settings === null) return settings;
  if (Array.isArray(settings)) return settings.map(copyOf) as T;
  const copy = Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, copyOf(value as unknown)]));
  const origin = origins.get(settings);
  if (origin !== undefined) origins.set(copy, origin);
  return copy as T;
}

/** The file and line of an element, or of one of its members. */
export function locationOf(element: object, member?: string): { file?: string; line?: number } {
  const origin = origins.get(element);
  return { file: origin?.file, line: (member === undefined ? undefined : origin?.lines.get(member)) ?? origin?.line };
}
