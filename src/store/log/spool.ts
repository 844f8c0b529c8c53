const SMALLEST = 4096;

/** The end of the newest segment, gathered in memory so that many records share one write. */
export class Spool {
  bytes = Buffer.alloc(0);
  length = 0;

  /** Makes room for more bytes at the end. They count once `length` is raised. */
  reserve(length: number): void {
    const needed = this.length + length;
    if (needed > this.bytes.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.bytes.length * 2, SMALLEST));
      this.bytes.copy(larger, 0, 0, this.length);
      this.bytes = larger;
    }
  }

  /** Keeps its memory for the next batch, unless that has grown past `keepBytes`. */
  empty(keepBytes: number): void {
    this.length = 0;
    if (this.bytes.length > keepBytes) this.bytes = Buffer.alloc(0);
  }
}
