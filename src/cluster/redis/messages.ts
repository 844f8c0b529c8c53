// A message is a version and a list of changes, each a letter, a length and its bytes. docs/formats.md has the rest.
import { crypto } from '../../core/crypto';
import { checkTag } from '../../core/entry-options';
import { idOf, type KeyId, keyOf, parseKey, printKey } from '../../core/keys';

export const enum Kind {
  Copy = 'P',
  Added = 'N',
  Updated = 'U',
  Removed = 'R',
  Evicted = 'E',
  Expired = 'X',
  /** Changed, with no event of its own. */
  Invalidated = 'I',
  Tag = 'T',
  /** The keys that begin so were removed. Only layout 2 sends it. */
  Prefix = 'p',
  Clear = 'C',
  Handshake = 's',
  Wanted = 'w',
  Offer = 'o',
  Accept = 'a',
  Done = 'd',
  /** A lock or load of the key was given up. */
  Freed = 'F',
  /** All entries of a bucket were removed, with no event of their own. */
  Emptied = 'c',
  /** The settings in the message's head have changed, or the entries have followed them. */
  Settings = 'S',
  /** The cache is no longer kept under these keys. */
  Moved = 'M',
}

export interface Notification {
  readonly kind: Kind;
  readonly bytes: Buffer;
}

const VERSION = '1';

/** So many characters at the start of an id name the process that made it. */
export const SENDER_LENGTH = 12;
export const ID_LENGTH = 20;

/** Makes the ids of a cache's messages and leases in one process. */
export class Ids {
  readonly sender = crypto()
    .randomBytes(SENDER_LENGTH / 2)
    .toString('hex');
  #count = 0;

  /** No other has it. */
  next(): string {
    this.#count = (this.#count + 1) >>> 0;
    return this.sender + this.#count.toString(16).padStart(ID_LENGTH - SENDER_LENGTH, '0');
  }
}

export const textOf = (id: KeyId): string => printKey(keyOf(id));
export const notification = (kind: Kind, text = ''): Notification => ({ kind, bytes: Buffer.from(text) });

/** Throws if the bytes are no printed key. */
export function idIn(bytes: Buffer): KeyId {
  try {
    return idOf(parseKey(bytes.toString()));
  } catch (cause) {
    throw new Error('a key in it is malformed', { cause });
  }
}

/** A tag or a prefix. Throws if the bytes are no string in JSON. */
export function tagIn(bytes: Buffer): string {
  try {
    return checkTag(JSON.parse(bytes.toString()));
  } catch (cause) {
    throw new Error('a tag in it is malformed', { cause });
  }
}

export function encodeMessage(changes: readonly Notification[]): Buffer {
  const parts = changes.flatMap(({ kind, bytes }) => {
    const head = Buffer.from(kind.padEnd(5));
    head.writeUInt32LE(bytes.length, 1);
    return [head, bytes];
  });
  return Buffer.concat([Buffer.from(VERSION), ...parts]);
}

/** Throws if the message is of another version, or malformed. */
export function decodeMessage(message: Buffer): Notification[] {
  if (message.toString('latin1', 0, 1) !== VERSION) throw new Error('its version is not known');
  const changes: Notification[] = [];
  for (let at = 1; at < message.length;) {
    const end = at + 5 > message.length ? Infinity : at + 5 + message.readUInt32LE(at + 1);
    if (end > message.length) throw new Error('it is cut short');
    changes.push({ kind: message.toString('latin1', at, at + 1) as Kind, bytes: message.subarray(at + 5, end) });
    at = end;
  }
  return changes;
}

/** Text with no space, brace or colon in it, and different for different strings. */
export function escapeName(name: string): string {
  return name.replace(/[^\w.-]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A manager's name and a cache's, as they stand in the cache's keys. */
export const nameInKeys = (manager: string, cache: string): string => `${escapeName(manager)}:${escapeName(cache)}`;

export function unescapeName(text: string): string {
  return text.replace(/%([\da-f]{4})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** A tag is never empty as a word. */
export const encodeTag = (tag: string): string => `#${escapeName(tag)}`;
export const decodeTag = (word: string): string => unescapeName(word.slice(1));
