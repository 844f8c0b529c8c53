import { crypto } from '../../core/crypto';
import { timeIn } from '../../core/http-fields';

/** The header fields of a response that matter once it has been read. */
export interface Fields {
  readonly contentType: string | null;
  readonly etag: string | null;
  readonly lastModified: string | null;
  readonly cacheControl?: string | null;
  readonly date?: string | null;
  readonly expires?: string | null;
  readonly vary?: string | null;
}

/**
 * What the cache holds for a URL. Persistent caches store it, so its properties keep their names. The optional ones are
 * missing from pages that earlier versions stored.
 */
export interface Page extends Fields {
  readonly body: Buffer;
  readonly status?: number;
  /** Where the redirects ended. The validators mean something only there. */
  readonly url?: string;
  /** How old it was when it was stored. */
  readonly initialAgeMillis?: number;
  /** The age from which the server forbids its use without revalidation. Null is never. */
  readonly revalidateAtMillis?: number | null;
  readonly variant?: Variant;
}

/** The request headers that chose a page. It has only a digest of their values, which may be credentials. */
export interface Variant {
  readonly names: readonly string[];
  readonly digest: string;
}

/** These choose a page whether or not the server names them in `Vary`. */
const ALWAYS_SELECTING = ['authorization', 'cookie', 'range'];

/** A field that `headers` lacks is taken from `stored`, which is how a 304 updates a page (RFC 9111, 3.2). */
export function fieldsOf(headers: Headers, stored?: Fields): Fields {
  return {
    contentType: headers.get('content-type') ?? stored?.contentType ?? null,
    // A 304 may name the strong tag of a body that was sent compressed, under the weak one.
    etag: stored?.etag ?? headers.get('etag'),
    lastModified: headers.get('last-modified') ?? stored?.lastModified ?? null,
    cacheControl: headers.get('cache-control') ?? stored?.cacheControl ?? null,
    date: headers.get('date'),
    expires: headers.get('expires') ?? stored?.expires ?? null,
    vary: headers.get('vary') ?? stored?.vary ?? null,
  };
}

/** Whether a 304 with these headers is about this page, and not another version of it (RFC 9111, 4.3.4). */
export function isConfirmedBy(page: Page, headers: Headers): boolean {
  const [etag, lastModified] = [headers.get('etag'), headers.get('last-modified')];
  if (etag !== null) return etag.replace(/^W\//, '') === page.etag?.replace(/^W\//, '');
  if (lastModified === null || page.lastModified === null) return true;
  return lastModified === page.lastModified || timeIn(lastModified) === timeIn(page.lastModified);
}

/** Tells which pages were chosen by headers like those that one `UrlCache` sends (RFC 9111, 4.1). */
export class Variants {
  readonly #headers: Map<string, string>;
  /** So that a hit computes no digest. */
  readonly #matches = new WeakMap<Variant, boolean>();

  constructor(headers: Headers) {
    this.#headers = new Map(headers);
  }

  /** `vary` has the names in the `Vary` fields of a page and of the redirects to it. */
  of(vary: readonly string[]): Variant {
    const names = [...new Set(vary)];
    const values = [...ALWAYS_SELECTING, ...names].map((name) => this.#headers.get(name) ?? null);
    if (values.every((value) => value === null)) return { names, digest: '' };
    return { names, digest: crypto().createHash('sha256').update(JSON.stringify(values)).digest('base64') };
  }

  matches({ variant }: Page): boolean {
    if (variant === undefined) return true;
    if (!this.#matches.has(variant)) this.#matches.set(variant, this.of(variant.names).digest === variant.digest);
    return this.#matches.get(variant)!;
  }
}
