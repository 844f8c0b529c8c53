import type { IncomingMessage, ServerResponse } from 'node:http';
import { isPromiseLike } from '../../../core/arguments';
import type { Fields } from '../pages/fields';
import { type Answer, CONDITIONS } from '../pages/page';
import { bypassOf, type Pages, type Renderer } from '../pages/pages';
import type { Render } from '../pages/render';
import { forbidsSharing } from '../pages/storability';
import { isUnsafe, type Visit } from '../pages/visit';
import { fieldsOf, label, send, visitOf } from './messages';
import { Recording } from './recording';

/** One request under `node:http`: as the framework has it, for the user's options, and as Node has. */
export interface Exchange<Req, Res> {
  readonly request: Req;
  readonly response: Res;
  readonly raw: { readonly request: IncomingMessage; readonly response: ServerResponse };
  readonly next: (error?: unknown) => unknown;
}

export function serve<Req, Res>(pages: Pages<Req, Res>, exchange: Exchange<Req, Res>): void {
  const { request, raw, next } = exchange;
  if (pages.standsBackFor(raw.request) || raw.response.headersSent) return void next();
  const [visit, earlier] = [visitOf(raw.request), fieldsOf(raw.response)];
  let key: string | undefined;
  try {
    key = earlier['cache-control'] && forbidsSharing(earlier) ? undefined : pages.keyFor(request, visit);
  } catch (error) {
    return void next(error);
  }
  if (key !== undefined) {
    const renderer = new NodeRenderer(exchange, visit, earlier, pages);
    return void pages.lookUp(key, request, visit, renderer).then((answer) => renderer.finish(answer));
  }
  label(raw.response, bypassOf(visit));
  if (isUnsafe(visit)) onStatus(raw.response, (status) => void pages.afterPassing(visit, status));
  next();
}

class NodeRenderer implements Renderer {
  #recording: Recording | undefined;
  #hasStarted = false;
  #isAnswered = false;

  /** `pages` hears what the application throws. It is run later than the call of the middleware, so nobody else can. */
  constructor(
    private readonly exchange: Exchange<unknown, unknown>,
    private readonly visit: Visit,
    private readonly earlier: Fields,
    private readonly pages: Pick<Pages<never, never>, 'report' | 'markAsUnderWay'>,
  ) {}

  get isSettled(): boolean {
    return this.#recording?.isCommitted === true || this.#isGone;
  }

  start(render: Render, outcome: string): void {
    const { visit, earlier } = this;
    const { request, response } = this.exchange.raw;
    // A request that waited for another process may have gone on to render its own page meanwhile.
    if (this.#hasStarted || (this.#isGone && !this.#isAnswered)) return render.onClientLeft();
    const session = sessionOf(request);
    // Once the client has been answered, a session can no longer show by its cookie that the page has used it.
    const onEnd = (): void =>
      this.#isAnswered && sessionOf(request) !== session ? render.giveUp() : render.onEnd(this.exchange.response);
    this.#recording = new Recording(response, { visit, render, outcome, earlier, onEnd });
    if (this.#isAnswered) this.#recording.detach(earlier, 200);
    // The cache needs the whole page, whatever this client has.
    for (const name of CONDITIONS) delete request.headers[name];
    this.pages.markAsUnderWay(request, render);
    this.#run();
  }

  finish(answer: Answer | undefined): void {
    const [recording, { response }] = [this.#recording, this.exchange.raw];
    try {
      if (answer !== undefined && !this.isSettled) {
        this.#isAnswered = true;
        if (recording === undefined) send(response, answer);
        else recording.replaceWith(answer);
      } else if (recording !== undefined) recording.release();
      else if (!this.#isGone) {
        label(response, 'fwd=miss');
        this.#run();
      }
    } catch (error) {
      this.pages.report(error);
      response.destroy();
    }
  }

  /** Whether the client has left, or other middleware has answered it, as one for time-outs does. */
  get #isGone(): boolean {
    const { request, response } = this.exchange.raw;
    const hasLeft = response.destroyed || request.socket?.destroyed === true;
    return hasLeft || (this.#recording === undefined && response.headersSent);
  }

  #run(): void {
    const { response } = this.exchange.raw;
    const fail = (error: unknown): void => {
      this.pages.report(error);
      if (response.headersSent) return void (response.writableEnded || response.destroy());
      for (const name of response.getHeaderNames()) if (name.startsWith('content-')) response.removeHeader(name);
      response.writeHead(500).end();
    };
    this.#hasStarted = true;
    try {
      const result = this.exchange.next();
      if (isPromiseLike(result)) result.then(undefined, fail);
    } catch (error) {
      fail(error);
    }
  }
}

function sessionOf(request: IncomingMessage & { session?: unknown }): unknown {
  try {
    return JSON.stringify(request.session, (name, value: unknown) => (name === 'cookie' ? undefined : value));
  } catch {
    return Symbol('unknown');
  }
}

/** Calls back once, before the client can hear of the status. */
function onStatus(response: ServerResponse, callback: (status: number) => void): void {
  const writeHead = response.writeHead.bind(response) as (...args: unknown[]) => ServerResponse;
  const end = response.end.bind(response) as (...args: unknown[]) => ServerResponse;
  let isTold = false;
  const tell = (status: number): void => {
    if (!isTold) callback(status);
    isTold = true;
  };
  response.writeHead = (status: number, ...rest: unknown[]) => (tell(status), writeHead(status, ...rest));
  // Node writes no head for a client that has left.
  response.end = (...args: unknown[]) => (tell(response.statusCode), end(...args));
}
