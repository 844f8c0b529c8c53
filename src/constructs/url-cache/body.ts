import type * as Zlib from 'node:zlib';
import { codeOf, messageOf } from '../../core/errors';
import { EncodedBody } from './encoded-body';
import { tokensIn } from '../../core/http-fields';

type Decompress = (bytes: Buffer, options: Zlib.ZlibOptions, callback: Zlib.CompressCallback) => void;

/** The registered content codings. Another word, such as the `UTF-8` that some servers send, is taken to mean none. */
const CODINGS = /^((x-)?gzip|deflate|br|zstd|(x-)?compress|aes128gcm|dcb|dcz|exi|pack200-gzip)$/;
/** As in `fetch`. */
const MAX_CODINGS = 5;
/** Compression can add a header and a little for each block. */
const CODING_OVERHEAD_BYTES = 64 * 1024;

/** Reads the body of one response, whole and unpacked, or fails. */
export class BodyReader {
  readonly #encoded: EncodedBody;

  constructor(private readonly maxBytes: number) {
    this.#encoded = new EncodedBody(2 * maxBytes + CODING_OVERHEAD_BYTES);
  }

  /** The request must be made with these. */
  get fetchOptions(): RequestInit {
    return this.#encoded.options;
  }

  async read({ body, headers }: Response): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    let length = 0;
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      length += chunk.length;
      if (length > this.maxBytes) throw this.#tooLarge();
      chunks.push(chunk);
    }
    if (this.#encoded.isTooLarge) throw this.#tooLarge();
    const codings = tokensIn(headers.get('content-encoding')).filter((coding) => CODINGS.test(coding));
    if (codings.length > MAX_CODINGS) throw new Error(`the body has more than ${MAX_CODINGS} content codings`);
    let bytes = codings.length === 0 ? undefined : this.#encoded.bytes();
    if (bytes === undefined) return Buffer.concat(chunks);
    for (const coding of codings.reverse()) bytes = await this.#decode(bytes, coding);
    if (bytes.length > this.maxBytes) throw this.#tooLarge();
    // zlib's result may be a small view of a large buffer, which the cache would keep.
    return Buffer.from(bytes);
  }

  #decode(bytes: Buffer, coding: string): Promise<Buffer> {
    const decompress = decompressorFor(coding, bytes);
    if (decompress === undefined) throw new Error(`the content coding ${coding} is not supported`);
    const maxOutputLength = Math.min(Math.floor(this.maxBytes) + CODING_OVERHEAD_BYTES, 2 ** 32);
    return new Promise((resolve, reject) => {
      decompress(bytes, { maxOutputLength }, (error, result) => {
        if (error === null) resolve(result);
        else if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') reject(this.#tooLarge());
        else reject(new Error(`the ${coding} body is damaged: ${messageOf(error)}`));
      });
    });
  }

  #tooLarge(): Error {
    return new Error(`the body is larger than maxBodyBytes (${this.maxBytes})`);
  }
}

function decompressorFor(coding: string, bytes: Buffer): Decompress | undefined {
  const zlib = require('node:zlib') as typeof Zlib & { zstdDecompress?: Decompress };
  if (coding === 'gzip' || coding === 'x-gzip') return zlib.gunzip;
  // Some servers leave out the zlib wrapper (RFC 9110, 8.4.1.2), whose first byte names method 8.
  if (coding === 'deflate') return (bytes[0] & 0x0f) === 8 ? zlib.inflate : zlib.inflateRaw;
  if (coding === 'br') return zlib.brotliDecompress;
  return coding === 'zstd' ? zlib.zstdDecompress : undefined;
}
