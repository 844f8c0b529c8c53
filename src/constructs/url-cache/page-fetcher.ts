import { BodyReader } from './body';
import { tokensIn } from '../../core/http-fields';
import { ageMillisOf, forbidsStoring, isCacheable, revalidationAgeOf } from './freshness';
import { type Fields, fieldsOf, isConfirmedBy, type Page, type Variants } from './page';
import { headersAfterRedirect, locationOf, MAX_REDIRECTS } from './redirects';

export interface FetcherSettings {
  readonly headers: Headers;
  readonly variants: Variants;
  readonly maxBodyBytes: number;
}

export interface Fetched {
  readonly page: Page;
  readonly mayStore: boolean;
}

/** A response whose body has yet to be read. */
interface Answer {
  readonly response: Response;
  readonly body: BodyReader;
  /** The stored page, if this is a 304 about it. */
  readonly confirmed?: Page;
}

/** One response on the way to a page, or the page's own. */
interface Step {
  readonly fields: Fields;
  readonly ageMillis: number;
}

/** Gets one page from its server, through any redirects. */
export class PageFetcher {
  constructor(
    private readonly settings: FetcherSettings,
    private readonly clock: () => number,
    private readonly signal: AbortSignal,
  ) {}

  /** Undefined if the server says that there is no such page. */
  async fetch(key: string, stored: Page | undefined): Promise<Fetched | undefined> {
    const began = this.clock();
    const steps: Step[] = [];
    let [url, headers] = [new URL(key), this.settings.headers];
    while (steps.length <= MAX_REDIRECTS) {
      const answer = await this.#ask(url, headers, (stored?.url ?? key) === url.href ? stored : undefined);
      const { response, confirmed } = answer;
      steps.push({ fields: fieldsOf(response.headers, confirmed), ageMillis: ageMillisOf(response.headers) });
      const delayMillis = Math.max(0, this.clock() - began);
      if (confirmed !== undefined) return this.#result(confirmed, url, steps, delayMillis);
      const { status } = response;
      if (response.ok && (status !== 206 || headers.has('range'))) {
        return this.#result({ status, body: await answer.body.read(response) }, url, steps, delayMillis);
      }
      discard(response);
      if (status === 404 || status === 410) return undefined;
      const next = locationOf(response, url);
      if (next === undefined) throw new Error(`the server answered ${status}`);
      [url, headers] = [next, headersAfterRedirect(headers, url, next)];
    }
    throw new Error(`there are more than ${MAX_REDIRECTS} redirects`);
  }

  /** Asks whether `stored` still holds, if it has a validator, and otherwise for the page. */
  async #ask(url: URL, headers: Headers, stored: Page | undefined): Promise<Answer> {
    if (!stored?.etag && !stored?.lastModified) return this.#send(url, headers);
    const answer = await this.#send(url, withValidators(headers, stored));
    if (answer.response.status !== 304) return answer;
    discard(answer.response);
    return isConfirmedBy(stored, answer.response.headers) ? { ...answer, confirmed: stored } : this.#send(url, headers);
  }

  async #send(url: URL, headers: Headers): Promise<Answer> {
    const body = new BodyReader(this.settings.maxBodyBytes);
    const response = await fetch(url.href, { ...body.fetchOptions, headers, redirect: 'manual', signal: this.signal });
    return { response, body };
  }

  /** A page is as old as the oldest of its steps, and under the rules of each. */
  #result(
    { body, status = 200 }: Pick<Page, 'body' | 'status'>,
    url: URL,
    steps: Step[],
    delayMillis: number,
  ): Fetched {
    const { fields } = steps.at(-1)!;
    const oldest = Math.max(...steps.map(({ ageMillis }) => ageMillis));
    const left = Math.min(...steps.map((step) => revalidationAgeOf(step.fields, this.clock()) - step.ageMillis));
    const page = {
      ...fields,
      body,
      status,
      url: url.href,
      initialAgeMillis: oldest + delayMillis,
      revalidateAtMillis: left === Infinity ? null : oldest + left,
      variant: this.settings.variants.of(steps.flatMap((step) => tokensIn(step.fields.vary))),
    };
    return { page, mayStore: isCacheable(status, fields) && !steps.some((step) => forbidsStoring(step.fields)) };
  }
}

function withValidators(given: Headers, { etag, lastModified }: Page): Headers {
  const headers = new Headers(given);
  for (const [name, value] of Object.entries({ 'if-none-match': etag, 'if-modified-since': lastModified })) {
    if (value) headers.set(name, value);
    else headers.delete(name);
  }
  // `fetch` would add no-cache, to which servers such as Express never answer 304.
  if (!headers.has('cache-control')) headers.set('cache-control', 'max-age=0');
  return headers;
}

/** Frees the connection. What is wrong with a body that is not wanted does not matter. */
function discard({ body }: Response): void {
  body?.cancel().catch(() => {});
}
