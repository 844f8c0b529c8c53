// An entry as it travels between replicas: the length of its description, the lifespan of the sender's cache, the time of
// its last use, the description, and the value.
import type { Operations } from '../../engine/engine';
import type { Write } from '../../engine/mutation';
import { messageOf } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import {
  decodeDescription,
  encodeDescription,
  LIFESPAN_BYTES,
  readLifespan,
  writeLifespan,
} from '../../store/log/description';
import { type Change, Kind } from '../redis/messages';

const ACCESSED_AT = 4 + LIFESPAN_BYTES;
const HEAD = ACCESSED_AT + 8;
/** Redis drops a subscriber that falls 32 MB behind. */
const LARGEST_COPY = 4 * 1024 * 1024;

/** Undefined if the entry is gone, or cannot travel. */
export function copyOf(operations: Operations, id: KeyId): Change | undefined {
  try {
    const element = operations.get(id, true);
    if (element === null) return undefined;
    const value = operations.environment.codec.encode(element.value);
    if (value.length > LARGEST_COPY) throw new Error('it is larger than 4 MB.');
    const [created, own, tags] = [element.getCreationTime(), element.ownLifespan, element.getTags()];
    const description = encodeDescription({ id, created, own, tags });
    const head = Buffer.alloc(HEAD);
    head.writeUInt32LE(description.length);
    writeLifespan(head, 4, operations.store.lifetimes.defaults);
    head.writeDoubleLE(element.accessed, ACCESSED_AT);
    return { kind: Kind.Copy, bytes: Buffer.concat([head, description, value]) };
  } catch (error) {
    operations.log.warnOnce(
      'copy',
      `A value cannot be copied to other processes, which drop theirs: ${messageOf(error)}`,
    );
    return undefined;
  }
}

/** Its value is undefined if that alone cannot be read. Throws if even the key cannot. */
export function writeIn(operations: Operations, bytes: Buffer): Write {
  const end = HEAD + bytes.readUInt32LE(0);
  const description = decodeDescription(bytes.subarray(HEAD, end));
  if (description === undefined) throw new Error('an entry in it is malformed');
  const [theirs, ours] = [readLifespan(bytes, 4), operations.store.lifetimes.defaults];
  const isAlike =
    theirs.timeToLiveSeconds === ours.timeToLiveSeconds && theirs.timeToIdleSeconds === ours.timeToIdleSeconds;
  return {
    id: description.id,
    value: operations.store.values.decode(bytes.subarray(end)),
    own: description.own ?? (isAlike ? undefined : theirs),
    tags: description.tags,
    times: { created: description.created, accessed: bytes.readDoubleLE(ACCESSED_AT) },
  };
}
