/** The bytes of one segment: a file, or memory. Every method may throw. */
export interface SegmentStorage {
  /** Reads exactly `length` bytes. */
  read(position: number, length: number, into: Buffer, at: number): void;
  /** Writes all of `bytes`. */
  write(position: number, bytes: Buffer): void;
  delete(): void;
}

/** Where a log keeps its segments. */
export interface Medium<Storage extends SegmentStorage = SegmentStorage> {
  create(number: number, salt: number): Storage;
  /** Called after the last segment is gone, or the log is closed. */
  close(): void;
}

/** A run of records, which is written from start to end and given up as a whole. */
export class Segment<Storage extends SegmentStorage = SegmentStorage> {
  /** Counts what still waits in the spool. */
  size = 0;
  liveBytes = 0;
  /** The slot that each record was written for. It is still that slot's record only if the log's columns agree. */
  readonly slots: number[] = [];

  constructor(
    readonly number: number,
    readonly salt: number,
    readonly storage: Storage,
  ) {}
}
