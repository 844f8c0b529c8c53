import type { KeyId } from '../../core/keys';

const WAYS = 4;
const EPOCH_BITS = 0x7ff;
/** The entry left from the window, and had never been in the main part. */
const FROM_WINDOW = 0x800;
const FINGERPRINT_BITS = ~0xfff;

/** 32 well-mixed bits. */
export function hashOf(id: KeyId): number {
  let hash = 0;
  if (typeof id === 'number' && (id | 0) === id) hash = id;
  else {
    const text = String(id);
    for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193) + 1;
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/**
 * Remembers, for keys that left not long ago, when they were last used and when they left. A ghost is eight bytes and
 * holds no key, only 20 bits of its hash. Each hash has a bucket of four, in which the oldest ghost gives way.
 */
export class Ghosts {
  /** For each ghost: its fingerprint, flag and epoch, or 0 if there is none; and its last use. */
  readonly #words: Int32Array;
  readonly #buckets: number;
  #epoch = 0;

  constructor(readonly capacity: number) {
    this.#buckets = Math.ceil(capacity / WAYS);
    this.#words = new Int32Array(this.#buckets * WAYS * 2);
  }

  nextEpoch(): void {
    this.#epoch = (this.#epoch + 1) & EPOCH_BITS;
  }

  add(hash: number, lastUse: number, isFromWindow: boolean): void {
    const words = this.#words;
    const start = this.#bucketOf(hash);
    let place = start;
    for (let at = start, oldest = -1; at < start + WAYS * 2; at += 2) {
      const age = words[at] === 0 ? EPOCH_BITS + 1 : (this.#epoch - words[at]) & EPOCH_BITS;
      if (age <= oldest) continue;
      oldest = age;
      place = at;
    }
    words[place] = fingerprintOf(hash) | (isFromWindow ? FROM_WINDOW : 0) | this.#epoch;
    words[place + 1] = lastUse;
  }

  lastUseOf(hash: number): number | undefined {
    const at = this.#find(hash);
    return at === -1 ? undefined : this.#words[at + 1];
  }

  /** Takes the ghost out, if there is one, and returns its last use. */
  take(hash: number): number | undefined {
    const at = this.#find(hash);
    if (at === -1) return undefined;
    this.#words[at] = 0;
    return this.#words[at + 1];
  }

  /** How many epochs ago the key left from the window; undefined if it did not. Each ghost tells that only once. */
  takeWindowEvictionAge(hash: number): number | undefined {
    const at = this.#find(hash);
    if (at === -1 || (this.#words[at] & FROM_WINDOW) === 0) return undefined;
    this.#words[at] &= ~FROM_WINDOW;
    return (this.#epoch - this.#words[at]) & EPOCH_BITS;
  }

  #find(hash: number): number {
    const start = this.#bucketOf(hash);
    const fingerprint = fingerprintOf(hash);
    for (let at = start; at < start + WAYS * 2; at += 2)
      if ((this.#words[at] & FINGERPRINT_BITS) === fingerprint) return at;
    return -1;
  }

  #bucketOf(hash: number): number {
    return (((hash >>> 2) % this.#buckets) | 0) * WAYS * 2;
  }
}

/** Never 0. */
function fingerprintOf(hash: number): number {
  return (Math.imul(hash >>> 2, 0x9e3779b1) & FINGERPRINT_BITS) | 0x1000;
}
