// The shapes that undici's cache interceptor gives to a store and expects back. They are spelt out so that neither the
// code nor its declarations need undici.
import { show } from '../../../core/arguments';
import { IllegalArgumentException } from '../../../core/errors';

/** A request, as undici describes it to a store. */
export interface UndiciRequest {
  /** The scheme, host and port, such as `https://example.com`. */
  origin: string;
  /** The HTTP method, such as `GET`. */
  method: string;
  /** The path of the URL, with its query. */
  path: string;
  /** The request's headers, from which a response's `Vary` picks. */
  headers?: Record<string, string | string[]>;
}

/** A response without its body, as undici describes it to a store. */
export interface UndiciResponseHead {
  /** The HTTP status, such as 200. */
  statusCode: number;
  /** The text of the status, such as `OK`. */
  statusMessage: string;
  /** The response's headers, by name. */
  headers: Record<string, string | string[]>;
  /** What the request had for each header that `Vary` names; null if it had none. */
  vary?: Record<string, string | string[] | null>;
  /** The `ETag` with which undici revalidates the response. */
  etag?: string;
  /** `Cache-Control`, as undici has parsed it. */
  cacheControlDirectives?: object;
  /** When the response was cached, in epoch milliseconds. */
  cachedAt: number;
  /** When the response stops being fresh, in epoch milliseconds. */
  staleAt: number;
  /** When the response is no longer worth revalidating and leaves the cache, in epoch milliseconds. */
  deleteAt: number;
}

/** A response with its body, as the store gives it back to undici. */
export interface UndiciResponse extends UndiciResponseHead {
  /** `Cache-Control`, as undici has parsed it. */
  cacheControlDirectives: object;
  /** The bytes of the body, in chunks. */
  body: Buffer[];
}

export function checkRequest(request: UndiciRequest): void {
  checkFields('request', request, { origin: 'string', method: 'string', path: 'string' });
}

export function checkResponseHead(head: UndiciResponseHead): void {
  const times = { cachedAt: 'number', staleAt: 'number', deleteAt: 'number' };
  checkFields('response', head, { statusCode: 'number', headers: 'object', ...times });
}

/** It shows no more than the field that is wrong, since the others may hold credentials. */
function checkFields(what: string, given: unknown, types: Record<string, string>): void {
  if (typeof given !== 'object' || given === null) {
    const got = given === null ? 'null' : typeof given;
    throw new IllegalArgumentException(
      `A ${what} must be an object with ${Object.keys(types).join(', ')}; got ${got}.`,
    );
  }
  for (const name in types) {
    const value = (given as Record<string, unknown>)[name];
    if (typeof value === types[name] && value !== null && !Number.isNaN(value)) continue;
    const got = typeof value === 'object' && value !== null ? 'an object' : show(value);
    throw new IllegalArgumentException(`The ${name} of a ${what} must be of type ${types[name]}; got ${got}.`);
  }
}
