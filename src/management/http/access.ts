import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { listOf, show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import { HttpError } from './http-error';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8, 'ipv4');
LOOPBACK.addAddress('::1', 'ipv6');

/** A proxy on this machine connects from loopback, whoever its client is. */
const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip', 'via'];

/** Whether a host name or an address can only be this machine. No name is looked up. */
export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host === 'localhost' : LOOPBACK.check(host, family === 4 ? 'ipv4' : 'ipv6');
}

/** The parts of `name:port` or `[address]:port`, either of which may be missing. Undefined for any other text. */
export function splitHost(text: string): { name: string; port: number | undefined } | undefined {
  const [whole, address, name, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]*))(?::(\d+))?$/i.exec(text) ?? [];
  if (whole === undefined || Number(port) > 65535) return undefined;
  return { name: (address ?? name).toLowerCase(), port: port === undefined ? undefined : Number(port) };
}

/** Returns the host names, in the form in which they are compared. */
export function checkAccess(token: string | undefined, allowedHosts: Iterable<string>): string[] {
  if (token !== undefined) checkToken(token);
  const hosts = listOf('allowedHosts', allowedHosts).map(checkHostName);
  if (token === undefined && hosts.length > 0) throw new IllegalArgumentException('allowedHosts needs a token.');
  return hosts;
}

/** Who may ask, and who may change. */
export class Access {
  /** Digests have one length, so comparing them does not tell the token's. */
  readonly #digest: Buffer | undefined;
  readonly #hosts: string[];

  constructor(token: string | undefined, allowedHosts: Iterable<string>) {
    this.#hosts = checkAccess(token, allowedHosts);
    this.#digest = token === undefined ? undefined : digestOf(token);
  }

  get isReadOnly(): boolean {
    return this.#digest === undefined;
  }

  /** For every request. */
  checkSource({ headers, socket }: IncomingMessage): void {
    if (this.isReadOnly && (!isLoopback(socket.remoteAddress ?? '') || PROXY_HEADERS.some((name) => name in headers))) {
      throw new HttpError(
        403,
        'No token is configured, so only requests made directly from this machine are answered.',
      );
    }
    // Any site can point a name of its own at this machine, and so become the same origin. It cannot with an address.
    const host = String(headers.host ?? headers[':authority'] ?? '');
    const name = splitHost(host)?.name ?? '';
    if (!isLoopback(name) && (this.isReadOnly || !(isIP(name) !== 0 || this.#hosts.includes(name)))) {
      throw new HttpError(
        403,
        `The Host ${show(host)} is not allowed. A name needs a token, and to be in allowedHosts.`,
      );
    }
    if (headers.origin !== undefined && !this.#isOwnOrigin(headers.origin, host)) {
      throw new HttpError(403, `Requests from the Origin ${show(headers.origin)} are not allowed.`);
    }
  }

  /** For every request of the API. The page itself holds no data, and is where the token is typed. */
  checkToken({ headers }: IncomingMessage): void {
    if (this.#digest === undefined) return;
    const given = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    if (timingSafeEqual(digestOf(given), this.#digest)) return;
    const message = 'The token is missing or wrong. Send it as "Authorization: Bearer TOKEN".';
    throw new HttpError(401, message, { 'www-authenticate': 'Bearer' });
  }

  /** A proxy may have rewritten the Host, so an allowed name will do too. */
  #isOwnOrigin(origin: string, host: string): boolean {
    if (!URL.canParse(origin)) return false;
    const url = new URL(origin);
    return url.host === host.toLowerCase() || this.#hosts.includes(url.hostname);
  }
}

function digestOf(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}

/** The messages never show the token. */
function checkToken(token: unknown): void {
  if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
    throw new IllegalArgumentException('The token must be a string of printable ASCII, with no spaces.');
  }
  // A property that is not set is left as it was written, which anyone who has seen the file would know.
  if (token.includes('${')) throw new IllegalArgumentException('The token holds a ${…} that is not set.');
}

function checkHostName(host: unknown): string {
  if (typeof host === 'string' && /^[\w.-]+$/.test(host)) return host.toLowerCase();
  throw new IllegalArgumentException(`allowedHosts takes host names, with no scheme or port; got ${show(host)}.`);
}
