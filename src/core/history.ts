import { show } from './arguments';
import { IllegalArgumentException } from './errors';

/** What a write says of an entry's past. Most say nothing, and have no such object. */
export interface History {
  /** The caller's number for the value. It is stored wherever the entry is. */
  readonly version: number;
  /** It is kept in this process only. */
  readonly hitCount: number;
}

/** The version of an entry that was given none. */
export const DEFAULT_VERSION = 1;

/** Undefined if it is that of a plain write. */
export function historyOf(version = DEFAULT_VERSION, hitCount = 0): History | undefined {
  return version === DEFAULT_VERSION && hitCount === 0 ? undefined : { version, hitCount };
}

/** Refuses what not every stored form holds exactly. */
export function checkVersion(version: unknown): number {
  if (Number.isSafeInteger(version)) return (version as number) || 0;
  throw new IllegalArgumentException(`A version must be a whole number, within 2^53 of zero; got ${show(version)}.`);
}
