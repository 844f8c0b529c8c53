import type { ServerResponse } from 'node:http';
import { PAGE, SCRIPT_HASH, STYLE_HASH } from '../generated/page';

/** A whole response. */
export interface Reply {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly text: string;
}

/** Only the page's own script and style run, it talks only to its own server, and no text can become markup in it. */
const POLICY = [
  "default-src 'none'",
  `script-src ${SCRIPT_HASH}`,
  `style-src ${STYLE_HASH}`,
  "connect-src 'self'",
  'img-src data:',
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** The management page. */
export const PAGE_REPLY: Reply = { status: 200, headers: { 'content-type': 'text/html; charset=utf-8' }, text: PAGE };

/** A reply of the API. */
export function jsonReply(status: number, body: object, headers: Record<string, string> = {}): Reply {
  return {
    status,
    headers: { ...headers, 'content-type': 'application/json; charset=utf-8' },
    text: JSON.stringify(body),
  };
}

/** Does nothing if the application has answered meanwhile, as on a timeout of its own. */
export function send(response: ServerResponse, { status, headers, text }: Reply): void {
  if (response.headersSent) return;
  response.writeHead(status, {
    ...headers,
    'content-length': Buffer.byteLength(text),
    'content-security-policy': POLICY,
    'cache-control': 'no-store',
    'cross-origin-resource-policy': 'same-origin',
    'x-content-type-options': 'nosniff',
  });
  response.end(text);
}
