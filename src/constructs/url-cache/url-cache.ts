import { checkIsLocal, loadingOf } from '../../cache/async-cache';
import type { Ehcache } from '../../cache/ehcache';
import { checkAmount, checkOptions, checkSignal, show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { unlessAborted } from '../../core/deadline';
import { Element } from '../../core/element';
import { IllegalArgumentException, messageOf } from '../../core/errors';
import { isFresh } from './freshness';
import { type Page, Variants } from './page';
import { type FetcherSettings, PageFetcher } from './page-fetcher';
import { textOf } from './text';

/** The limits and headers of the requests that a `UrlCache` makes. */
export interface UrlCacheOptions {
  /** A larger body, after decompression, is a failed fetch. Default: 10 MB. */
  maxBodyBytes?: number;
  /** A fetch that takes longer, body included, has failed; 0 is no limit. Default: 30,000. */
  timeoutMillis?: number;
  /** Sent with every request. A redirect to another origin gets only those that identify nobody, such as `Accept`. */
  headers?: Record<string, string>;
}

/** The options of one `get` or `getBytes` of a `UrlCache`. */
export interface UrlReadOptions {
  /**
   * A stored body is used only if it is younger than this, counting its `Age`. Default: for as long as the cache keeps
   * it, unless the server said `no-cache` or `must-revalidate`.
   */
  maxAgeSeconds?: number;
  /** Ends this caller's wait, with the signal's reason. The fetch goes on for the others. */
  signal?: AbortSignal;
}

/**
 * Keeps the bodies of URLs in a cache, under the URL. One that is too old is revalidated with its `ETag` or
 * `Last-Modified`. Callers who need the same URL share one request.
 */
export class UrlCache {
  readonly #cache: Ehcache<string, Page>;
  readonly #timeoutMillis: number;
  readonly #settings: FetcherSettings;

  /** Keeps the bodies in `cache`, which must be a local one. */
  constructor(cache: Ehcache<string> | Ehcache, options: UrlCacheOptions = {}) {
    checkIsLocal(cache, 'A UrlCache');
    checkOptions(options, ['maxBodyBytes', 'timeoutMillis', 'headers']);
    this.#cache = cache as Ehcache<string, Page>;
    const maxBodyBytes = checkAmount('maxBodyBytes', options.maxBodyBytes ?? 10 * 1024 * 1024);
    this.#timeoutMillis = checkAmount('timeoutMillis', options.timeoutMillis ?? 30_000);
    const headers = new Headers(options.headers);
    this.#settings = { headers, variants: new Variants(headers), maxBodyBytes };
  }

  /** The body as text, by its byte-order mark, or its charset, or else as UTF-8. Undefined if the fetch fails. */
  async get(url: string | URL, options?: UrlReadOptions): Promise<string | undefined> {
    const page = await this.#read(url, options);
    return page && textOf(page, (charset) => this.#warnOfCharset(charset));
  }

  /** A copy of the body's bytes. Undefined if the fetch fails. */
  async getBytes(url: string | URL, options?: UrlReadOptions): Promise<Buffer | undefined> {
    const page = await this.#read(url, options);
    return page && Buffer.from(page.body);
  }

  async #read(url: string | URL, options: UrlReadOptions = {}): Promise<Page | undefined> {
    checkOptions(options, ['maxAgeSeconds', 'signal']);
    const { maxAgeSeconds, signal } = options;
    if (maxAgeSeconds !== undefined && maxAgeSeconds !== Infinity) checkAmount('maxAgeSeconds', maxAgeSeconds);
    checkSignal(signal);
    const [cache, key] = [this.#cache, keyFor(url)];
    const element = cache.get(key);
    const isUsable = element?.value?.body instanceof Uint8Array && this.#settings.variants.matches(element.value);
    if (!isUsable) return unlessAborted(this.#join(key, undefined), signal);
    if (isFresh(element.value, loadingOf(cache).lifetimes.ageOf(element.getCreationTime()), maxAgeSeconds))
      return element.value;
    return unlessAborted(this.#join(key, element.value), signal);
  }

  async #join(key: string, stored: Page | undefined): Promise<Page | undefined> {
    const cache = this.#cache;
    const { singleFlight, coordinator, intents, errors, log, lifetimes } = loadingOf(cache);
    const clock = (): number => lifetimes.tick();
    let mayStore = false;
    let isOwnLoad = false;
    try {
      const found = await singleFlight.join(key, {
        target: this,
        tags: [],
        timeoutMillis: coordinator.timeoutFor(this.#timeoutMillis),
        load: async ({ signal }) => {
          isOwnLoad = true;
          const fetched = await new PageFetcher(this.#settings, clock, signal).fetch(key, stored);
          mayStore = fetched?.mayStore ?? false;
          return fetched === undefined ? null : new Element(key, fetched.page);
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

  #warnOfCharset(charset: string): void {
    const message = `A body has the charset ${show(charset)}, which Node does not know, so it is read as UTF-8.`;
    loadingOf(this.#cache).log.warnOnce('charset', `${message} Use getBytes to decode it yourself.`);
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
