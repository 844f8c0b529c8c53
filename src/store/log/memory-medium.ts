import type { Medium, SegmentStorage } from './segment';

/** Segments in Buffers, whose bytes V8 keeps outside its heap. */
export const memoryMedium: Medium = { create: () => new MemorySegment(), close() {} };

/** Keeps each write as a chunk of its own, so no memory is taken ahead of need. A record is always within one write. */
class MemorySegment implements SegmentStorage {
  #chunks: Buffer[] = [];
  #starts: number[] = [];

  read(position: number, length: number, into: Buffer, at: number): void {
    let [low, high] = [0, this.#starts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.#starts[middle] <= position) low = middle;
      else high = middle - 1;
    }
    const start = position - this.#starts[low];
    this.#chunks[low].copy(into, at, start, start + length);
  }

  write(position: number, bytes: Buffer): void {
    const chunk = Buffer.allocUnsafeSlow(bytes.length);
    chunk.set(bytes);
    this.#chunks.push(chunk);
    this.#starts.push(position);
  }

  delete(): void {
    this.#chunks = [];
    this.#starts = [];
  }
}
