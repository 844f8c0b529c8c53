import { isLongKey, KeyMap } from '../core/key-map';

/** A `Map` takes 2²⁴ keys, but throws at half of that if keys keep coming and going. */
const MAX_KEYS_PER_MAP = 2 ** 23;

/** A map that goes on in another when it is full. Its values are never undefined. */
export class LargeMap<K, V> {
  readonly #map = new Map<K, V>();
  #rest: LargeMap<K, V> | undefined;
  /** Apart, so that finding a short key costs nothing more. */
  #long: KeyMap<K, V> | undefined;

  constructor(private readonly maxKeysPerMap = MAX_KEYS_PER_MAP) {}

  get size(): number {
    return this.#map.size + (this.#rest?.size ?? 0) + (this.#long?.size ?? 0);
  }

  get(key: K): V | undefined {
    return this.#map.get(key) ?? this.#rest?.get(key) ?? this.#long?.get(key);
  }

  /** For a key that is not there. */
  add(key: K, value: V): void {
    if (isLongKey(key)) (this.#long ??= new KeyMap()).set(key, value);
    else if (this.#map.size < this.maxKeysPerMap) this.#map.set(key, value);
    else (this.#rest ??= new LargeMap(this.maxKeysPerMap)).add(key, value);
  }

  delete(key: K): void {
    if (!this.#map.delete(key) && !this.#long?.delete(key)) this.#rest?.delete(key);
  }

  keys(): K[] {
    const keys = [...this.#map.keys(), ...(this.#long?.keys() ?? [])];
    return this.#rest === undefined ? keys : keys.concat(this.#rest.keys());
  }

  clear(): void {
    this.#map.clear();
    this.#rest = this.#long = undefined;
  }
}
