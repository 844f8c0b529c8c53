import type { IncomingMessage } from 'node:http';
import { HttpError } from './http-error';

const MAX_BYTES = 16 * 1024;

/** The members of a request's JSON object. */
export type Body = Readonly<Record<string, unknown>>;

/** Reads a request's JSON object, or takes it from `request.body` if a framework has read it already. */
export async function bodyOf(request: IncomingMessage & { body?: unknown }): Promise<Body> {
  // No form can send this type, and a script on another site must ask first, and is refused.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new HttpError(415, 'The Content-Type must be application/json.');
  }
  if (Number(request.headers['content-length']) > MAX_BYTES) throw tooLarge();
  const text = request.readableEnded ? textOf(request.body) : await read(request);
  if (Buffer.byteLength(text) > MAX_BYTES) throw tooLarge();
  const body = parse(text);
  if (typeof body === 'object' && body !== null && !Array.isArray(body)) return body as Body;
  throw new HttpError(400, 'The body must be a JSON object.');
}

function textOf(body: unknown): string {
  return typeof body === 'string' || Buffer.isBuffer(body) ? body.toString() : (JSON.stringify(body) ?? '');
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Not `for await`: leaving that early destroys the socket, which the refusal has yet to be written to. */
function read(request: IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (data: Buffer | string) => {
      const chunk = Buffer.from(data);
      size += chunk.length;
      if (size > MAX_BYTES) reject(tooLarge());
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString()));
    request.on('error', () => reject(new HttpError(400, 'The body was cut short.')));
    request.resume();
  });
}

function tooLarge(): HttpError {
  return new HttpError(413, `The body must be at most ${MAX_BYTES} bytes.`, { connection: 'close' });
}
