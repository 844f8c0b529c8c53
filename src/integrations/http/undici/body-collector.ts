import { Writable } from 'node:stream';

/**
 * Copies a body as it arrives, and hands it over if it ends within `maxBytes`. The chunks go into one growing buffer, so a
 * body that comes a byte at a time takes no more room than any other.
 */
export class BodyCollector extends Writable {
  #bytes: Buffer = Buffer.alloc(0);
  #length = 0;

  constructor(
    private readonly maxBytes: number,
    private readonly onBody: (body: Buffer) => void,
  ) {
    super();
  }

  override _write(chunk: Buffer, _: BufferEncoding, done: () => void): void {
    const length = this.#length + chunk.length;
    if (length > this.maxBytes) {
      // With no error, which undici would answer by deleting the URL's other responses.
      this.destroy();
    } else {
      if (length > this.#bytes.length) this.#resize(Math.min(Math.max(length, 2 * this.#length), this.maxBytes));
      this.#length += chunk.copy(this.#bytes, this.#length);
    }
    done();
  }

  override _final(done: () => void): void {
    if (this.#length < this.#bytes.length) this.#resize(this.#length);
    this.onBody(this.#bytes);
    done();
  }

  /** Outside Node's pool, of which a small cached body would keep a whole slab alive. */
  #resize(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    this.#bytes.copy(bytes, 0, 0, this.#length);
    this.#bytes = bytes;
  }
}
