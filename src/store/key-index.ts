import type { KeyId } from '../core/keys';
import { NONE, resized } from './columns';
import { LargeMap } from './large-map';

/** Hashing costs by the character, while V8 keeps a string's hash. So longer keys are better off in a Map. */
const LONGEST_HASHED = 40;
/** Random for each process, so that nobody can choose keys that collide. */
const FACTORS = new Int32Array(LONGEST_HASHED + 2).map(() => (Math.random() * 2 ** 32) | 1);
const UNHASHED = 0;
const MAX_LOAD_FACTOR = 0.5;
/** A small table is kept emptier. Each collision is a mispredicted branch, and it fits the processor's cache all the same. */
const SMALL_TABLE = { maxLength: 2 ** 15, maxLoadFactor: 0.125 };

/** Multilinear hashing (Lemire and Kaser, 2014), and a final mix. `UNHASHED` for a key that belongs in the Map. */
function hashOf(id: KeyId): number {
  let hash: number;
  if (typeof id === 'string') {
    const { length } = id;
    if (length > LONGEST_HASHED) return UNHASHED;
    hash = Math.imul(length + 1, FACTORS[LONGEST_HASHED]);
    for (let index = 0; index < length; index++) hash = (hash + Math.imul(id.charCodeAt(index), FACTORS[index])) | 0;
  } else if (typeof id === 'number' && (id | 0) === id) hash = Math.imul(id, FACTORS[LONGEST_HASHED + 1]);
  else return UNHASHED;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (hash ^ (hash >>> 15)) | 0x40000000;
}

/**
 * Finds the slot of a key. Short strings and small integers are in a hash table of our own, with linear probing, whose
 * cells hold each key's hash beside its slot. So a miss, an insertion or a removal reads no other key, where a `Map` reads
 * every key in the chain, and all of them when it is rebuilt. In a large cache each such read waits for memory.
 */
export class KeyIndex {
  /** Pairs of a hash and a slot. Their number is a power of two. */
  #cells = new Int32Array(2);
  #cellsUsed = 0;
  /** The key that was last not found, until one is added. It is mostly put next, which then need not hash it again. */
  #missed: KeyId | undefined;
  #missedHash = UNHASHED;
  /** Only keeps the reads of `prefetch` from being optimized away. */
  // eslint-disable-next-line no-unused-private-class-members
  #prefetched = 0;
  #hashes = new Int32Array(0);
  readonly #others = new LargeMap<KeyId, number>();

  /** `ids` has the key of each slot. */
  find(id: KeyId, ids: readonly (KeyId | undefined)[]): number {
    const hash = hashOf(id);
    if (hash === UNHASHED) return this.#others.get(id) ?? this.#noteMiss(id, hash);
    const cells = this.#cells;
    const mask = cells.length - 2;
    for (let at = hash & mask; ; at = (at + 2) & mask) {
      const slot = cells[at + 1];
      if (slot === NONE) return this.#noteMiss(id, hash);
      if (cells[at] === hash && ids[slot] === id) return slot;
    }
  }

  /** Whether the key is known not to be there, without looking. */
  wasMissed(id: KeyId): boolean {
    return this.#missed !== undefined && this.#missed === id;
  }

  /** Reads the keys' cells in one tight loop, in which the processor waits for many at once, and not for one after another. */
  prefetch(ids: readonly KeyId[]): void {
    const [cells, hashes] = [this.#cells, ids.map(hashOf)];
    const mask = cells.length - 2;
    let sum = 0;
    for (let at = 0; at < hashes.length; at++) sum ^= cells[hashes[at] & mask];
    this.#prefetched ^= sum;
  }

  /** For a key that is not there. */
  add(id: KeyId, slot: number): void {
    const hash = (this.#hashes[slot] = this.wasMissed(id) ? this.#missedHash : hashOf(id));
    this.#missed = undefined;
    if (hash === UNHASHED) return this.#others.add(id, slot);
    const { length } = this.#cells;
    const maxLoadFactor = length < SMALL_TABLE.maxLength ? SMALL_TABLE.maxLoadFactor : MAX_LOAD_FACTOR;
    if (++this.#cellsUsed * 2 > length * maxLoadFactor) this.#grow(Math.max(32, length * 2));
    insert(this.#cells, hash, slot);
  }

  /** Later cells move back into the gap, so no tombstone is left and the table never has to be rebuilt. */
  delete(id: KeyId, slot: number): void {
    const hash = this.#hashes[slot];
    if (hash === UNHASHED) return this.#others.delete(id);
    const cells = this.#cells;
    const mask = cells.length - 2;
    let gap = hash & mask;
    while (cells[gap + 1] !== slot) gap = (gap + 2) & mask;
    for (let at = (gap + 2) & mask; cells[at + 1] !== NONE; at = (at + 2) & mask) {
      const fromHome = (at - (cells[at] & mask)) & mask;
      if (fromHome < ((at - gap) & mask)) continue;
      cells[gap] = cells[at];
      cells[gap + 1] = cells[at + 1];
      gap = at;
    }
    cells[gap + 1] = NONE;
    this.#cellsUsed--;
  }

  /** Makes room for so many keys, if they are of the kind that is in the table. */
  reserve(count: number): void {
    const length = 2 ** Math.ceil(Math.log2((count * 2) / MAX_LOAD_FACTOR));
    if (this.#cellsUsed > this.#others.size && length > this.#cells.length) this.#grow(length);
  }

  /** Makes room for so many slots. A capacity of 0 forgets every key. */
  resize(capacity: number): void {
    this.#hashes = resized(this.#hashes, capacity);
    if (capacity > 0) return;
    this.#cells = new Int32Array(2);
    this.#cellsUsed = 0;
    this.#missed = undefined;
    this.#others.clear();
  }

  #noteMiss(id: KeyId, hash: number): number {
    this.#missed = id;
    this.#missedHash = hash;
    return NONE;
  }

  #grow(length: number): void {
    const old = this.#cells;
    this.#cells = new Int32Array(length);
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== NONE) insert(this.#cells, old[at], old[at + 1]);
  }
}

function insert(cells: Int32Array, hash: number, slot: number): void {
  const mask = cells.length - 2;
  let at = hash & mask;
  while (cells[at + 1] !== NONE) at = (at + 2) & mask;
  cells[at] = hash;
  cells[at + 1] = slot;
}
