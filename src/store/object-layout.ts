// What V8 needs to hold the properties of one object, apart from their values.
import { hashOf } from './policies/ghosts';

const WORD = 8;
const OBJECT_HEAD = 3 * WORD;
const STORE_HEAD = 2 * WORD;
const TABLE_HEAD = 8 * WORD;
/** An object that is given its properties as `object[name] = value` becomes a hash table at about this many. */
const MANY_PROPERTIES = 20;
/** From here on it is one however it was made. */
const TOO_MANY_PROPERTIES = 128;
/** A shape that no other object has takes a list of descriptions, and for each name a hidden class and a description. */
const [OWN_SHAPE_BYTES, OWN_NAME_BYTES] = [112, 80];
/** Indices go into a hash table once one is this far past the end, or if an array of more slots than that would be mostly empty. */
const [LARGEST_GAP, LONGEST_SPARSE_ARRAY] = [1024, 5000];
const INDEX = /^(?:0|[1-9]\d{0,8})$/;
/** A name with three digits in it, or with an `@`, is data and not the name of a field. */
const LOOKS_LIKE_AN_ID = /\d\D*\d\D*\d|@/;
const [MOST_SHAPES, SHAPES_OF_A_PROGRAM] = [1024, 64];

/** Hash tables double. */
export function capacityFor(size: number): number {
  return Math.max(4, 2 ** Math.ceil(Math.log2(size)));
}

/**
 * Tells objects whose names are data, such as maps of ids, from those whose names are fields. V8 keeps the names of fields once for all
 * objects, but each map of ids pays for its own. A program has few shapes, so where new ones keep coming, they are data.
 */
export class Shapes {
  readonly #recent = new Set<number>();
  #count = 0;

  areData(names: readonly string[]): boolean {
    const [first, middle, last] = [names[0], names[names.length >> 1], names[names.length - 1]];
    if (LOOKS_LIKE_AN_ID.test(first) && LOOKS_LIKE_AN_ID.test(last)) return true;
    const shape = (hashOf(first) + 3 * hashOf(middle) + 5 * hashOf(last) + names.length) & 0x3fffffff;
    if (this.#recent.has(shape)) return false;
    if (this.#recent.size === MOST_SHAPES) this.#recent.clear();
    this.#recent.add(shape);
    return ++this.#count > SHAPES_OF_A_PROGRAM;
  }
}

/** `keys` are as `Object.keys` gives them, with the indices first. `ownNames` are those whose text is this object's to pay for. */
export function layoutOf(
  keys: readonly string[],
  hasPrototype: boolean,
  shapes: Shapes,
): { bytes: number; ownNames: readonly string[] } {
  let indices = 0;
  while (indices < keys.length && keys[indices].charCodeAt(0) <= 0x39 && INDEX.test(keys[indices])) indices++;
  const names = indices === 0 ? keys : keys.slice(indices);
  const areData = names.length >= TOO_MANY_PROPERTIES || (names.length > 0 && shapes.areData(names));
  const bytes = OBJECT_HEAD + indexedBytes(keys, indices) + namedBytes(names.length, areData, hasPrototype);
  return { bytes, ownNames: areData ? names : [] };
}

/** A wide object from `JSON.parse` or a literal is no hash table, but JavaScript sees no sign of that. So the larger counts. */
function namedBytes(count: number, areData: boolean, hasPrototype: boolean): number {
  if (!hasPrototype || count >= TOO_MANY_PROPERTIES) return tableBytes(count);
  const withShape = (count === 0 ? 4 : count) * WORD + (areData ? OWN_SHAPE_BYTES + count * OWN_NAME_BYTES : 0);
  return count < MANY_PROPERTIES ? withShape : Math.max(withShape, tableBytes(count));
}

/** As if they were set in their order. `JSON.parse` makes a smaller table of a few small indices. */
function indexedBytes(keys: readonly string[], count: number): number {
  let slots = 0;
  for (let at = 0; at < count; at++) {
    const index = Number(keys[at]);
    if (index < slots) continue;
    const grown = index + 1 + ((index + 1) >> 1) + 16;
    const isSparse =
      index - slots >= LARGEST_GAP || (grown > LONGEST_SPARSE_ARRAY && grown > 9 * capacityFor(at * 1.5));
    // A table that has filled up turns into an array again.
    if (isSparse)
      return Math.min(tableBytes(count), STORE_HEAD + Math.max(Number(keys[count - 1]) * 1.5, count * 6) * WORD);
    slots = grown;
  }
  return slots === 0 ? 0 : STORE_HEAD + slots * WORD;
}

function tableBytes(properties: number): number {
  return TABLE_HEAD + capacityFor(properties * 1.5) * 3 * WORD;
}
