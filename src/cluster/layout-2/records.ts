// An entry is one string. A script writes its start: the format, the bucket's generation, the entry's version, the revision of
// the settings that it follows, and its two lifetimes. The process sends the body: three times, whether the lifetimes are the
// entry's own or it is a stale copy, its tags, the element's version if it has one, and its value. Scripts do not look past the tags.
import { NO_TAGS, tagsFrom } from '../../core/entry-options';
import { DEFAULT_VERSION, historyOf } from '../../core/history';
import type { KeyId } from '../../core/keys';
import { type Lifespan, limitMillis } from '../../core/lifespan';
import type { ValueCodec } from '../../store/codec/value-codec';
import type { StoredEntry, TimedEntry } from '../clustered/stored-entry';
import { decodeTag, encodeTag } from '../redis/messages';
import type { Head } from './head';

export const FORMAT = 2;
/** In place of the 1 that says that the lifetimes are the entry's own: its expiry has been announced. */
export const STALE = 2;
/** These are for Lua's `struct`. */
export const START_STRUCT = '<Bddddd';
export const BODY_STRUCT = '<dddBI4';
export const START_BYTES = 41;
export const BODY_BYTES = 29;

/** No value begins with this byte. It is followed by the element's version, as a double, and then by the value. */
const ELEMENT_VERSION_MARK = 0;
const ELEMENT_VERSION_BYTES = 9;

const enum At {
  Generation = 1,
  Version = 9,
  Revision = 17,
  Live = 25,
  Idle = 33,
  Created = 41,
  Accessed = 49,
  ExpiresAt = 57,
  IsOwn = 65,
  TagBytes = 66,
  Tags = 70,
}

/** A lifetime as Redis keeps it. 0 is no limit. */
export const millisOf = (seconds: number): number => (seconds === 0 ? 0 : limitMillis(seconds));

/** For a script. Empty if they are the cache's. */
export function lifetimesOf(own: Lifespan | undefined): string {
  return own === undefined ? '' : `${millisOf(own.timeToLiveSeconds)} ${millisOf(own.timeToIdleSeconds)}`;
}

export function bodyOf({ own, tags, times, history }: TimedEntry, value: Buffer): Buffer {
  const words = tags.length === 0 ? '' : tags.map(encodeTag).join(' ');
  const elementVersion = history?.version ?? DEFAULT_VERSION;
  const tagsEnd = BODY_BYTES + words.length;
  const valueAt = tagsEnd + (elementVersion === DEFAULT_VERSION ? 0 : ELEMENT_VERSION_BYTES);
  const body = Buffer.allocUnsafe(valueAt + value.length);
  body.writeDoubleLE(times.created, At.Created - START_BYTES);
  body.writeDoubleLE(times.accessed, At.Accessed - START_BYTES);
  body.writeDoubleLE(own?.expiresAt ?? Infinity, At.ExpiresAt - START_BYTES);
  body[At.IsOwn - START_BYTES] = own === undefined ? 0 : 1;
  body.writeUInt32LE(words.length, At.TagBytes - START_BYTES);
  if (words !== '') body.write(words, BODY_BYTES, 'latin1');
  if (valueAt !== tagsEnd) body.writeDoubleLE(elementVersion, body.writeUInt8(ELEMENT_VERSION_MARK, tagsEnd));
  body.set(value, valueAt);
  return body;
}

const isKnown = (record: Buffer): boolean => record.length >= At.Tags && record[0] === FORMAT;

/** Whether it is from before a `removeAll`, or the head is missing. */
export function isRemoved(record: Buffer, head: Head): boolean {
  return isKnown(record) && record.readDoubleLE(At.Generation) !== head.generation;
}

export const isStale = (record: Buffer): boolean => isKnown(record) && record[At.IsOwn] === STALE;

/** Whether it has yet to follow a change of the cache's lifetimes. */
export function isBehind(record: Buffer, head: Head): boolean {
  return head.revision !== 0 && record[At.IsOwn] === 0 && record.readDoubleLE(At.Revision) < head.revision;
}

/** Even of an entry whose value cannot be decoded. */
export const versionIn = (record: Buffer): number => record.readDoubleLE(At.Version);

/** Throws if it cannot be decoded. */
export function parseRecord(id: KeyId, record: Buffer, codec: ValueCodec, defaults: Lifespan): StoredEntry {
  if (!isKnown(record)) throw new Error('its format is not known.');
  const live = record.readDoubleLE(At.Live);
  const idle = record.readDoubleLE(At.Idle);
  const created = record.readDoubleLE(At.Created);
  const accessed = record.readDoubleLE(At.Accessed);
  const expiresAt = record.readDoubleLE(At.ExpiresAt);
  const tagsEnd = At.Tags + record.readUInt32LE(At.TagBytes);
  const valueAt = tagsEnd + (record[tagsEnd] === ELEMENT_VERSION_MARK ? ELEMENT_VERSION_BYTES : 0);
  const isSound = live >= 0 && idle >= 0 && Number.isFinite(created + accessed) && !Number.isNaN(expiresAt);
  if (!isSound || valueAt > record.length) throw new Error('its format is not known.');
  const elementVersion = valueAt === tagsEnd ? DEFAULT_VERSION : record.readDoubleLE(tagsEnd + 1);
  if (!Number.isSafeInteger(elementVersion)) throw new Error('its format is not known.');

  const isOwn = record[At.IsOwn] !== 0;
  const isLikeOurs = live === millisOf(defaults.timeToLiveSeconds) && idle === millisOf(defaults.timeToIdleSeconds);
  const lifespan =
    isOwn || !isLikeOurs ? { timeToLiveSeconds: live / 1000, timeToIdleSeconds: idle / 1000, expiresAt } : undefined;
  return {
    id,
    value: codec.decode(record.subarray(valueAt)),
    own: isOwn ? lifespan : undefined,
    inherited: isOwn ? undefined : lifespan,
    tags:
      tagsEnd === At.Tags
        ? NO_TAGS
        : tagsFrom({ tags: record.toString('latin1', At.Tags, tagsEnd).split(' ').map(decodeTag) }),
    times: { created, accessed },
    history: historyOf(elementVersion),
    version: versionIn(record),
  };
}
