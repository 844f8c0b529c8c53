// A stored page, and the answer that it makes for one request.
import { timeIn } from '../../../core/http-fields';
import { type Fields, membersOf, textOf } from './fields';
import { variantOf, type Visit } from './visit';

/** Plain data, so that it survives the disk and Redis. docs/formats.md describes it. */
export interface Page {
  readonly format: typeof PAGE_FORMAT;
  readonly status: number;
  readonly fields: Fields;
  readonly body: Uint8Array;
  /** The request's fields that it varies by, and what they were. */
  readonly vary: readonly string[];
  readonly variant: string;
  readonly age: number;
  readonly mayBeStale: boolean;
}

export const PAGE_FORMAT = 'page 1';

export interface Answer {
  readonly status: number;
  readonly fields: Fields;
  readonly body: Uint8Array | undefined;
}

/** A 304 has none of these. */
export const OF_THE_BODY = [
  'content-type',
  'content-length',
  'content-encoding',
  'content-language',
  'transfer-encoding',
];
export const CONDITIONS = ['if-none-match', 'if-modified-since'];

export function isPage(value: unknown): value is Page {
  return (value as Partial<Page> | null | undefined)?.format === PAGE_FORMAT;
}

export function fits(page: Page, visit: Visit): boolean {
  return page.variant === variantOf(visit, page.vary);
}

/** `seconds` is how long the page has been stored, and `outcome` what `Cache-Status` is to say. */
export function answerFrom(page: Page, visit: Visit, seconds: number, outcome: string): Answer {
  const fields: Record<string, Fields[string]> = { ...page.fields };
  fields.age = String(page.age + seconds);
  fields['cache-status'] = cacheStatus(fields['cache-status'], outcome);
  if (isNotModified(visit, page.status, page.fields)) {
    for (const name of OF_THE_BODY) delete fields[name];
    return { status: 304, fields, body: undefined };
  }
  const hasBody = page.status !== 204 && page.status !== 205;
  if (hasBody) fields['content-length'] = String(page.body.length);
  return { status: page.status, fields, body: hasBody && visit.method !== 'HEAD' ? page.body : undefined };
}

/** RFC 9211: each cache adds itself after those that are nearer the origin. */
export function cacheStatus(earlier: Fields[string], outcome: string): string {
  return earlier === undefined ? `ehcache; ${outcome}` : `${textOf(earlier)}, ehcache; ${outcome}`;
}

/** Whether the client has this very response already. */
export function isNotModified({ fields: asked }: Visit, status: number, fields: Fields): boolean {
  if (status < 200 || status > 299) return false;
  if (asked['if-none-match'] !== undefined) {
    const weak = (tag: string | undefined): string | undefined => tag?.replace(/^W\//, '');
    return membersOf(asked['if-none-match']).some((tag) => tag === '*' || weak(tag) === weak(textOf(fields.etag)));
  }
  const since = textOf(asked['if-modified-since']);
  return since !== undefined && timeIn(textOf(fields['last-modified'])) <= timeIn(since);
}
