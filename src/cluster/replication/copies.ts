// An entry as it travels between replicas: the length of its metadata, the lifespan of the sender's cache, the time of
// its last use, the metadata, and the value.
import type { LocalParts } from '../../backend/connection';
import { messageOf } from '../../core/errors';
import { historyOf } from '../../core/history';
import type { KeyId } from '../../core/keys';
import { notAheadOf } from '../../core/lifespan';
import { type Change, type Entry, REMOTE } from '../../engine/mutation';
import {
  decodeMetadata,
  encodeMetadata,
  LIFESPAN_BYTES,
  metadataOf,
  readLifespan,
  writeLifespan,
} from '../../store/log/record-metadata';
import { type Notification, Kind } from '../redis/messages';

const ACCESSED_AT = 4 + LIFESPAN_BYTES;
const HEAD = ACCESSED_AT + 8;
/** Redis drops a subscriber that falls 32 MB behind. */
const LARGEST_COPY = 4 * 1024 * 1024;

/** Another process's change of one key, which may be older than a write-through that is under way here. */
export const REPLICATED: Change = { ...REMOTE, cause: 'load' };

/** Undefined if the entry is gone, or cannot travel. */
export function copyOf({ engine, store, codec, log }: LocalParts, id: KeyId): Notification | undefined {
  try {
    const element = engine.getForExport(id);
    if (element === null) return undefined;
    const value = codec.encode(element.value);
    if (value.length > LARGEST_COPY) throw new Error('it is larger than 4 MB.');
    const metadata = encodeMetadata(metadataOf(id, element));
    const head = Buffer.alloc(HEAD);
    head.writeUInt32LE(metadata.length);
    writeLifespan(head, 4, store.lifetimes.defaults);
    head.writeDoubleLE(element.accessed, ACCESSED_AT);
    return { kind: Kind.Copy, bytes: Buffer.concat([head, metadata, value]) };
  } catch (error) {
    log.warnOnce('copy', `A value cannot be copied to other processes, which drop theirs: ${messageOf(error)}`);
    return undefined;
  }
}

/** Its value is undefined if that alone cannot be read. Throws if even the key cannot. */
export function entryIn({ store }: LocalParts, bytes: Buffer): Entry {
  const end = bytes.length < HEAD ? Infinity : HEAD + bytes.readUInt32LE(0);
  const metadata = end > bytes.length ? undefined : decodeMetadata(bytes.subarray(HEAD, end));
  if (metadata === undefined || !Number.isFinite(bytes.readDoubleLE(ACCESSED_AT))) {
    throw new Error('an entry in it is malformed');
  }
  const [theirs, ours] = [readLifespan(bytes, 4), store.lifetimes.defaults];
  const isAlike =
    theirs.timeToLiveSeconds === ours.timeToLiveSeconds && theirs.timeToIdleSeconds === ours.timeToIdleSeconds;
  const timing = { ...metadata, accessed: bytes.readDoubleLE(ACCESSED_AT) };
  const { own, created, accessed } = notAheadOf(store.lifetimes.tick(), timing);
  return {
    id: metadata.id,
    value: store.values.decode(bytes.subarray(end)),
    own: own ?? (isAlike ? undefined : theirs),
    tags: metadata.tags,
    times: { created, accessed },
    history: historyOf(metadata.version),
  };
}
