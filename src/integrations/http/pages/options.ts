import { checkAmount, checkCount, checkFunction, checkOptions } from '../../../core/arguments';
import { tagsFrom } from '../../../core/entry-options';

/** The options of a page cache. `Req` and `Res` are the framework's request and response. */
export interface PageCacheOptions<Req = unknown, Res = unknown> {
  /**
   * Whom the page is for. It is added to the URL, so visitors share a page only if it is the same for them. With it, requests
   * with `Cookie` or `Authorization` are cached too. Undefined or null passes the cache by.
   */
  key?: (request: Req) => string | number | null | undefined;
  /** The tags under which `removeByTag` and `expireByTag` find the page. A function is asked when the page has been rendered. */
  tags?: readonly string[] | ((request: Req, response: Res) => Iterable<string> | undefined);
  /** A larger body goes through as it comes, and is not stored. Default: 1 MiB. */
  maxBodyBytes?: number;
  /** How long visitors wait for another's render before each renders its own; 0 is for ever. Default: 60,000. */
  maxLockMillis?: number;
}

export const DEFAULT_MAX_BODY_BYTES = 1024 * 1024;

export function checkPageOptions<Req, Res>(options: PageCacheOptions<Req, Res>): PageCacheOptions<Req, Res> {
  checkOptions(options, ['key', 'tags', 'maxBodyBytes', 'maxLockMillis']);
  const { key, tags, maxBodyBytes, maxLockMillis } = options;
  if (key !== undefined) checkFunction('key', key);
  if (maxBodyBytes !== undefined) checkCount('maxBodyBytes', maxBodyBytes);
  if (maxLockMillis !== undefined) checkAmount('maxLockMillis', maxLockMillis);
  return { key, tags: typeof tags === 'function' ? tags : tagsFrom({ tags }), maxBodyBytes, maxLockMillis };
}
