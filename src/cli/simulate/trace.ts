const BLOCK_READS = 2 ** 16;
/** A cell has the two halves of a hash, and the key's number plus one. */
const CELL = 3;
const MAX_LOAD_FACTOR = 0.7;

/**
 * A sequence of reads, with the keys numbered in the order of their first appearance. A key is known only by a hash of 64
 * bits, so its length costs nothing, and no log is too large for a `Map` or for the JavaScript heap.
 */
export class Trace {
  reads = 0;
  distinctKeys = 0;
  readonly #blocks: Int32Array[] = [];
  #cells = new Int32Array(1024 * CELL);

  add(key: string): void {
    const at = this.reads++ % BLOCK_READS;
    if (at === 0) this.#blocks.push(new Int32Array(BLOCK_READS));
    this.#blocks[this.#blocks.length - 1][at] = this.#numberOf(key);
  }

  /** The keys' numbers, a block at a time. */
  blocks(): Int32Array[] {
    return this.#blocks.map((block, index) => block.subarray(0, this.reads - index * BLOCK_READS));
  }

  distinctKeysAmongFirst(reads: number): number {
    let highest = -1;
    for (let at = 0; at < reads; at++) {
      highest = Math.max(highest, this.#blocks[Math.floor(at / BLOCK_READS)][at % BLOCK_READS]);
    }
    return highest + 1;
  }

  #numberOf(key: string): number {
    let high = 0x811c9dc5 | 0;
    let low = key.length;
    for (let index = 0; index < key.length; index++) {
      const unit = key.charCodeAt(index);
      high = Math.imul(high ^ unit, 0x9e3779b1);
      high ^= high >>> 15;
      low = Math.imul(low + unit, 0x85ebca6b);
      low ^= low >>> 13;
    }
    const cells = this.#cells;
    const at = findCell(cells, high, low);
    if (cells[at + 2] !== 0) return cells[at + 2] - 1;
    cells[at] = high;
    cells[at + 1] = low;
    cells[at + 2] = ++this.distinctKeys;
    if (this.distinctKeys * CELL > cells.length * MAX_LOAD_FACTOR) this.#grow();
    return this.distinctKeys - 1;
  }

  #grow(): void {
    const old = this.#cells;
    const cells = (this.#cells = new Int32Array(old.length * 2));
    for (let from = 0; from < old.length; from += CELL) {
      if (old[from + 2] === 0) continue;
      const to = findCell(cells, old[from], old[from + 1]);
      for (let word = 0; word < CELL; word++) cells[to + word] = old[from + word];
    }
  }
}

/** The cell that has this hash, or else the free one where it belongs. */
function findCell(cells: Int32Array, high: number, low: number): number {
  const mask = cells.length / CELL - 1;
  for (let cell = (high ^ low) & mask; ; cell = (cell + 1) & mask) {
    const at = cell * CELL;
    if (cells[at + 2] === 0 || (cells[at] === high && cells[at + 1] === low)) return at;
  }
}
