import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { UntypedCache } from '../../any-cache';
import type { PageCacheOptions } from '../pages/options';
import { Pages } from '../pages/pages';
import { serve } from './exchange';

/**
 * A shared HTTP cache for the pages of what comes after it, as middleware for Express, Connect or `node:http`. `next` runs the
 * application, and is given any error of the `key` option.
 */
export function pageCache<
  Req extends IncomingMessage | Http2ServerRequest = IncomingMessage,
  Res extends ServerResponse | Http2ServerResponse = ServerResponse,
>(
  cache: UntypedCache,
  options: PageCacheOptions<Req, Res> = {},
): (request: Req, response: Res, next: (error?: unknown) => unknown) => void {
  const pages = new Pages('pageCache', cache, options);
  return (request, response, next) => {
    // HTTP/2's compatibility API has all that is used of these.
    const raw = { request: request as IncomingMessage, response: response as ServerResponse };
    serve(pages, { request, response, raw, next });
  };
}
