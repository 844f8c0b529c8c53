import { crypto } from '../../core/crypto';

const SAFE = /^[\p{L}\p{N}_][\p{L}\p{N}_.,@$+=() -]*$/u;
const RESERVED_ON_WINDOWS = /^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)/i;
const LONGEST_BYTES = 200;

export function shortHash(text: string): string {
  return crypto().createHash('sha256').update(text, 'utf16le').digest('hex').slice(0, 16);
}

/** The folder of a cache: `<name>.data` where the name is safe on every file system. */
export function folderName(cacheName: string): string {
  const isSafe =
    SAFE.test(cacheName) && !RESERVED_ON_WINDOWS.test(cacheName) && Buffer.byteLength(cacheName) <= LONGEST_BYTES;
  return isSafe ? `${cacheName}.data` : hashedFolderName(cacheName);
}

/** For other names, and where something else has taken the plain one. No safe name has a `~`, so none collides. */
export function hashedFolderName(cacheName: string): string {
  return `${cacheName.slice(0, 60).replace(/[^\w-]/g, '_')}~${shortHash(cacheName)}.data`;
}
