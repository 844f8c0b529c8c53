// Between Node's requests and responses, and the cache's own forms of them.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Fields, membersOf, textOf } from '../pages/fields';
import { type Answer, cacheStatus } from '../pages/page';
import type { Visit } from '../pages/visit';

/** A router that is mounted on a path takes that off `url`, and keeps the whole in `originalUrl`. */
export function visitOf(request: IncomingMessage & { originalUrl?: string }): Visit {
  const { method = '', url = '', originalUrl = url, headers, socket } = request;
  return {
    method,
    isSecure: (socket as { encrypted?: boolean } | undefined)?.encrypted === true,
    host: textOf(headers[':authority']) ?? headers.host ?? '',
    target: originalUrl,
    route: url === originalUrl ? undefined : url,
    fields: { ...headers },
  };
}

/** A copy, with numbers as text. */
export function fieldsOf(response: Pick<ServerResponse, 'getHeaders'>): Fields {
  const fields: Record<string, Fields[string]> = {};
  for (const [name, field] of Object.entries(response.getHeaders()))
    if (!name.startsWith(':')) fields[name] = Array.isArray(field) ? field.map(String) : String(field);
  return fields;
}

export function label(response: ServerResponse, outcome: string): void {
  response.setHeader('cache-status', cacheStatus(response.getHeader('cache-status') as Fields[string], outcome));
}

/** HTTP/2 has none, and Node warns whoever asks for it. */
export function clearStatusMessage(response: ServerResponse): void {
  if (response.req.httpVersionMajor < 2) response.statusMessage = '';
}

/** Adds to the fields that earlier middleware has set for this very request. */
export function send(response: ServerResponse, { status, fields, body }: Answer): void {
  const vary = response.getHeader('vary') as Fields[string];
  for (const name in fields) {
    const field = fields[name]!;
    if (typeof field === 'string') response.setHeader(name, field);
    else if (field.length > 0) response.setHeader(name, [...field]);
    else response.removeHeader(name);
  }
  if (vary !== undefined)
    response.setHeader('vary', [...new Set([...membersOf(vary), ...membersOf(fields.vary)])].join(', '));
  response.statusCode = status;
  response.end(body);
}

/** Does to a response what `writeHead` does with its arguments, short of writing anything. */
export function applyHead(response: ServerResponse, [status, second, third]: unknown[]): void {
  response.statusCode = status as number;
  if (typeof second === 'string') response.statusMessage = second;
  const given = typeof second === 'string' ? third : (third ?? second);
  if (!Array.isArray(given)) {
    for (const [name, field] of Object.entries(given ?? {})) if (name) response.setHeader(name, field as string);
    return;
  }
  const list = (Array.isArray(given[0]) ? given.flat() : given) as string[];
  for (let at = 0; at < list.length; at += 2) response.removeHeader(list[at]);
  for (let at = 0; at < list.length; at += 2) response.appendHeader(list[at], list[at + 1]);
}
