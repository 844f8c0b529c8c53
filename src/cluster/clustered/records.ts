// An entry in Redis is its value, and a line of text with its traits, which the script can read.
import type { Operations } from '../../engine/engine';
import type { Write } from '../../engine/mutation';
import { Element } from '../../core/element';
import { NO_TAGS } from '../../core/entry-options';
import { messageOf } from '../../core/errors';
import { type KeyId, keyOf } from '../../core/keys';
import type { Lifespan } from '../../core/lifespan';
import { escapeName, unescapeName } from '../redis/messages';

/** Stands for no `expiresAt`. */
const NEVER = 9e15;

export interface StoredEntry extends Write {
  readonly times: NonNullable<Write['times']>;
  /** Differs after every write. */
  readonly version: string;
}

/** Empty if there is no entry. */
export type RecordReply = [traits?: Buffer, value?: Buffer];

/** A tag is never empty as a word. */
export const wordFor = (tag: string): string => `#${escapeName(tag)}`;

export function printLifespan(own: Lifespan | undefined): string {
  if (own === undefined) return `-1 -1 ${NEVER}`;
  const last = Math.max(-NEVER, Math.min(own.expiresAt, NEVER));
  return `${own.timeToLiveSeconds * 1000} ${own.timeToIdleSeconds * 1000} ${last}`;
}

export function printTraits({ own, tags, times, version }: StoredEntry): string {
  return ['1', times.accessed, times.created, printLifespan(own), version, ...tags.map(wordFor)].join(' ');
}

/** Undefined if there is none, or if it cannot be decoded, which is warned of. */
export function entryIn(operations: Operations, id: KeyId, [traits, bytes]: RecordReply): StoredEntry | undefined {
  if (traits === undefined) return undefined;
  try {
    const words = traits.toString('latin1').split(' ');
    const [format, accessed, created, live, idle, last] = words.map(Number);
    if (format !== 1 || words.length < 7 || Number.isNaN(accessed + created + live + idle + last)) {
      throw new Error('its format is not known.');
    }
    const expiresAt = last === NEVER ? Infinity : last;
    return {
      id,
      value: operations.environment.codec.decode(bytes!),
      own: live < 0 ? undefined : { timeToLiveSeconds: live / 1000, timeToIdleSeconds: idle / 1000, expiresAt },
      tags: words.length === 7 ? NO_TAGS : Object.freeze(words.slice(7).map((word) => unescapeName(word.slice(1)))),
      times: { created, accessed },
      version: words[6],
    };
  } catch (error) {
    operations.log.warnOnce('record', `An entry in Redis cannot be read, so it is a miss: ${messageOf(error)}`);
    return undefined;
  }
}

export function elementFor(operations: Operations, { id, value, own, tags, times }: StoredEntry): Element {
  return Element.snapshot(
    keyOf(id),
    value,
    own,
    operations.store.lifetimes.defaults,
    tags,
    times.created,
    times.accessed,
  );
}
