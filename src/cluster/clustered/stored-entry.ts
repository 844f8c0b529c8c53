import { Element } from '../../core/element';
import { messageOf } from '../../core/errors';
import { type KeyId, keyOf } from '../../core/keys';
import type { Lifespan } from '../../core/lifespan';
import type { Log } from '../../core/logger';
import type { Entry } from '../../engine/mutation';
import type { Lifetimes } from '../../store/lifetimes';
import { idIn } from '../redis/messages';

/** Processes' clocks may differ by this much. An entry that is further ahead of a reader's is moved back to its time. */
export const MAX_SKEW_MILLIS = 1000;

export interface TimedEntry extends Entry {
  readonly times: NonNullable<Entry['times']>;
  /** The lifetimes of its writer's cache, where they are not those of this process. All go by the writer's. */
  readonly inherited?: Lifespan;
}

export interface StoredEntry extends TimedEntry {
  /** Differs after every write. It is not the element's version, which is in `history`. */
  readonly version: string | number;
}

export function elementFor(entry: TimedEntry | undefined, { defaults, clock }: Lifetimes): Element | null {
  if (entry === undefined) return null;
  const { id, value, own, inherited = defaults, tags, times, history } = entry;
  return Element.snapshot(
    keyOf(id),
    value,
    own,
    inherited,
    tags,
    times.created,
    times.accessed,
    clock,
    history?.version,
  );
}

export function warnOfUnreadable(error: unknown, log: Log): undefined {
  log.warnOnce('record', `An entry in Redis cannot be read, so it is a miss: ${messageOf(error)}`);
  return undefined;
}

export function idsIn(keys: readonly Buffer[], log: Log): KeyId[] {
  return keys.flatMap((key) => {
    try {
      return [idIn(key)];
    } catch {
      log.warnOnce('key', 'A key in Redis cannot be read, so it is left out.');
      return [];
    }
  });
}
