// V8 hashes a string of more than 16,383 characters by its length alone. In a plain Map, all such keys of one length
// collide, and each look-up compares them all. These collections find them by a digest instead.
import { crypto } from './crypto';

const LONGEST_HASHED_BY_V8 = 16_383;

export function isLongKey(key: unknown): key is string {
  return typeof key === 'string' && key.length > LONGEST_HASHED_BY_V8;
}

/** One operation looks its key up several times. */
let latest = { key: '', digest: '' };

function digestOf(key: string): string {
  // UTF-8 would make all lone surrogates the same.
  if (key !== latest.key)
    latest = { key, digest: crypto().createHash('sha256').update(key, 'utf16le').digest('base64') };
  return latest.digest;
}

/** Takes the place of a long key in a Map, which hashes an object by its identity. */
class StandIn {
  constructor(readonly key: string) {}
}

/** A `Map` for keys or tags, of any length. */
export class KeyMap<K, V> implements Iterable<[K, V]> {
  readonly #map = new Map<K | StandIn | undefined, V>();
  /** By digest. */
  #standIns: Map<string, StandIn> | undefined;

  constructor(entries: Iterable<readonly [K, V]> = []) {
    for (const [key, value] of entries) this.set(key, value);
  }

  get size(): number {
    return this.#map.size;
  }

  get(key: K): V | undefined {
    return this.#map.get(this.#find(key));
  }

  has(key: K): boolean {
    return this.#map.has(this.#find(key));
  }

  set(key: K, value: V): this {
    if (!isLongKey(key)) this.#map.set(key, value);
    else {
      const standIn = (this.#standIns ??= new Map<string, StandIn>()).get(digestOf(key)) ?? new StandIn(key);
      this.#standIns.set(digestOf(key), standIn);
      this.#map.set(standIn, value);
    }
    return this;
  }

  delete(key: K): boolean {
    const found = this.#find(key);
    if (found instanceof StandIn) this.#standIns!.delete(digestOf(found.key));
    return this.#map.delete(found);
  }

  clear(): void {
    this.#map.clear();
    this.#standIns = undefined;
  }

  *keys(): Generator<K, undefined> {
    for (const key of this.#map.keys()) yield (key instanceof StandIn ? key.key : key) as K;
  }

  values(): IterableIterator<V> {
    return this.#map.values();
  }

  *entries(): Generator<[K, V], undefined> {
    for (const [key, value] of this.#map) yield [(key instanceof StandIn ? key.key : key) as K, value];
  }

  [Symbol.iterator](): Iterator<[K, V]> {
    return this.entries();
  }

  /** What the Map has the key under. For a long key that is not there, that is nothing. */
  #find(key: K): K | StandIn | undefined {
    return isLongKey(key) ? this.#standIns?.get(digestOf(key)) : key;
  }
}

/** A `Set` for keys or tags, of any length. */
export class KeySet<K> implements Iterable<K> {
  readonly #keys = new KeyMap<K, true>();

  constructor(keys: Iterable<K> = []) {
    for (const key of keys) this.add(key);
  }

  get size(): number {
    return this.#keys.size;
  }

  has(key: K): boolean {
    return this.#keys.has(key);
  }

  add(key: K): this {
    this.#keys.set(key, true);
    return this;
  }

  delete(key: K): boolean {
    return this.#keys.delete(key);
  }

  clear(): void {
    this.#keys.clear();
  }

  values(): Generator<K, undefined> {
    return this.#keys.keys();
  }

  [Symbol.iterator](): Iterator<K> {
    return this.values();
  }
}

/** The first of each, in order. */
export function distinct<K>(keys: readonly K[]): K[] {
  return [...(keys.some(isLongKey) ? new KeySet(keys) : new Set(keys))];
}
