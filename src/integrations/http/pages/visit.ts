// What a request means to the cache: whether it may use it, and under which key.
import { show } from '../../../core/arguments';
import { crypto } from '../../../core/crypto';
import { IllegalArgumentException } from '../../../core/errors';
import { directivesIn, type Fields, textOf } from './fields';

/** A request, whatever the framework. */
export interface Visit {
  readonly method: string;
  readonly isSecure: boolean;
  readonly host: string;
  /** The path and query, as the client sent them. */
  readonly target: string;
  /** What a router or a rewrite has made of them, if that is something else. */
  readonly route?: string;
  /** As they were before the application could change them. */
  readonly fields: Fields;
}

/** Anything else could pass for another host and the start of a path. */
const HOST = /^[\w.:[\]-]*$/;
const TARGET = /^\/\S*$/;
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];
/** Only the application can answer these. */
const FOR_THE_ORIGIN = ['range', 'if-match', 'if-unmodified-since', 'upgrade', 'transfer-encoding'];
const CREDENTIALS = ['authorization', 'cookie'];
/** Behind a proxy, these say which site was asked for. */
const FORWARDING = ['x-forwarded-host', 'x-forwarded-proto', 'x-forwarded-port', 'x-forwarded-prefix'];
const LONGEST_PLAIN_VARIANT = 200;

export const isUnsafe = ({ method }: Visit): boolean => !SAFE_METHODS.includes(method);
export const isRead = ({ method }: Visit): boolean => method === 'GET' || method === 'HEAD';

/** Whether a miss may be rendered for the cache. */
export function mayFill({ method, fields }: Visit): boolean {
  return method === 'GET' && !(fields['cache-control'] && directivesIn(fields['cache-control']).has('no-store'));
}

/** The tag of every page of the URL, and the start of their keys. */
export function urlTagOf({ host, target }: Visit): string {
  return `page:${host.toLowerCase()}${target}`;
}

/** Undefined if the request is to pass the cache by. `audience` is the user's `key`, if there is one. */
export function keyOf(visit: Visit, audience: (() => unknown) | undefined): string | undefined {
  const { fields, host, target, route, isSecure } = visit;
  const isThere = (name: string): boolean => fields[name] !== undefined;
  if (!isRead(visit) || !HOST.test(host) || !TARGET.test(target) || FOR_THE_ORIGIN.some(isThere)) return undefined;
  // A body is in no key, and neither is an event stream ever stored.
  if (Number(fields['content-length']) > 0 || textOf(fields.accept)?.includes('text/event-stream')) return undefined;
  const whom = audience === undefined ? (CREDENTIALS.some(isThere) ? undefined : '') : checkAudience(audience());
  if (whom === undefined) return undefined;

  const url = `${urlTagOf(visit)} ${isSecure ? 'https' : 'http'}`;
  const site = textOf(fields.forwarded)?.match(/\b(?:host|proto)=[^;,]*/gi);
  // The URL may have the server's own name, or one from the request line, while the application goes by the field.
  const otherHost = isThere('host') && textOf(fields.host) !== host ? [fields.host] : [];
  if (whom === '' && route === undefined && !site && otherHost.length === 0 && !FORWARDING.some(isThere)) return url;
  const forwarding = FORWARDING.map((name) => fields[name]);
  return `${url} ${JSON.stringify([whom && digestOf(whom), route, site, ...forwarding, ...otherHost])}`;
}

/** What a request has in the fields that a page varies by. Two requests may share the page only if it is the same. */
export function variantOf({ fields }: Visit, names: readonly string[]): string {
  if (names.length === 0) return '';
  const text = JSON.stringify(names.map((name) => [name, Object.hasOwn(fields, name) ? fields[name] : null]));
  return text.length > LONGEST_PLAIN_VARIANT || names.some(isSecret) ? digestOf(text) : text;
}

function isSecret(name: string): boolean {
  return !name.startsWith('accept') && name !== 'origin';
}

/** It may be a session's id, which must not show in Redis, on disk or in a list of keys. */
function digestOf(text: string): string {
  return crypto().createHash('sha256').update(text, 'utf16le').digest('base64url');
}

function checkAudience(whom: unknown): string | undefined {
  if (whom === undefined || whom === null) return undefined;
  if (typeof whom === 'string' || (typeof whom === 'number' && Number.isFinite(whom))) return String(whom);
  throw new IllegalArgumentException(`The key of a page must be a string, a number or undefined; got ${show(whom)}.`);
}
