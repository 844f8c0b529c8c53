// What a record says of its entry beside the value, so that it can be read without the process that wrote it.
import type { Element } from '../../core/element';
import { NO_TAGS, tagsFrom } from '../../core/entry-options';
import { checkVersion, DEFAULT_VERSION } from '../../core/history';
import { idOf, type KeyId, keyOf, parseKey, printKey } from '../../core/keys';
import type { Lifespan } from '../../core/lifespan';

export interface RecordMetadata {
  readonly id: KeyId;
  readonly created: number;
  readonly own: Lifespan | undefined;
  readonly tags: readonly string[];
  /** The element's. Undefined is the default. */
  readonly version?: number;
}

const HAS_LIFESPAN = 1;
/** The text is a JSON array of the printed key and the tags, and not the key itself. */
const IS_JSON = 2;
const FIXED_BYTES = 9;
export const LIFESPAN_BYTES = 24;
/** The characters of a binary number, and the white space that stands for each. */
const VERSION_DIGITS = '01-';
const VERSION_SPACES = ' \t\n';

/** That of the entry which `element` was read from. */
export function metadataOf(id: KeyId, element: Element): RecordMetadata {
  const [created, tags, version] = [element.getCreationTime(), element.getTags(), element.getVersion()];
  return { id, created, own: element.ownLifespan, tags, version };
}

export function encodeMetadata({ id, created, own, tags, version = DEFAULT_VERSION }: RecordMetadata): Buffer {
  const hasOnlyKey = tags.length === 0 && version === DEFAULT_VERSION;
  const isPlain = typeof id === 'string' && hasOnlyKey && id.charCodeAt(0) !== 0 && id.isWellFormed();
  const text = isPlain ? id : JSON.stringify([printKey(keyOf(id)), ...tags]) + printVersion(version);
  const textAt = FIXED_BYTES + (own === undefined ? 0 : LIFESPAN_BYTES);
  const bytes = Buffer.allocUnsafe(textAt + Buffer.byteLength(text));
  bytes.writeDoubleLE(created, 0);
  bytes[8] = (own === undefined ? 0 : HAS_LIFESPAN) | (isPlain ? 0 : IS_JSON);
  if (own !== undefined) writeLifespan(bytes, FIXED_BYTES, own);
  bytes.write(text, textAt);
  return bytes;
}

/** Undefined if the bytes are no metadata. */
export function decodeMetadata(bytes: Buffer, start = 0, end = bytes.length): RecordMetadata | undefined {
  try {
    const created = bytes.readDoubleLE(start);
    const flags = bytes[start + 8];
    const textAt = start + FIXED_BYTES + (flags & HAS_LIFESPAN ? LIFESPAN_BYTES : 0);
    if (textAt > end || !Number.isFinite(created) || flags > (HAS_LIFESPAN | IS_JSON)) return undefined;
    const own = flags & HAS_LIFESPAN ? readLifespan(bytes, start + FIXED_BYTES) : undefined;
    const text = bytes.toString(undefined, textAt, end);
    if (!(flags & IS_JSON)) return { id: idOf(text), created, own, tags: NO_TAGS };
    const [key, ...tags] = JSON.parse(text) as string[];
    const version = parseVersion(text.slice(text.lastIndexOf(']') + 1));
    return { id: idOf(parseKey(key)), created, own, tags: tagsFrom({ tags }), version };
  } catch {
    return undefined;
  }
}

/**
 * A version follows the JSON as white space, which a release that knows no versions passes over. It would take a new flag
 * for damage, and so lose the entry, refuse the snapshot, or empty its replica.
 */
function printVersion(version: number): string {
  if (version === DEFAULT_VERSION) return '';
  return version.toString(2).replace(/./g, (digit) => VERSION_SPACES[VERSION_DIGITS.indexOf(digit)]);
}

function parseVersion(spaces: string): number | undefined {
  if (spaces === '') return undefined;
  const digits = spaces.replace(/\s/g, (space) => VERSION_DIGITS[VERSION_SPACES.indexOf(space)]);
  return checkVersion(parseInt(digits, 2));
}

export function writeLifespan(into: Buffer, at: number, lifespan: Lifespan): void {
  into.writeDoubleLE(lifespan.timeToLiveSeconds, at);
  into.writeDoubleLE(lifespan.timeToIdleSeconds, at + 8);
  into.writeDoubleLE(lifespan.expiresAt, at + 16);
}

export function readLifespan(bytes: Buffer, at: number): Lifespan {
  const timeToLiveSeconds = bytes.readDoubleLE(at);
  const timeToIdleSeconds = bytes.readDoubleLE(at + 8);
  const expiresAt = bytes.readDoubleLE(at + 16);
  if (!(timeToLiveSeconds >= 0 && timeToIdleSeconds >= 0) || Number.isNaN(expiresAt)) {
    throw new RangeError('a lifetime is out of range');
  }
  return { timeToLiveSeconds, timeToIdleSeconds, expiresAt };
}
