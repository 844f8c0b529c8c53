import { accessSync, constants } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { codeOf, messageOf } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import { HEADER_BYTES } from '../../store/disk/file-header';
import { namesIn } from '../../store/disk/folders';
import { type FoundSegment, reconcileWithManifest, MANIFEST, scanFolder } from '../../store/disk/folder-scan';
import { StaleRecords } from '../../store/disk/stale-records';
import { LargeMap } from '../../store/large-map';
import { RecordReader } from '../../store/log/record-reader';

export interface Damage {
  readonly file: string;
  readonly kind: 'manifest' | 'missing' | 'header' | 'short' | 'records' | 'unreadable';
  /** Where in the file it begins. */
  readonly offset: number | null;
  readonly message: string;
}

/** How far a segment has been read. */
interface Progress {
  /** Up to here it is sound. The next pass goes on from there. */
  validUpTo: number;
  size: number;
  skippedBytes: number;
}

/** An owner that rewrites each record before it can be read is never caught up with. */
const MAX_PASSES = 64;
const RECHECKS = 2;
const PAUSE_MILLIS = 20;
/** No record begins later than the largest spool allows. */
const LAST_RECORD_START = 2 ** 31;

/**
 * Reads the folder of a persistent cache, while its owner may be writing there.
 *
 * Whatever an owner rewrites or compacts goes to the end of the log, before the old record is given up. So each pass
 * reads what was added since the last. A pass has caught up if no file came or went during its scan, and all that was
 * new to it was live: then no key has slipped ahead of it. A write in progress can look like damage, but not in the
 * same place for several passes, so only what stays is believed.
 */
export class FolderReader {
  /** From the manifest. */
  cacheName: string | undefined;
  isNewer = false;
  damage: Damage[] = [];
  #segments = new Map<string, Progress>();
  #orphanBytes = 0;
  #isCaughtUp = false;
  /** What the next owner will drop. A running one has not. */
  #stale: StaleRecords | undefined;
  /** The last record of each key. No value is kept. */
  readonly #indexes = new LargeMap<KeyId, number>();
  readonly #lengths: number[] = [];
  readonly #segmentNames: string[] = [];

  constructor(
    private readonly folder: string,
    private readonly controlFolder: string,
    private readonly hasOwner: boolean,
  ) {}

  async read(): Promise<void> {
    for (let pass = 0; pass < MAX_PASSES && !this.#isCaughtUp; pass++) this.damage = this.#pass();
    for (let recheck = 0; recheck < RECHECKS && this.damage.length > 0; recheck++) {
      await setTimeout(PAUSE_MILLIS);
      const earlier = new Set(this.damage.map(identityOf));
      this.damage = this.#pass().filter((damage) => earlier.has(identityOf(damage)));
    }
  }

  totals(): { entries: number; liveBytes: number; deadBytes: number; fileBytes: number } {
    // Until a pass has caught up, a key whose segment is gone may only have moved.
    const lengths = this.#lengths.filter(
      (_, index) => !this.#isCaughtUp || this.#segments.has(this.#segmentNames[index]),
    );
    const liveBytes = lengths.reduce((sum, length) => sum + length, 0);
    let [fileBytes, recordBytes] = [this.#orphanBytes, this.#orphanBytes];
    for (const { size, skippedBytes } of this.#segments.values()) {
      fileBytes += size;
      recordBytes += Math.max(size - HEADER_BYTES - skippedBytes, 0);
    }
    return { entries: lengths.length, liveBytes, deadBytes: Math.max(recordBytes - liveBytes, 0), fileBytes };
  }

  #pass(): Damage[] {
    const names = namesIn(this.folder).join();
    const scan = scanFolder(this.folder, true);
    this.cacheName = scan.manifest?.cache ?? this.cacheName;
    this.#isCaughtUp = namesIn(this.folder).join() === names;
    this.isNewer = scan.isNewer;
    if (this.isNewer) return [];
    if (!this.hasOwner && this.cacheName !== undefined) {
      this.#stale ??= new StaleRecords(this.controlFolder, this.cacheName, true);
    }

    const { segments, orphans, missing, lacksManifest } = reconcileWithManifest(scan);
    const unused = new Set(orphans);
    this.#orphanBytes = scan.found.reduce((sum, { file, size }) => sum + (unused.has(file) ? size : 0), 0);
    const damage = missing.map((file): Damage => ({ file, kind: 'missing', offset: null, message: 'it is missing' }));
    if (scan.manifest === undefined) this.#checkMayRead(MANIFEST);
    if (lacksManifest) {
      damage.push({ file: MANIFEST, kind: 'manifest', offset: null, message: 'it is missing or unsound' });
    }
    const earlier = this.#segments;
    this.#segments = new Map();
    for (const segment of segments) {
      const name = basename(segment.file.path);
      const progress = earlier.get(name) ?? { validUpTo: HEADER_BYTES, size: -1, skippedBytes: 0 };
      this.#segments.set(name, progress);
      damage.push(...this.#readSegment(name, segment, progress, segment === segments.at(-1)));
    }
    return damage;
  }

  #readSegment(name: string, segment: FoundSegment, progress: Progress, isLast: boolean): Damage[] {
    const { file, salt, size, listedSize } = segment;
    if (segment.error !== undefined) throw segment.error as Error;
    const damage: Damage[] = [];
    const note = (kind: Damage['kind'], offset: number | null, message: string): void =>
      void damage.push({ file: name, kind, offset, message });
    if (size < listedSize) note('short', size, `it is cut off, at ${size} of ${listedSize} bytes`);
    else if (!segment.looksIntact) note('header', 0, 'its header is damaged');

    const reader = new RecordReader(file, salt, progress.validUpTo, size, LAST_RECORD_START);
    let unseenBytes = size === progress.size ? 0 : size - progress.validUpTo;
    progress.size = size;
    try {
      for (let record = reader.next(); record !== undefined; record = reader.next()) {
        if (!this.#stale?.covers(segment.number, record.metadata))
          this.#indexRecord(record.metadata.id, record.length, name);
        unseenBytes -= record.length;
      }
      const { firstSkipped: from, skippedBytes } = reader;
      Object.assign(progress, { validUpTo: from ?? Math.max(size, HEADER_BYTES), skippedBytes });
      if (from === undefined) return damage;
      const mayBeGrowing = this.hasOwner && isLast && from >= listedSize && from + skippedBytes === size;
      if (mayBeGrowing && reader.endsWithinRecordAt(from)) return damage;
      note('records', from, `${skippedBytes} bytes hold no sound record, the first at offset ${from}`);
    } catch (error) {
      this.#checkMayRead(name);
      note('unreadable', null, `it cannot be read: ${messageOf(error)}`);
    } finally {
      file.close();
      if (unseenBytes > 0) this.#isCaughtUp = false;
    }
    return damage;
  }

  #indexRecord(id: KeyId, length: number, segmentName: string): void {
    let index = this.#indexes.get(id);
    if (index === undefined) this.#indexes.add(id, (index = this.#lengths.length));
    this.#lengths[index] = length;
    this.#segmentNames[index] = segmentName;
  }

  /** A file that this user may not read is no sign of damage. */
  #checkMayRead(name: string): void {
    try {
      accessSync(join(this.folder, name), constants.R_OK);
    } catch (error) {
      if (codeOf(error) === 'EACCES') throw error;
    }
  }
}

function identityOf({ file, kind, offset }: Damage): string {
  return `${file} ${kind} ${offset}`;
}
