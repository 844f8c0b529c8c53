import { listOf, show } from '../../core/arguments';
import { checkTag } from '../../core/entry-options';
import { IllegalArgumentException } from '../../core/errors';
import { checkLifetime } from '../cache-section';
import type { RevalidateDurations } from './types';

export function checkKey(key: unknown): void {
  if (typeof key !== 'string') throw new IllegalArgumentException(`The key must be a string; got ${show(key)}.`);
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value === 'object' && value !== null) return;
  throw new IllegalArgumentException(`${name} must be an object; got ${show(value)}.`);
}

export function tagList(tags: string | readonly string[]): string[] {
  return typeof tags === 'string' ? [tags] : listOf('The tags', tags).map(checkTag);
}

/** For how long a revalidated entry may still be served. Without a profile, as from `updateTag`, not at all. */
export function staleSecondsOf(durations: RevalidateDurations | undefined): number {
  if (durations === undefined) return 0;
  checkObject('The durations', durations);
  return checkLifetime('expire', 'seconds', durations.expire ?? Infinity);
}
