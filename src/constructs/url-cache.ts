import { checkIsLocal, loadingOf } from '../cache/async-cache';
import type { Ehcache } from '../cache/ehcache';
import { checkAmount, checkOptions, checkSignal, show } from '../core/arguments';
import { brand } from '../core/copies';
import { unlessAborted } from '../core/deadline';
import { Element } from '../core/element';
import { IllegalArgumentException, messageOf } from '../core/errors';
import { limitMillis } from '../core/lifespan';

/** The options of a `UrlCache`. */
export interface UrlCacheOptions {
  /** A larger body, after decompression, is a failed fetch. Default: 10 MB. */
  maxBodyBytes?: number;
  /** A fetch that takes longer, body included, has failed; 0 is no limit. Default: 30,000. */
  timeoutMillis?: number;
  /** Sent with every request. */
  headers?: Record<string, string>;
}

/** The options of one read. */
export interface UrlReadOptions {
  /** A stored body is used only if it is younger than this. Default: for as long as the cache keeps it. */
  maxAgeSeconds?: number;
  /** Ends this caller's wait, with the signal's reason. The fetch goes on for the others. */
  signal?: AbortSignal;
}

/** What the cache holds for a URL. Persistent caches store it, so its properties keep their names. */
interface Page {
  readonly body: Buffer;
  readonly contentType: string | null;
  readonly etag: string | null;
  readonly lastModified: string | null;
}

/**
 * Keeps the bodies of URLs in a cache, under the URL. One that is too old is revalidated with its `ETag` or
 * `Last-Modified`. Callers who need the same URL share one request.
 */
export class UrlCache {
  readonly #cache: Ehcache<string, Page>;
  readonly #maxBodyBytes: number;
  readonly #timeoutMillis: number;
  readonly #headers: Headers;

  constructor(cache: Ehcache<string> | Ehcache, options: UrlCacheOptions = {}) {
    checkIsLocal(cache, 'A UrlCache');
    checkOptions(options, ['maxBodyBytes', 'timeoutMillis', 'headers']);
    this.#cache = cache as Ehcache<string, Page>;
    this.#maxBodyBytes = checkAmount('maxBodyBytes', options.maxBodyBytes ?? 10 * 1024 * 1024);
    this.#timeoutMillis = checkAmount('timeoutMillis', options.timeoutMillis ?? 30_000);
    this.#headers = new Headers(options.headers);
  }

  /** The body as text, in the charset that the server named or else UTF-8. Undefined if the fetch fails. */
  async get(url: string | URL, options?: UrlReadOptions): Promise<string | undefined> {
    const page = await this.#read(url, options);
    return page && decoderFor(page.contentType).decode(page.body);
  }

  /** A copy of the body's bytes. Undefined if the fetch fails. */
  async getBytes(url: string | URL, options?: UrlReadOptions): Promise<Buffer | undefined> {
    const page = await this.#read(url, options);
    return page && Buffer.from(page.body);
  }

  async #read(url: string | URL, options: UrlReadOptions = {}): Promise<Page | undefined> {
    checkOptions(options, ['maxAgeSeconds', 'signal']);
    const { maxAgeSeconds = Infinity, signal } = options;
    if (maxAgeSeconds !== Infinity) checkAmount('maxAgeSeconds', maxAgeSeconds);
    checkSignal(signal);
    const [cache, key] = [this.#cache, keyFor(url)];
    const element = cache.get(key);
    const stored = element?.value?.body instanceof Uint8Array ? element : null;
    const age = stored && loadingOf(cache).clock() - stored.getCreationTime();
    if (age !== null && maxAgeSeconds !== 0 && age < limitMillis(maxAgeSeconds)) return stored!.value;
    return unlessAborted(this.#join(key, stored?.value), signal);
  }

  async #join(key: string, stored: Page | undefined): Promise<Page | undefined> {
    const cache = this.#cache;
    const { singleFlight, coordinator, intents, errors, log } = loadingOf(cache);
    let mayStore = false;
    let isOwnLoad = false;
    try {
      const found = await singleFlight.join(key, {
        target: this,
        tags: [],
        timeoutMillis: coordinator.timeoutFor(this.#timeoutMillis),
        load: async ({ signal }) => {
          isOwnLoad = true;
          const response = await fetch(key, { headers: this.#headersFor(stored), signal });
          mayStore = !/\bno-store\b/i.test(response.headers.get('cache-control') ?? '');
          const page = await this.#pageFrom(response, stored);
          return page === undefined ? null : new Element(key, page);
        },
        commit(page) {
          if (page !== null && mayStore) intents.carry({ cause: 'load' }, () => cache.put(key, page.value as Page));
          else if (stored !== undefined) cache.remove(key);
        },
      });
      return found?.value as Page | undefined;
    } catch (error) {
      // The query may hold a secret.
      const reason = messageOf((error as Error | undefined)?.cause ?? error);
      if (isOwnLoad && !errors.isStopping) log.warn(`Fetching ${key.split('?')[0]} failed: ${reason}`);
      return undefined;
    }
  }

  #headersFor(stored: Page | undefined): Headers {
    const headers = new Headers(this.#headers);
    if (stored?.etag) headers.set('if-none-match', stored.etag);
    if (stored?.lastModified) headers.set('if-modified-since', stored.lastModified);
    return headers;
  }

  /** Undefined if the server says that there is no such page. */
  async #pageFrom(response: Response, stored: Page | undefined): Promise<Page | undefined> {
    const { headers, status } = response;
    const [etag, lastModified] = [headers.get('etag'), headers.get('last-modified')];
    if (response.ok)
      return { body: await this.#bodyOf(response), contentType: headers.get('content-type'), etag, lastModified };
    await response.body?.cancel();
    if (status === 304 && stored !== undefined) {
      return { ...stored, etag: etag ?? stored.etag, lastModified: lastModified ?? stored.lastModified };
    }
    if (status === 404 || status === 410) return undefined;
    throw new Error(`the server answered ${status}`);
  }

  async #bodyOf(response: Response): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    let length = 0;
    for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      length += chunk.length;
      if (length > this.#maxBodyBytes) throw new Error(`the body is larger than maxBodyBytes (${this.#maxBodyBytes})`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }
}

brand({ UrlCache });

function keyFor(url: string | URL): string {
  const parsed = URL.canParse(String(url)) ? new URL(String(url)) : undefined;
  if (parsed?.protocol !== 'http:' && parsed?.protocol !== 'https:') {
    throw new IllegalArgumentException(`Expected an http or https URL; got ${show(url)}.`);
  }
  if (parsed.username !== '' || parsed.password !== '') {
    throw new IllegalArgumentException('A URL cannot hold a user or password. Use the headers option.');
  }
  parsed.hash = '';
  return parsed.href;
}

function decoderFor(contentType: string | null): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/\bcharset="?([\w-]+)/i.exec(contentType ?? '')?.[1]);
  } catch {
    return new TextDecoder();
  }
}
