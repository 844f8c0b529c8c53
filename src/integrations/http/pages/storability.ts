// Which responses a shared cache may keep, and for how long: RFC 9111, sections 3 and 4.2.
import { deltaMillis, timeIn } from '../../../core/http-fields';
import { directivesIn, type Fields, namesIn, textOf } from './fields';

/** The terms on which a response is kept. */
export interface Terms {
  /** Undefined is the cache's lifetime. */
  readonly seconds: number | undefined;
  /** The seconds that it had already spent in another cache. */
  readonly age: number;
  readonly mayBeStale: boolean;
}

/** These may be kept although they do not say so. */
const CACHEABLE_BY_DEFAULT = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414];
/** These answer what is in no key: a range or a precondition. */
const NEVER_WHOLE = [206, 304, 412, 416];

/** Whether the fields say that the response is for one visitor, or for one time. */
export function forbidsSharing(fields: Fields): boolean {
  const directives = directivesIn(fields['cache-control']);
  return ['private', 'no-store', 'no-cache'].some((name) => directives.has(name));
}

/** Undefined if the response must not be kept. */
export function termsOf(status: number, fields: Fields): Terms | undefined {
  if (status < 200 || status >= 500 || NEVER_WHOLE.includes(status) || forbidsSharing(fields)) return undefined;
  if (fields['set-cookie'] !== undefined || fields.trailer !== undefined) return undefined;
  if (namesIn(fields.vary).includes('*') || isEndless(textOf(fields['content-type']))) return undefined;

  const directives = directivesIn(fields['cache-control']);
  const [lifetime, age] = [lifetimeOf(directives, fields), secondsIn(textOf(fields.age))];
  if (lifetime === undefined ? !CACHEABLE_BY_DEFAULT.includes(status) : !(lifetime > age)) return undefined;
  const mustRevalidate =
    directives.has('must-revalidate') ||
    directives.has('proxy-revalidate') ||
    (directives.has('s-maxage') && !directives.has('stale-if-error'));
  return { seconds: lifetime && lifetime - age, age, mayBeStale: !mustRevalidate };
}

function isEndless(contentType = ''): boolean {
  return /^\s*(?:text\/event-stream|multipart\/x-mixed-replace)/i.test(contentType);
}

/** A lifetime that cannot be read is over. */
function lifetimeOf(directives: Map<string, string>, fields: Fields): number | undefined {
  const maxAge = directives.get('s-maxage') ?? directives.get('max-age');
  if (maxAge !== undefined) return secondsIn(maxAge);
  const expires = textOf(fields.expires);
  if (expires === undefined) return undefined;
  return (timeIn(expires) - (timeIn(textOf(fields.date)) || Date.now())) / 1000;
}

function secondsIn(text: string | undefined): number {
  return (deltaMillis(text) ?? 0) / 1000;
}
