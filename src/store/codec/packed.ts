// Small trees of plain objects, arrays and primitives, which most cached values are. It checks and writes a value in one
// walk, and all of its strings in one call, and so takes about a third of the time of JSON and the check that JSON needs.
// docs/formats.md has the layout.
import { types } from 'node:util';
import { builtInClassOf, hasSymbolKeys } from '../../core/built-ins';
import { asList, asText, malformed } from './malformed';

const enum Tag {
  Null,
  False,
  True,
  Integer,
  Double,
  String,
  Array,
  /** Its property names come next in the text. */
  Object,
  /** It has the names of an earlier one. */
  SameObject,
}

/** The form, whether the text is ASCII, and where that begins. */
const HEAD = 4;
/** A string that is read back keeps the whole text alive, so only small values are packed. */
const MAX_CHARACTERS = 16 * 1024;
const MAX_STRUCTURE_BYTES = 16 * 1024;
const MAX_DEPTH = 64;
const MAX_KNOWN_SHAPES = 500;

interface Shape {
  readonly names: readonly string[];
  /** The names as JSON. */
  readonly text: string;
}

interface ReadShape extends Shape {
  /** Copying this is faster than building an object, and gives a more compact one. */
  readonly template: object;
}

/** Recent shapes, by their last name. */
const shapesWritten = new Map<string | undefined, Shape[]>();
/** By the length of their text. */
const shapesRead = new Map<number, ReadShape[]>();

function shapeOf(names: string[]): Shape {
  const last = names.at(-1);
  const known = shapesWritten.get(last) ?? [];
  for (const shape of known) {
    if (shape.names.length === names.length && shape.names.every((name, index) => name === names[index])) return shape;
  }
  const shape = { names, text: JSON.stringify(names) };
  if (shapesWritten.size >= MAX_KNOWN_SHAPES) shapesWritten.clear();
  if (shape.text.length <= MAX_CHARACTERS) shapesWritten.set(last, [shape, ...known.slice(0, 3)]);
  return shape;
}

class Packer {
  readonly #bytes = Buffer.allocUnsafeSlow(MAX_STRUCTURE_BYTES + 3 * MAX_CHARACTERS + 16);
  readonly #view = new DataView(this.#bytes.buffer);
  #at = 0;
  #text = '';
  #seen = new Set<object>();
  #shapes: Shape[] = [];

  pack(form: number, value: object): Buffer | undefined {
    this.#at = HEAD;
    const isPacked = this.#add(value, 0);
    const text = this.#text;
    [this.#text, this.#seen, this.#shapes] = ['', new Set(), []];
    if (!isPacked || !text.isWellFormed()) return undefined;
    const textBytes = this.#bytes.write(text, this.#at);
    this.#bytes[0] = form;
    this.#bytes[1] = Number(textBytes === text.length);
    this.#view.setUint16(2, this.#at, true);
    const packed = Buffer.allocUnsafe(this.#at + textBytes);
    this.#bytes.copy(packed, 0, 0, packed.length);
    return packed;
  }

  /** Like the methods below, it returns false if the value cannot be packed. */
  #add(value: unknown, depth: number): boolean {
    if (this.#at > MAX_STRUCTURE_BYTES) return false;
    if (typeof value === 'string') return this.#addText(Tag.String, value);
    if (typeof value === 'number') this.#addNumber(value);
    else if (typeof value === 'boolean') this.#bytes[this.#at++] = value ? Tag.True : Tag.False;
    else if (value === null) this.#bytes[this.#at++] = Tag.Null;
    else return typeof value === 'object' && depth < MAX_DEPTH && this.#addObject(value, depth + 1);
    return true;
  }

  #addNumber(value: number): void {
    const isInteger = (value | 0) === value && !Object.is(value, -0);
    this.#bytes[this.#at] = isInteger ? Tag.Integer : Tag.Double;
    if (isInteger) this.#view.setInt32(this.#at + 1, value, true);
    else this.#view.setFloat64(this.#at + 1, value, true);
    this.#at += isInteger ? 5 : 9;
  }

  #addObject(value: object, depth: number): boolean {
    const seen = this.#seen;
    if (seen.size === seen.add(value).size || types.isProxy(value) || hasSymbolKeys(value)) return false;
    const isArray = Array.isArray(value);
    if (builtInClassOf(value) !== (isArray ? 'Array' : 'Object')) return false;
    if (isArray) {
      // With as many values as items, it has no other properties, or else it has a hole, which is refused below.
      if (value.length > MAX_STRUCTURE_BYTES || Object.values(value).length !== value.length) return false;
      const end = this.#addCount(Tag.Array, value.length);
      let count = 0;
      for (const item of value) if (++count > end || !this.#add(item, depth)) return false;
      return count === end;
    }
    const shape = shapeOf(Object.keys(value));
    const earlier = this.#shapes.lastIndexOf(shape);
    if (earlier !== -1) this.#addCount(Tag.SameObject, earlier);
    else if (this.#addText(Tag.Object, shape.text)) this.#shapes.push(shape);
    else return false;
    for (const name of shape.names) if (!this.#add((value as Record<string, unknown>)[name], depth)) return false;
    return true;
  }

  #addText(tag: Tag, text: string): boolean {
    if (this.#text.length + text.length > MAX_CHARACTERS) return false;
    this.#addCount(tag, text.length);
    this.#text += text;
    return true;
  }

  #addCount(tag: Tag, count: number): number {
    this.#bytes[this.#at] = tag;
    this.#view.setUint16(this.#at + 1, count, true);
    this.#at += 3;
    return count;
  }
}

/** Taken while it is in use, since a getter of the value may put another value into a cache. */
let idlePacker: Packer | undefined;

/** Undefined if the value is too large, or holds anything else, or holds one object twice. */
export function pack(form: number, value: object): Buffer | undefined {
  const packer = idlePacker ?? new Packer();
  idlePacker = undefined;
  const packed = packer.pack(form, value);
  idlePacker = packer;
  return packed;
}

export class Unpacker {
  readonly #text: string;
  readonly #shapes: ReadShape[] = [];
  /** Where the structure ends. */
  readonly #end: number;
  #at = HEAD;
  #textAt = 0;

  constructor(private readonly bytes: Buffer) {
    this.#end = bytes.readUInt16LE(2);
    this.#text = bytes.toString(bytes[1] === 1 ? 'latin1' : 'utf8', this.#end);
  }

  unpack(): unknown {
    const value = this.#value(0);
    return this.#at === this.#end && this.#end <= this.bytes.length && this.#textAt === this.#text.length
      ? value
      : malformed();
  }

  #value(depth: number): unknown {
    const { bytes } = this;
    if (depth > MAX_DEPTH) malformed();
    const tag: Tag = bytes[this.#at++];
    switch (tag) {
      case Tag.String:
        return this.#nextText();
      case Tag.Integer:
        return bytes.readInt32LE((this.#at += 4) - 4);
      case Tag.Double:
        return bytes.readDoubleLE((this.#at += 8) - 8);
      case Tag.Null:
        return null;
      case Tag.False:
      case Tag.True:
        return tag === Tag.True;
      case Tag.Array: {
        const count = this.#nextCount();
        if (count > bytes.length - this.#at) malformed();
        const items = new Array<unknown>(count);
        for (let index = 0; index < items.length; index++) items[index] = this.#value(depth + 1);
        return items;
      }
      case Tag.Object:
      case Tag.SameObject: {
        const { names, template } =
          tag === Tag.Object ? this.#nextShape() : (this.#shapes[this.#nextCount()] ?? malformed());
        const object: Record<string, unknown> = { ...template };
        for (const name of names) object[name] = this.#value(depth + 1);
        return object;
      }
      default:
        return malformed();
    }
  }

  #nextCount(): number {
    return this.bytes[this.#at++] | (this.bytes[this.#at++] << 8);
  }

  #nextText(): string {
    return this.#text.substring(this.#textAt, (this.#textAt += this.#nextCount()));
  }

  #nextShape(): ReadShape {
    const [length, start] = [this.#nextCount(), this.#textAt];
    this.#textAt += length;
    const known = shapesRead.get(length) ?? [];
    let shape = known.find(({ text }) => this.#text.startsWith(text, start));
    if (shape === undefined) {
      const names = asList(JSON.parse(this.#text.substring(start, this.#textAt)) as unknown[]).map(asText);
      const template = JSON.parse(`{${names.map((name) => `${JSON.stringify(name)}:null`).join()}}`) as object;
      shape = { names, template, text: JSON.stringify(names) };
      if (shape.text.length !== length) malformed();
      if (shapesRead.size >= MAX_KNOWN_SHAPES) shapesRead.clear();
      shapesRead.set(length, [shape, ...known.slice(0, 3)]);
    }
    this.#shapes.push(shape);
    return shape;
  }
}
