import { NONE, resized, grownCapacity } from '../columns';

/** Where each slot's record is: three columns. */
export class RecordIndex {
  segments = new Uint32Array(0);
  offsets = new Uint32Array(0);
  lengths = new Uint32Array(0);

  has(slot: number): boolean {
    return slot < this.segments.length && this.segments[slot] !== NONE;
  }

  set(slot: number, segment: number, offset: number, length: number): void {
    if (slot >= this.segments.length) {
      this.segments = resized(this.segments, grownCapacity(slot));
      this.offsets = resized(this.offsets, grownCapacity(slot));
      this.lengths = resized(this.lengths, grownCapacity(slot));
    }
    this.segments[slot] = segment;
    this.offsets[slot] = offset;
    this.lengths[slot] = length;
  }

  delete(slot: number): void {
    this.segments[slot] = NONE;
  }
}
