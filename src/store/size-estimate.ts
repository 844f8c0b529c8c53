// What an entry takes in V8's heap, from the sizes of V8's own structures on a 64-bit build without pointer
// compression, which is what Node ships. `npm run bench:sizes` compares the result with the heap's real growth.
import { types } from 'node:util';
import type { KeyId } from '../core/keys';
import { capacityFor, layoutOf, type Shapes } from './object-layout';

/** The `<sizeOfPolicy>`. */
export interface WalkLimits {
  readonly maxDepth: number;
  /** Whether the walk stops after `maxDepth` objects. */
  readonly aborts: boolean;
}

const WORD = 8;
/** An entry's share of the table's Map and columns, which are partly empty. */
const ENTRY_OVERHEAD = 96;
/** The list of an entry's tags, and its place in the index. */
const TAG_LIST_OVERHEAD = 104;
/** A tag's place in that list and in the index, where it shares a table with the other entries that have it. */
const TAG_OVERHEAD = 64;
const ARRAY_HEAD = 4 * WORD;
const STORE_HEAD = 2 * WORD;
const BOXED_NUMBER = 2 * WORD;
const DATE = 12 * WORD;
const VIEW = 12 * WORD;
const ARRAY_BUFFER = 11 * WORD;
/** A function, a proxy or the like, whose insides cannot be seen. */
const OPAQUE = 8 * WORD;
/** An array that was made at its length has no spare room, and one that grew by `push` has up to half again. */
const ARRAY_SLACK = 1.125;
/** An array longer than this may be mostly holes, so its items are asked for instead of its indices counted. */
const LONG_ARRAY = 2 ** 16;
// eslint-disable-next-line no-control-regex -- a string with only these characters takes a byte for each
const NEEDS_TWO_BYTES = /[^\x00-\xff]/;

/** The bytes, and the number of objects met. No getter of an object and no trap of a proxy runs. */
export function estimateEntry(
  id: KeyId,
  value: unknown,
  limits: WalkLimits,
  shapes: Shapes,
): { bytes: number; objects: number } {
  const fixed = ENTRY_OVERHEAD + sizeOfPrimitive(id);
  if (typeof value !== 'object' || value === null) return { bytes: fixed + sizeOfPrimitive(value), objects: 0 };
  const walk = new Walk(limits.aborts ? limits.maxDepth : Infinity, shapes);
  walk.add(value);
  return { bytes: fixed + walk.finish(), objects: walk.seen.size };
}

/** What an entry's tags take. A tag that entries share counts in each, since each may have its own copy of the text. */
export function estimateTags(tags: readonly string[]): number {
  return tags.length === 0
    ? 0
    : tags.reduce((sum, tag) => sum + TAG_OVERHEAD + sizeOfPrimitive(tag), TAG_LIST_OVERHEAD);
}

function sizeOfPrimitive(value: unknown): number {
  switch (typeof value) {
    case 'string':
      return value.length < 2 ? 0 : STORE_HEAD + inWords(value.length * (NEEDS_TWO_BYTES.test(value) ? 2 : 1));
    case 'number':
      return (value | 0) === value ? 0 : BOXED_NUMBER;
    case 'bigint':
      return STORE_HEAD + inWords(value.toString(16).length / 2);
    case 'function':
      return OPAQUE;
    default:
      return 0;
  }
}

function inWords(bytes: number): number {
  return Math.ceil(bytes / WORD) * WORD;
}

/** Visits each object once, without recursion. */
class Walk {
  /** Also the queue: a `Set` yields what is added while it is being read. */
  readonly seen = new Set<object>();
  #bytes = 0;

  constructor(
    private readonly maxObjects: number,
    private readonly shapes: Shapes,
  ) {}

  add(part: unknown): void {
    if (typeof part !== 'object' || part === null) this.#bytes += sizeOfPrimitive(part);
    else if (this.seen.size <= this.maxObjects) this.seen.add(part);
  }

  finish(): number {
    for (const object of this.seen) {
      const own = this.#visit(object);
      this.#bytes += own;
    }
    return this.#bytes;
  }

  /** Meets the object's parts, and returns its own size. */
  #visit(object: object): number {
    if (types.isProxy(object)) return OPAQUE;
    if (Array.isArray(object)) return this.#visitArray(object);
    if (Object.getPrototypeOf(object) === Object.prototype) return this.#visitProperties(object);
    if (ArrayBuffer.isView(object)) return VIEW + object.byteLength + (object.byteOffset === 0 ? ARRAY_BUFFER : 0);
    if (types.isAnyArrayBuffer(object)) return ARRAY_BUFFER + object.byteLength;
    if (types.isDate(object)) return DATE + BOXED_NUMBER;
    if (types.isMap(object)) return this.#visitTable(Map.prototype.entries.call(object), 2);
    if (types.isSet(object)) return this.#visitTable(Set.prototype.entries.call(object), 1);
    if (types.isStringObject(object)) return OPAQUE + sizeOfPrimitive(String.prototype.valueOf.call(object));
    return this.#visitProperties(object);
  }

  #visitArray(array: unknown[]): number {
    const items = array.length > LONG_ARRAY ? Object.values(array) : array;
    // An array of numbers alone holds them unboxed. It is not read by index: in optimized code, that would box them.
    const areAllNumbers = Array.prototype.every.call(items, (item) => typeof item === 'number');
    if (!areAllNumbers) Array.prototype.forEach.call(items, (item) => this.add(item));
    return ARRAY_HEAD + (items.length === 0 ? 0 : STORE_HEAD + inWords(items.length * WORD * ARRAY_SLACK));
  }

  #visitProperties(object: object): number {
    const names = types.isNativeError(object) ? Object.getOwnPropertyNames(object) : Object.keys(object);
    for (const name of names) this.add(Object.getOwnPropertyDescriptor(object, name)?.value);
    const { bytes, ownNames } = layoutOf(names, Object.getPrototypeOf(object) !== null, this.shapes);
    for (const name of ownNames) this.add(name);
    return bytes;
  }

  /** Each entry has its words and a link, and every two entries have a bucket. */
  #visitTable(entries: Iterable<[unknown, unknown]>, wordsPerEntry: number): number {
    let size = 0;
    for (const [key, value] of entries) {
      this.add(key);
      if (wordsPerEntry === 2) this.add(value);
      size++;
    }
    return ARRAY_HEAD + STORE_HEAD + 3 * WORD + capacityFor(size) * (wordsPerEntry + 1.5) * WORD;
  }
}
