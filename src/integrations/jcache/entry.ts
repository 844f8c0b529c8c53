/** A key and its value. It can also be taken apart as `[key, value]`. */
export class CacheEntry<K, V> {
  /** @internal */
  constructor(key: K, value: V) {
    this.key = key;
    this.value = value;
  }

  readonly key: K;
  readonly value: V;

  getKey(): K {
    return this.key;
  }

  getValue(): V {
    return this.value;
  }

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
