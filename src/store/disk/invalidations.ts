// An invalidation says that a key, a tag or the whole cache was changed by a manager that could not give up the records
// concerned. It is a line of text, in a journal in the control folder. docs/formats.md has the layout.
import { crc32 } from '../../core/crc32';
import { type KeyId, keyOf, printKey } from '../../core/keys';
import { shortHash } from './folder-names';

/** A letter, and what it concerns. Equal for equal keys or tags. */
export type Invalidation = string;

export const enum Letter {
  Key = 'k',
  Tag = 't',
  /** The journal concerns only the segments up to this number: its writer made the later ones. */
  LastSegment = 's',
}

export const EVERYTHING: Invalidation = '*';
/** Past this, a journal says that everything has changed. */
export const MAX_JOURNAL_BYTES = 16 * 1024 * 1024;
export const JOURNAL = '.journal';
/** In place of that ending, while an owner applies the journal. */
export const TAKEN = '.taken';

const CHECKSUM_DIGITS = 8;
const NEWLINE = 0x0a;
const KNOWN = /^(?:[kt]|s\d{1,10}$)/;

export const ofKey = (id: KeyId): Invalidation => Letter.Key + printKey(keyOf(id));
export const ofTag = (tag: string): Invalidation => Letter.Tag + JSON.stringify(tag);

/** The names of a cache's journals begin so, and go on with their writer's token, a dot and a number. */
export function journalPrefix(cacheName: string): string {
  return `${shortHash(cacheName)}.`;
}

export function encodeInvalidations(invalidations: readonly Invalidation[]): Buffer {
  return Buffer.from(invalidations.map((each) => `${checksumOf(each)}${each}\n`).join(''));
}

/** Reads the whole lines, which take `length` bytes. One that is damaged, or of an unknown kind, stands for everything. */
export function decodeInvalidations(bytes: Buffer): { invalidations: Invalidation[]; length: number } {
  const invalidations: Invalidation[] = [];
  const length = bytes.lastIndexOf(NEWLINE) + 1;
  for (let at = 0, end; at < length; at = end + 1) {
    end = bytes.indexOf(NEWLINE, at);
    const line = bytes.toString('utf8', at, end);
    const text = line.slice(CHECKSUM_DIGITS);
    if (!line.startsWith(checksumOf(text))) return { invalidations: [EVERYTHING], length };
    invalidations.push(KNOWN.test(text) ? text : EVERYTHING);
  }
  return { invalidations, length };
}

function checksumOf(text: string): string {
  return crc32(text).toString(16).padStart(CHECKSUM_DIGITS, '0');
}
