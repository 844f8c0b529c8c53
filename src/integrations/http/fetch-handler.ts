import { checkFunction } from '../../core/arguments';
import type { UntypedCache } from '../any-cache';
import type { Fields } from './pages/fields';
import type { PageCacheOptions } from './pages/options';
import { type Answer, cacheStatus, CONDITIONS, isNotModified, OF_THE_BODY } from './pages/page';
import { bypassOf, Pages, type Renderer } from './pages/pages';
import type { Render } from './pages/render';
import type { Visit } from './pages/visit';

/**
 * Puts a shared HTTP cache in front of a `(Request) => Response` handler, such as Hono's `app.fetch`. Further arguments are
 * passed on.
 */
export function cacheFetchHandler<Rest extends unknown[]>(
  cache: UntypedCache,
  handler: (request: Request, ...rest: Rest) => Response | Promise<Response>,
  options: PageCacheOptions<Request, Response> = {},
): (request: Request, ...rest: Rest) => Promise<Response> {
  const pages = new Pages('cacheFetchHandler', cache, options);
  checkFunction('The handler', handler);
  return async (request, ...rest) => {
    const handle = async (asked: Request): Promise<Response> => handler(asked, ...rest);
    if (pages.standsBackFor(request)) return handle(request);
    const visit = visitOf(request);
    const key = pages.keyFor(request, visit);
    if (key !== undefined) {
      const renderer = new FetchRenderer(
        request,
        visit,
        (asked, render) => (pages.markAsUnderWay(asked, render), handle(asked)),
      );
      const answer = await Promise.race([pages.lookUp(key, request, visit, renderer), renderer.untilSettled]);
      if (answer !== undefined) return renderer.replaceWith(answer);
      if (renderer.response !== undefined) return renderer.response;
      request.signal.throwIfAborted();
    }
    const response = await handle(request);
    await pages.afterPassing(visit, response.status);
    return labelled(response, response.body, key === undefined ? bypassOf(visit) : 'fwd=miss');
  };
}

class FetchRenderer implements Renderer {
  /** The application's own, once it has been started. */
  response: Promise<Response> | undefined;
  #onSettled!: (nothing: undefined) => void;
  /** Resolves when that has turned out to be no failure, so that it need not wait for the cache. */
  readonly untilSettled = new Promise<undefined>((resolve) => (this.#onSettled = resolve));
  #client: 'waiting' | 'given its own' | 'given a copy' = 'waiting';

  constructor(
    private readonly request: Request,
    private readonly visit: Visit,
    private readonly handle: (request: Request, render: Render) => Promise<Response>,
  ) {}

  get isSettled(): boolean {
    return this.#client === 'given its own';
  }

  start(render: Render, outcome: string): void {
    const { signal } = this.request;
    // Some servers abort a request once it has been answered, which must not cut short a render that goes on behind a copy.
    const own = outcome === 'fwd=stale' ? new AbortController() : undefined;
    const onAbort = (): unknown => this.#client !== 'given a copy' && render.onClientLeft();
    if (own)
      signal.addEventListener('abort', () => this.#client !== 'given a copy' && own.abort(signal.reason), {
        once: true,
      });
    const stopListening = (): void => signal.removeEventListener('abort', onAbort);
    signal.addEventListener('abort', onAbort);
    render.outcome.then(stopListening, stopListening);
    if (signal.aborted && this.#client === 'waiting') return render.onClientLeft();
    this.response = this.handle(unconditional(this.request, own?.signal), render).then((response) =>
      this.#record(response, render, outcome),
    );
    this.response.catch((error) => render.onError(error));
  }

  /** The render goes on, for the cache alone. */
  replaceWith({ status, fields, body }: Answer): Response {
    this.#client = 'given a copy';
    this.response?.then((failed) => failed.body?.cancel()).catch(() => {});
    const headers = Object.entries(fields).flatMap(([name, field = []]) => [field].flat().map((text) => [name, text]));
    return new Response(body, { status, headers: headers as [string, string][] });
  }

  #giveItsOwn(): void {
    this.#client = 'given its own';
    this.#onSettled(undefined);
  }

  #record(response: Response, render: Render, outcome: string): Response {
    if (isSentAlready(response)) {
      render.giveUp();
      if (this.#client === 'waiting') this.#giveItsOwn();
      return response;
    }
    const fields = fieldsOf(response.headers);
    render.onHead(response.status, fields, fields);
    const isUnwanted = this.#client === 'given a copy';
    const isKnown = isNotModified(this.visit, response.status, fields);
    if (!isUnwanted && response.status < 500) this.#giveItsOwn();
    if (response.body === null) render.onEnd(response);
    if (!isUnwanted && !isKnown)
      return labelled(response, render.isRecording ? recorded(response, render) : response.body, outcome);
    if (response.body !== null) {
      const reader = response.body.getReader();
      drain(reader, response, render, () => {})
        .then(() => reader.cancel())
        .catch(() => {});
    }
    const notModified = labelled(new Response(null, { status: 304, headers: response.headers }), null, outcome);
    for (const name of OF_THE_BODY) notModified.headers.delete(name);
    return notModified;
  }
}

type Reader = ReadableStreamDefaultReader<Uint8Array>;

/** The body for the client. It is read as fast as it comes while it may be stored, so that a slow client holds up nobody else. */
function recorded(response: Response, render: Render): ReadableStream<Uint8Array> {
  const reader: Reader = response.body!.getReader();
  return new ReadableStream({
    start: (controller) => drain(reader, response, render, (chunk) => controller.enqueue(chunk)),
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (reason) => (render.onClientLeft(), reader.cancel(reason)),
  });
}

/** Reads for as long as the body may be stored. */
async function drain(
  reader: Reader,
  response: Response,
  render: Render,
  pass: (chunk: Uint8Array) => void,
): Promise<void> {
  try {
    while (render.isRecording) {
      const { done, value } = await reader.read();
      if (done) return render.onEnd(response);
      render.onChunk(value);
      pass(value);
    }
  } catch (error) {
    render.onError(error);
    throw error;
  }
}

/** Hono's stand-in for what a handler has written to Node's response itself. It looks like an empty page. */
function isSentAlready(response: Response): boolean {
  return response.headers.has('x-hono-already-sent');
}

function visitOf({ method, url, headers }: Request): Visit {
  const { protocol, host, pathname, search } = new URL(url);
  return { method, isSecure: protocol === 'https:', host, target: pathname + search, fields: fieldsOf(headers) };
}

function fieldsOf(headers: Headers): Fields {
  return Object.fromEntries(headers);
}

/** The cache needs the whole page, whatever this client has. */
function unconditional(request: Request, signal = request.signal): Request {
  if (signal === request.signal && !CONDITIONS.some((name) => request.headers.has(name))) return request;
  const headers = new Headers(request.headers);
  for (const name of CONDITIONS) headers.delete(name);
  return new Request(request.url, { method: request.method, headers, signal });
}

/** A copy, since a response's own headers may be frozen. One that switches protocols cannot be copied. */
function labelled(response: Response, body: ReadableStream<Uint8Array> | null, outcome: string): Response {
  const { status, statusText } = response;
  if (status < 200 || isSentAlready(response)) return response;
  const headers = new Headers(response.headers);
  headers.set('cache-status', cacheStatus(headers.get('cache-status') ?? undefined, outcome));
  return new Response(body, { status, statusText, headers });
}
