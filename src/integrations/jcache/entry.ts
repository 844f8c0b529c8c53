/** A key and its value. It can also be taken apart as `[key, value]`. */
export class CacheEntry<K, V> {
  /** @internal */
  constructor(key: K, value: V) {
    this.key = key;
    this.value = value;
  }

  /** The key that the entry is stored under. */
  readonly key: K;
  /** The entry's value at the time when it was read or changed. */
  readonly value: V;

  /** The same as the property `key`. */
  getKey(): K {
    return this.key;
  }

  /** The same as the property `value`. */
  getValue(): V {
    return this.value;
  }

  /** Gives the key and then the value, for `const [key, value] = entry`. */
  *[Symbol.iterator](): Iterator<K | V> {
    yield this.key;
    yield this.value;
  }
}

/** Goes through the entries of a cache, which may be changed meanwhile. */
export interface CacheIterator<K, V> extends AsyncIterableIterator<CacheEntry<K, V>> {
  /** Removes the entry that was given last. */
  remove(): Promise<void>;
}
