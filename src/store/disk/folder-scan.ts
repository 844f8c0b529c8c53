// Finds out what is in the folder of a persistent cache, and changes nothing.
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { HEADER_BYTES, MANIFEST_FORMAT, SEGMENT_FORMAT } from './file-header';
import { isOwnedByUs, namesIn } from './folders';
import { decodeManifest, type Manifest } from './manifest';
import { SegmentFile } from './segment-file';
import { isTransient, withRetries } from './transient-errors';

/** A segment that an earlier run wrote. */
export interface FoundSegment {
  readonly number: number;
  readonly salt: number;
  readonly file: SegmentFile;
  readonly size: number;
  /** According to the manifest; 0 if that does not list it. */
  readonly listedSize: number;
  /** Whether it has its header, and is no shorter than the manifest says. */
  readonly looksIntact: boolean;
  /** A transient error that kept its header from being read. */
  readonly error?: unknown;
}

/** What is in the folder. */
export interface FolderContents {
  /** Oldest first. */
  readonly segments: FoundSegment[];
  /** Files that had been given up, or never used, when their process ended. */
  readonly orphans: SegmentFile[];
  readonly lastNumber: number;
  /** The names of segments that the manifest lists, and that are not there. */
  readonly missing: string[];
  /** Whether the manifest is damaged, or there are segments without one. */
  readonly lacksManifest: boolean;
}

export const MANIFEST = 'ehcache-ts.manifest';
const MAX_MANIFEST_BYTES = 64 * 1024 * 1024;
/** The index has 32 bits for a segment's number. A folder that has nearly used them up begins again, empty. */
const MAX_LAST_NUMBER = 4e9;
/** The salt is in the name, so that damage to a file's first bytes costs none of its records. */
const SEGMENT_NAME = /^(\d{6,10})-([0-9a-f]{8})\.log$/;

export interface FolderScan {
  readonly manifest: Manifest | undefined;
  readonly hasManifest: boolean;
  readonly found: (Omit<FoundSegment, 'listedSize' | 'looksIntact'> & { name: string; header: Buffer })[];
  readonly isNewer: boolean;
}

/** A read-only scan gives files that cannot be written, and other users' too, since no value will be served from them. */
export function scanFolder(folder: string, isReadOnly = false): FolderScan {
  const bytes = startOf(new SegmentFile(join(folder, MANIFEST), isReadOnly), MAX_MANIFEST_BYTES);
  const found = namesIn(folder).flatMap((name) => {
    const match = SEGMENT_NAME.exec(name);
    const stats = match && lstatSync(join(folder, name), { throwIfNoEntry: false });
    if (!stats?.isFile() || !(isReadOnly || isOwnedByUs(stats))) return [];
    const file = new SegmentFile(join(folder, name), isReadOnly);
    const [number, salt] = [Number(match![1]), parseInt(match![2], 16)];
    return { name, number, salt, file, size: stats.size, ...headerOf(file) };
  });
  return {
    manifest: decodeManifest(bytes),
    hasManifest: bytes.length > 0,
    found: found.sort((a, b) => a.number - b.number),
    isNewer: MANIFEST_FORMAT.isNewer(bytes) || found.some(({ header }) => SEGMENT_FORMAT.isNewer(header)),
  };
}

/** Tells the segments in use from the rest, by the manifest. */
export function reconcileWithManifest({ manifest, hasManifest, found }: FolderScan): FolderContents {
  const listed = new Map(Object.entries(manifest?.segments ?? {}));
  const [segments, orphans]: [FoundSegment[], SegmentFile[]] = [[], []];
  for (const { name, header, ...segment } of found) {
    const least = listed.get(name);
    const isObsolete = segment.number <= (manifest?.lastNumber ?? 0);
    const looksIntact = header.equals(SEGMENT_FORMAT.header) && segment.size >= (least ?? 0);
    if (least === undefined && (isObsolete || segment.size <= HEADER_BYTES)) orphans.push(segment.file);
    else segments.push({ ...segment, listedSize: least ?? 0, looksIntact });
    listed.delete(name);
  }
  const lastNumber = Math.max(manifest?.lastNumber ?? 0, found.at(-1)?.number ?? 0);
  // Numbers that begin at 1 and go up are all that tells a key's later record from an earlier one.
  const isOrdered = segments.every(({ number }, index) => number > (segments[index - 1]?.number ?? 0));
  if (!isOrdered || lastNumber > MAX_LAST_NUMBER) {
    const all = found.map(({ file }) => file);
    return {
      segments: [],
      orphans: all,
      lastNumber: lastNumber > MAX_LAST_NUMBER ? 0 : lastNumber,
      missing: [],
      lacksManifest: true,
    };
  }
  const lacksManifest = manifest === undefined && (segments.length > 0 || hasManifest);
  return { segments, orphans, lastNumber, missing: [...listed.keys()], lacksManifest };
}

function headerOf(file: SegmentFile): { header: Buffer; error?: unknown } {
  try {
    return { header: startOf(file, HEADER_BYTES) };
  } catch (error) {
    return { header: Buffer.alloc(0), error };
  }
}

/** Empty for a file that will never be read, which then counts as damaged. */
function startOf(file: SegmentFile, most: number): Buffer {
  try {
    return withRetries(() => file.readStart(most));
  } catch (error) {
    if (isTransient(error)) throw error;
    return Buffer.alloc(0);
  } finally {
    file.close();
  }
}
