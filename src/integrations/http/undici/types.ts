// The shapes that undici's cache interceptor gives to a store and expects back. They are spelt out so that neither the
// code nor its declarations need undici.
import { show } from '../../../core/arguments';
import { IllegalArgumentException } from '../../../core/errors';

/** A request, as undici describes it to a store. */
export interface UndiciRequest {
  origin: string;
  method: string;
  /** With the query. */
  path: string;
  headers?: Record<string, string | string[]>;
}

/** A response without its body. Times are epoch milliseconds. */
export interface UndiciResponseHead {
  statusCode: number;
  statusMessage: string;
  headers: Record<string, string | string[]>;
  /** What the request had for each header that `Vary` names; null if it had none. */
  vary?: Record<string, string | string[] | null>;
  etag?: string;
  /** `Cache-Control`, as undici has parsed it. */
  cacheControlDirectives?: object;
  cachedAt: number;
  staleAt: number;
  /** From then on, the response is not even worth revalidating. */
  deleteAt: number;
}

/** A response from the cache. */
export interface UndiciResponse extends UndiciResponseHead {
  cacheControlDirectives: object;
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
