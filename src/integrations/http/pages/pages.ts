import { type AnyCache, hooksOf, sourceOf } from '../../../cache/async-cache';
import type { AsyncEhcache } from '../../../cache/generated/async-ehcache';
import { BlockingCache } from '../../../constructs/blocking-cache';
import { Element } from '../../../core/element';
import { tagsFrom } from '../../../core/entry-options';
import { LoaderTimeoutException, messageOf } from '../../../core/errors';
import type { LoadContext } from '../../../core/plug-ins';
import { Status } from '../../../core/status';
import { checkCache, logOf, type UntypedCache } from '../../any-cache';
import { checkPageOptions, DEFAULT_MAX_BODY_BYTES, type PageCacheOptions } from './options';
import { type Answer, answerFrom, fits, isPage, type Page } from './page';
import { Render, RenderFailure } from './render';
import { isRead, isUnsafe, keyOf, mayFill, urlTagOf, variantOf, type Visit } from './visit';

/** How one framework renders one request for the cache. */
export interface Renderer {
  /** Runs the application, and tells `render` what it makes. `outcome` is for `Cache-Status`. It is called at most once. */
  start(render: Render, outcome: string): void;
  /** Whether the client has begun to get the application's own response, or has left. */
  readonly isSettled: boolean;
}

/** One request on its way through the cache. */
interface Lookup<Req> {
  readonly request: Req;
  readonly visit: Visit;
  readonly renderer: Renderer;
  render?: Render;
}

/** The requests that are being rendered for a page cache. */
const underWay = new WeakMap<object, { readonly pages: object; readonly render: Render }>();

/**
 * The pages in one cache, whatever the framework. Rendering is the cache's loader, so sharing a render, voiding it by a purge and
 * stale copies are those of any load. A response that cannot be kept is a load that finds nothing, so no waiter gets it.
 *
 * A URL's own key has the page that was rendered first, which says what the URL varies by. Other variants have keys of their own.
 */
export class Pages<Req, Res> {
  /** Typed as the asynchronous kind, since awaiting every result serves both. */
  readonly #cache: AsyncEhcache<string, Page>;
  readonly #options: PageCacheOptions<Req, Res>;

  /** `user` is the function that was given these. */
  constructor(user: string, cache: UntypedCache, options: PageCacheOptions<Req, Res>) {
    checkCache(user, cache);
    this.#cache = (cache instanceof BlockingCache ? sourceOf(cache as AnyCache) : cache) as AsyncEhcache<string, Page>;
    this.#options = checkPageOptions(options);
  }

  /** `request` is what the application is given. */
  markAsUnderWay(request: object, render: Render): void {
    underWay.set(request, { pages: this, render });
  }

  /**
   * Whether a page cache further out is rendering the request. This one must then stay out of it, or it could wait for the render that it is
   * part of. The other knows nothing of this one's `key` and `tags`, so with those it must not store the page.
   */
  standsBackFor(request: object): boolean {
    const outer = underWay.get(request);
    const { key, tags } = this.#options;
    const hasOwnRules = key !== undefined || typeof tags === 'function' || Boolean(tags?.length);
    if (outer !== undefined && outer.pages !== this && hasOwnRules) {
      outer.render.giveUp();
      const message =
        'A page cache with a key or tags is behind another page cache, so its pages are not stored. Put it on a route that the other does not cover.';
      logOf(this.#cache).warnOnce('nested pages', message);
    }
    return outer !== undefined;
  }

  /** Undefined if the request passes the cache by. Throws what the user's `key` does. */
  keyFor(request: Req, visit: Visit): string | undefined {
    if (!this.#isAlive || this.#cache.isDisabled()) return undefined;
    const { key } = this.#options;
    return keyOf(visit, key && (() => key(request)));
  }

  /**
   * The answer from a stored page. Undefined leaves the request to the application: to the render that was started for it, if there is
   * one. It never rejects, since a site must outlast its cache.
   */
  async lookUp(key: string, request: Req, visit: Visit, renderer: Renderer): Promise<Answer | undefined> {
    const lookup: Lookup<Req> = { request, visit, renderer };
    try {
      const { monitor } = hooksOf(this.#cache);
      const began = monitor.now();
      let found = await this.#read(key, lookup, 'uri-miss');
      if (found !== null && !renderer.isSettled && !fits(found.value, visit))
        found = await this.#read(`${key} ${variantOf(visit, found.value.vary)}`, lookup, 'vary-miss');
      if (found === null || renderer.isSettled || !fits(found.value, visit)) return undefined;

      const [now, created, deadline] = [monitor.now(), found.getCreationTime(), found.getExpirationTime()];
      if (now > deadline && !found.value.mayBeStale) return undefined;
      const source = sourceOfAnswer(lookup.render, created > began);
      const outcome = deadline - now > 2 ** 50 ? source : `${source}; ttl=${Math.floor((deadline - now) / 1000)}`;
      return answerFrom(found.value, visit, Math.max(0, Math.floor((now - created) / 1000)), outcome);
    } catch (error) {
      this.#warn(error);
      return undefined;
    }
  }

  /** RFC 9111, section 4.4: a request that may have changed something ends the pages of its URL, unless it failed. Never rejects. */
  async afterPassing(visit: Visit, status: number): Promise<void> {
    try {
      if (isUnsafe(visit) && status < 400 && this.#isAlive) await this.#cache.removeByTag(urlTagOf(visit));
    } catch (error) {
      this.#warn(error);
    }
  }

  /** For an error that has no caller to be thrown at. */
  report(error: unknown): void {
    logOf(this.#cache).error('Serving a page', error);
  }

  get #isAlive(): boolean {
    return this.#cache.getStatus() === Status.STATUS_ALIVE;
  }

  async #read(key: string, lookup: Lookup<Req>, miss: string): Promise<Element<string, Page> | null> {
    if (!mayFill(lookup.visit)) return onlyPage(await this.#cache.get(key));
    const loader = (_: string, context: LoadContext): Promise<Element<string, Page> | null> =>
      this.#load(key, lookup, `fwd=${context.stale === undefined ? miss : 'stale'}`);
    for (;;) {
      try {
        return onlyPage(await this.#cache.getWithLoader(key, loader, { maxLockMillis: this.#options.maxLockMillis }));
      } catch (error) {
        if (!(error instanceof RenderFailure || error instanceof LoaderTimeoutException)) throw error;
        // One of those who waited takes the place of a client that has left.
        const isWaiting = lookup.render === undefined && !lookup.renderer.isSettled;
        if (!isWaiting || !(error instanceof RenderFailure && error.hasClientLeft)) return null;
      }
    }
  }

  async #load(key: string, lookup: Lookup<Req>, outcome: string): Promise<Element<string, Page> | null> {
    const { request, visit, renderer } = lookup;
    // It was begun for the URL's own key, whose stale copy was another variant. A purge since then would not keep it from this one.
    if (lookup.render !== undefined) return lookup.render.outcome.then(() => null);
    const maxBodyBytes = this.#options.maxBodyBytes ?? DEFAULT_MAX_BODY_BYTES;
    lookup.render = new Render(visit, maxBodyBytes, (response) => this.#tagsOf(request, response));
    renderer.start(lookup.render, outcome);
    const rendered = await lookup.render.outcome;
    if (rendered === null) return null;
    const { page, seconds, tags } = rendered;
    return new Element(key, page, { timeToLiveSeconds: seconds, tags: [urlTagOf(visit), ...tags] });
  }

  /** A page without its tags could not be purged, so it is not stored. */
  #tagsOf(request: Req, response: Res): readonly string[] | null {
    const { tags } = this.#options;
    try {
      return tagsFrom({ tags: typeof tags === 'function' ? tags(request, response) : tags });
    } catch (error) {
      logOf(this.#cache).error('Finding the tags of a page', error);
      return null;
    }
  }

  #warn(error: unknown): void {
    const message = `Pages are rendered without the cache, or stay in it, whenever it fails: ${messageOf(error)}`;
    if (this.#isAlive) logOf(this.#cache).warnOnce('pages', message);
  }
}

/** What `Cache-Status` says of a request that passes the cache by. */
export function bypassOf(visit: Visit): string {
  return isRead(visit) ? 'fwd=bypass' : 'fwd=method';
}

function sourceOfAnswer(own: Render | undefined, hasWaited: boolean): string {
  if (own !== undefined) return own.status === undefined ? 'fwd=stale' : `fwd=stale; fwd-status=${own.status}`;
  return hasWaited ? 'fwd=miss; collapsed' : 'hit';
}

function onlyPage(found: Element<string, Page> | null): Element<string, Page> | null {
  return isPage(found?.value) ? found : null;
}
