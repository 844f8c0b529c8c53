import { CacheException, isStackOverflow, messageOf } from '../../core/errors';
import { MAX_VALUE_BYTES } from '../log/record';
import type { ClassRegistry } from './class-registry';
import { isExactInJson } from './exact-json';
import { GraphReader, GraphWriter } from './graph';
import type { Flat } from './kinds';
import { asCount } from './malformed';
import { pack, Unpacker } from './packed';

/** The first byte of an encoded value. Stored data holds these numbers. */
const enum Form {
  Text = 1,
  Bytes = 2,
  Json = 3,
  /** The length of the JSON in four bytes, the JSON, and its binary parts. */
  Graph = 4,
  Packed = 5,
}

/** Turns values into bytes and back, so that they return equal and of the same type, or are refused. */
export class ValueCodec {
  constructor(readonly classes: ClassRegistry) {}

  /** @throws CacheException that names the part of the value that cannot be stored. */
  encode(value: unknown): Buffer {
    try {
      const bytes = this.#encode(value);
      if (bytes.length > MAX_VALUE_BYTES) throw new CacheException('the value is larger than 1 GB.');
      return bytes;
    } catch (error) {
      if (error instanceof CacheException) throw error;
      if (isStackOverflow(error)) throw tooDeep(error);
      throw new CacheException(`the value cannot be serialized: ${messageOf(error)}.`, { cause: error });
    }
  }

  /**
   * The result shares no memory with `bytes`, which may be written over as soon as a user's `decode` runs.
   * @throws CacheException, whatever the bytes are.
   */
  decode(bytes: Buffer): unknown {
    try {
      return this.#decode(bytes);
    } catch (error) {
      if (error instanceof CacheException) throw error;
      if (isStackOverflow(error)) throw tooDeep(error);
      throw new CacheException(`it cannot be decoded: ${messageOf(error)}.`, { cause: error });
    }
  }

  /** A deep copy. */
  copy(value: unknown): unknown {
    const isImmutable =
      value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol');
    return isImmutable ? value : this.decode(this.encode(value));
  }

  #decode(bytes: Buffer): unknown {
    switch (bytes[0] as Form) {
      case Form.Text:
        return bytes.toString('utf8', 1);
      case Form.Bytes:
        return Buffer.from(bytes.subarray(1));
      case Form.Json:
        return JSON.parse(bytes.toString('utf8', 1));
      case Form.Packed:
        return new Unpacker(bytes).unpack();
      case Form.Graph: {
        const end = 5 + asCount(bytes.readUInt32LE(1), bytes.length - 5);
        const flat = JSON.parse(bytes.toString('utf8', 5, end)) as Flat;
        return new GraphReader(this.classes, new Uint8Array(bytes.subarray(end))).value(flat);
      }
      default:
        throw new CacheException(`its form, ${bytes[0]}, is not known.`);
    }
  }

  #encode(value: unknown): Buffer {
    if (typeof value === 'string' && value.isWellFormed()) return withText(Form.Text, 1, value);
    if (Buffer.isBuffer(value) && Object.getPrototypeOf(value) === Buffer.prototype) {
      return Buffer.concat([Uint8Array.of(Form.Bytes), value]);
    }
    const packed = typeof value === 'object' && value !== null ? pack(Form.Packed, value) : undefined;
    if (packed !== undefined) return packed;
    if (isExactInJson(value)) return withText(Form.Json, 1, JSON.stringify(value));
    const writer = new GraphWriter(this.classes);
    const head = withText(Form.Graph, 5, JSON.stringify(writer.value(value, 'value')));
    head.writeUInt32LE(head.length - 5, 1);
    return writer.binaries.length === 0 ? head : Buffer.concat([head, ...writer.binaries]);
  }
}

function tooDeep(cause: unknown): CacheException {
  return new CacheException('the value is nested too deeply. Store a long chain of objects as an array.', { cause });
}

function withText(form: Form, start: number, text: string): Buffer {
  const bytes = Buffer.allocUnsafe(start + Buffer.byteLength(text));
  bytes[0] = form;
  bytes.write(text, start);
  return bytes;
}
