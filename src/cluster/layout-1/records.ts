// An entry in layout 1 is its value, and a line of text with its metadata, which the script can read.
import { NO_TAGS, tagsFrom } from '../../core/entry-options';
import { historyOf } from '../../core/history';
import type { KeyId } from '../../core/keys';
import type { Lifespan } from '../../core/lifespan';
import type { ValueCodec } from '../../store/codec/value-codec';
import type { StoredEntry } from '../clustered/stored-entry';
import { decodeTag, encodeTag } from '../redis/messages';

/** Stands for no `expiresAt`. */
const NEVER = 9e15;

/** Empty if there is no entry. */
export type RecordReply = [metadata?: Buffer, value?: Buffer];

export function printLifespan(own: Lifespan | undefined): string {
  if (own === undefined) return `-1 -1 ${NEVER}`;
  const last = Math.max(-NEVER, Math.min(own.expiresAt, NEVER));
  return `${own.timeToLiveSeconds * 1000} ${own.timeToIdleSeconds * 1000} ${last}`;
}

/** The element's version is part of the word that tells writes apart, which every release only compares. */
export function printMetadata({ own, tags, times, history, version }: StoredEntry): string {
  const word = history === undefined ? version : `${version}v${history.version}`;
  return ['1', times.accessed, times.created, printLifespan(own), word, ...tags.map(encodeTag)].join(' ');
}

/** Throws if it cannot be decoded. */
export function parseRecord(
  id: KeyId,
  metadata: Buffer,
  bytes: Buffer,
  codec: Pick<ValueCodec, 'decode'>,
): StoredEntry {
  const words = metadata.toString('latin1').split(' ');
  const [format, accessed, created, live, idle, last] = words.map(Number);
  const hasLifespan = live < 0 || (live >= 0 && idle >= 0);
  if (format !== 1 || words.length < 7 || !Number.isFinite(accessed + created + last) || !hasLifespan) {
    throw new Error('its format is not known.');
  }
  const expiresAt = last === NEVER ? Infinity : last;
  const elementVersion = Number(/v(-?\d+)$/.exec(words[6])?.[1]);
  return {
    id,
    value: codec.decode(bytes),
    own: live < 0 ? undefined : { timeToLiveSeconds: live / 1000, timeToIdleSeconds: idle / 1000, expiresAt },
    tags: words.length === 7 ? NO_TAGS : tagsFrom({ tags: words.slice(7).map(decodeTag) }),
    times: { created, accessed },
    history: Number.isSafeInteger(elementVersion) ? historyOf(elementVersion) : undefined,
    version: words[6],
  };
}

/** Even of an entry that cannot be decoded. */
export function versionIn(metadata: Buffer): string {
  return metadata.toString().split(' ')[6];
}
