// What a response's header fields say of storing it and of using it again, as in RFC 9111.
import { limitMillis } from '../../core/lifespan';
import { deltaMillis, parametersIn, timeIn, tokensIn } from '../../core/http-fields';
import type { Fields, Page } from './page';

/** The successes that may be stored without the server's leave (RFC 9110, 15.1). A 202, say, tells of a passing state. */
const CACHEABLE_BY_DEFAULT = [200, 203, 204, 206];

/** For a page, and for each redirect on the way to it. A response with `Vary: *` could never be used again. */
export function forbidsStoring({ cacheControl, vary }: Fields): boolean {
  return parametersIn(cacheControl, ',').has('no-store') || tokensIn(vary).includes('*');
}

/** Whether a success with this status may be stored (RFC 9111, 3). */
export function isCacheable(status: number, { cacheControl, expires }: Fields): boolean {
  if (CACHEABLE_BY_DEFAULT.includes(status) || expires) return true;
  const directives = parametersIn(cacheControl, ',');
  return ['max-age', 'public', 'private'].some((name) => directives.has(name));
}

/** The time that a response has spent in other caches (RFC 9111, 5.1). */
export function ageMillisOf(headers: Headers): number {
  return deltaMillis(tokensIn(headers.get('age'))[0]) ?? 0;
}

/**
 * The age from which a response may not be used, even by a cache that is set up to serve stale ones (RFC 9111, 4.2.4).
 * A lifetime that cannot be read is over. A `no-cache` with a value is only about the fields that it names.
 */
export function revalidationAgeOf({ cacheControl, date, expires }: Fields, now: number): number {
  const directives = parametersIn(cacheControl, ',');
  if (directives.get('no-cache') === '') return 0;
  if (!directives.has('must-revalidate')) return Infinity;
  if (directives.has('max-age')) return deltaMillis(directives.get('max-age')) ?? 0;
  return Math.max(0, timeIn(expires) - (timeIn(date) || now)) || 0;
}

/** Whether a page that was stored so long ago needs no request. The caller's limit takes the place of the server's. */
export function isFresh(page: Page, residentMillis: number, maxAgeSeconds: number | undefined): boolean {
  const age = (page.initialAgeMillis ?? 0) + Math.max(0, residentMillis);
  if (maxAgeSeconds === undefined) return age < (page.revalidateAtMillis ?? Infinity);
  return maxAgeSeconds !== 0 && age < limitMillis(maxAgeSeconds);
}
