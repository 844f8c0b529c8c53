import type { ServerResponse } from 'node:http';
import { types } from 'node:util';
import { type Fields, membersOf, textOf } from '../pages/fields';
import { type Answer, isNotModified, OF_THE_BODY } from '../pages/page';
import type { Render } from '../pages/render';
import { forbidsSharing } from '../pages/storability';
import type { Visit } from '../pages/visit';
import { applyHead, clearStatusMessage, fieldsOf, label, send } from './messages';
import { prepareToKeepOpen } from './keep-open';
import { pretend, replaceHeaders, shadowHeaders } from './shadow';

type Method = (...args: unknown[]) => unknown;
type Methods = Record<'writeHead' | 'write' | 'end', Method>;

/**
 * What becomes of the application's output.
 * - `forwarded`: it goes to the client as it comes.
 * - `held`: it is a 5xx, and waits to hear whether a stale copy takes its place.
 * - `muted`: the client has the page already, and gets a 304.
 * - `detached`: the client has been answered, so it is for the cache alone.
 */
type Mode = 'forwarded' | 'held' | 'muted' | 'detached';

export interface RecordingParts {
  readonly visit: Visit;
  readonly render: Render;
  /** For `Cache-Status`. */
  readonly outcome: string;
  /** The fields that were set before the cache. They are set again for each request, so they are not kept. */
  readonly earlier: Fields;
  readonly onEnd: () => void;
}

/**
 * Listens in on a response, between the middleware before the cache and what comes after it.
 *
 * Middleware on either side may change the head at the last moment, by wrapping `writeHead`. So the head is read twice. What is kept
 * with the body is the head as it comes from the application's side, before any compression on the client's side. Whether it may be kept
 * is judged once it has really been written, with any cookie that a session has added.
 */
export class Recording {
  #mode: Mode = 'forwarded';
  readonly #real: Methods;
  readonly #keepOpen: () => () => void;
  /** `fields` are the ones to keep, of `all`. */
  #head: { readonly status: number; readonly fields: Fields; readonly all: Fields } | undefined;
  #isHeadWritten = false;
  #isEnded = false;
  /** While the head is only being fetched from the application's side. */
  #isProbing = false;
  /** While a real method runs, which under HTTP/2 calls the others. */
  #isForwarding = false;
  /** Once it is known that no copy will take the application's place. */
  #isReleased = false;
  #held: (() => unknown)[] = [];
  #stopHolding: (() => void) | undefined;
  /** Once a copy has answered: the fields that it went out with. */
  #fieldsOfCopy: (() => Fields) | undefined;

  constructor(
    private readonly response: ServerResponse,
    private readonly parts: RecordingParts,
  ) {
    this.#real = methodsOf(response);
    this.#keepOpen = prepareToKeepOpen(response);
    const destroy = response.destroy.bind(response);
    Object.assign(response, {
      destroy: (error?: Error) => {
        if (!this.#isEnded) this.#onDestroy(error);
        // The connection is the copy's, or already another request's.
        return this.#fieldsOfCopy === undefined ? destroy(error) : response;
      },
      writeHead: (...args: unknown[]) => (this.#writeHead(args), response),
      write: (...args: unknown[]) => this.#write(args),
      end: (...args: unknown[]) => (this.#end(args), response),
    });
    response.once('close', () => this.#mode !== 'detached' && parts.render.onClientLeft());
  }

  /** Whether the client has begun to get the application's response. */
  get isCommitted(): boolean {
    return this.#head !== undefined && this.#mode !== 'held';
  }

  /** Node tells of a closed connection a moment later, by when the application may have ended what it had. */
  get #isCutOff(): boolean {
    return this.#mode !== 'detached' && (this.response.destroyed || this.response.socket?.destroyed === true);
  }

  /** No copy takes the application's place. */
  release(): void {
    this.#isReleased = true;
    if (this.#mode !== 'held') return;
    this.#mode = 'forwarded';
    this.#stopHolding!();
    if (this.#held.length === 0) this.#writeHead([]);
    for (const call of this.#held.splice(0)) call();
  }

  /** Gives the client a stored page instead. */
  replaceWith(answer: Answer): void {
    const { response } = this;
    const [outermost, fields, { statusCode }] = [methodsOf(response), fieldsOf(response), response];
    this.#stopHolding?.();
    this.#held = [];
    replaceHeaders(response, this.parts.earlier);
    clearStatusMessage(response);
    Object.assign(response, this.#real);
    send(response, answer);
    Object.assign(response, outermost);
    this.detach(fields, statusCode);
  }

  /** Lets the application go on, in a response that has been sent, as it had begun. */
  detach(fields: Fields, status: number): void {
    const { response } = this;
    const getHeaders = response.getHeaders.bind(response);
    this.#mode = 'detached';
    this.#fieldsOfCopy = () => fieldsOf({ getHeaders });
    if (this.#head !== undefined) return;
    // A cookie that was set for this visitor may be in the page.
    if (response.hasHeader('set-cookie')) this.parts.render.giveUp();
    shadowHeaders(response, fields);
    response.statusCode = status;
    pretend(response, 'headersSent', () => this.#head !== undefined);
    pretend(response, 'writableEnded', () => this.#isEnded);
    const close = this.#keepOpen();
    // Not in the promise's callback, where a listener's error would be a rejection.
    const closeSoon = (): void => process.nextTick(close);
    this.parts.render.outcome.then(closeSoon, closeSoon);
  }

  #writeHead(args: unknown[]): void {
    const { response } = this;
    if (this.#isHeadWritten && this.#mode === 'forwarded') return void this.#real.writeHead.apply(response, args);
    if (this.#head === undefined) {
      applyHead(response, args);
      this.#takeHead();
    } else if (this.#mode === 'detached' && args[0] !== this.#head.status) this.#onSecondHead();
    if (this.#isProbing || this.#isHeadWritten || this.#mode === 'held' || this.#mode === 'detached') return;
    this.#isHeadWritten = true;
    this.#real.writeHead.call(response, response.statusCode);
    const { status, fields } = this.#head!;
    this.parts.render.onHead(status, fields, fieldsOf(response));
    this.#advance();
  }

  #takeHead(): void {
    const { response } = this;
    const { visit, render, outcome, earlier } = this.parts;
    const [status, all] = [response.statusCode, fieldsOf(response)];
    const isOwn = ([name, field]: [string, Fields[string]]): boolean =>
      OF_THE_PAGE.includes(name) || textOf(field) !== textOf(earlier[name]);
    const fields = Object.fromEntries(Object.entries(all).filter(isOwn));
    // An empty list stands for an earlier field that the application has removed.
    for (const name in earlier) if (!(name in all) && name !== 'content-length') fields[name] = [];
    this.#head = { status, fields, all };
    if (this.#mode === 'detached') return render.onHead(status, fields, withRulesOf(this.#fieldsOfCopy!(), all));
    label(response, outcome);
    if (status >= 500 && !this.#isReleased) {
      this.#hold();
      render.onHead(status, fields, all);
    } else if (isNotModified(visit, status, all)) {
      this.#mode = 'muted';
      for (const name of OF_THE_BODY) response.removeHeader(name);
      response.statusCode = 304;
      clearStatusMessage(response);
    }
  }

  /** To the application the head has been sent. Whatever it does to it from now on, as by answering twice, is undone. */
  #hold(): void {
    const { response } = this;
    const [fields, { statusCode }] = [fieldsOf(response), response];
    const pretences = [
      pretend(response, 'headersSent', () => true),
      pretend(response, 'writableEnded', () => this.#isEnded),
    ];
    this.#mode = 'held';
    this.#stopHolding = () => {
      for (const stop of pretences) stop();
      if (!isSame(fields, fieldsOf(response))) replaceHeaders(response, fields);
      response.statusCode = statusCode;
    };
  }

  #onDestroy(error: Error | undefined): void {
    if (this.#isCutOff) this.parts.render.onClientLeft();
    else this.parts.render.onError(error ?? new Error('The application destroyed its response.'));
  }

  /** What follows is an error page, or another answer, at the end of half a page. */
  #onSecondHead(): void {
    this.parts.render.onError(new Error('The application changed the head of a response that it had begun.'));
  }

  #write(args: unknown[]): unknown {
    if (this.#isForwarding) return this.#real.write.apply(this.response, args);
    if (this.#isEnded && this.#mode === 'held') return false;
    this.#record(args);
    const mayGoOn = this.#pass('write', args);
    this.#advance();
    // A slow client must not hold up those who wait for the page. What piles up is within `maxBodyBytes`.
    return this.parts.render.isRecording || mayGoOn;
  }

  #end(args: unknown[]): void {
    if (this.#isEnded && this.#mode === 'held') return;
    // `end` takes these for no chunk at all.
    this.#record(!args[0] || typeof args[0] === 'function' ? [''] : args);
    this.#checkEnd();
    this.#isEnded = true;
    this.#pass('end', args);
    this.#advance();
  }

  #record([chunk, encoding]: unknown[]): void {
    if (this.#head === undefined) {
      this.#isProbing = true;
      try {
        this.response.writeHead(this.response.statusCode);
      } finally {
        this.#isProbing = false;
      }
    }
    if (this.#isEnded) return;
    const { render } = this.parts;
    if (typeof chunk === 'string' || types.isUint8Array(chunk))
      render.onChunk(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : undefined);
    else render.onError(new TypeError('The application wrote what is neither text nor bytes.'));
  }

  /** An application also calls `end` to clean up after a failure. */
  #checkEnd(): void {
    const [{ response }, { status, all }] = [this, this.#head!];
    if (!this.parts.render.isRecording) return;
    if (this.#isCutOff) return this.parts.render.onClientLeft();
    const hasOtherStatus = response.statusCode !== (this.#mode === 'muted' ? 304 : status);
    if (hasOtherStatus || (this.#mode === 'detached' && !isSame(all, fieldsOf(response)))) this.#onSecondHead();
  }

  /** Returns what `write` does. */
  #pass(name: 'write' | 'end', args: unknown[]): unknown {
    if (this.#mode === 'forwarded') return this.#forward(name, args);
    if (this.#mode === 'held') return this.#held.push(() => this.#forward(name, args)) > 0;
    if (this.#mode === 'muted') this.#writeHead([]);
    const callback = args.at(-1);
    if (typeof callback === 'function') process.nextTick(callback);
    return true;
  }

  #forward(name: 'write' | 'end', args: unknown[]): unknown {
    this.#isForwarding = true;
    try {
      return this.#real[name].apply(this.response, args);
    } finally {
      this.#isForwarding = false;
    }
  }

  /** Middleware before the cache may write the head only after the application has ended. */
  #advance(): void {
    const { render, onEnd } = this.parts;
    if (this.#isEnded && render.isRecording && render.status !== undefined) onEnd();
    if (this.#mode !== 'muted' || !this.#isHeadWritten || render.isRecording) return;
    // Nobody wants the rest, and an application that streams will stop.
    this.#mode = 'detached';
    this.#forward('end', []);
  }
}

/** They say what the body is and how it is kept, wherever they were set. */
const OF_THE_PAGE = ['content-type', 'content-encoding', 'cache-tag', 'vary'];

/** Earlier middleware may say at the last moment whom a page is for. Behind a copy, it has said so only to the copy. */
function withRulesOf(copy: Fields, fields: Fields): Fields {
  const vary = [...membersOf(copy.vary), ...membersOf(fields.vary)];
  return { ...fields, vary, ...(forbidsSharing(copy) && { 'cache-control': 'private' }) };
}

function isSame(some: Fields, others: Fields): boolean {
  return JSON.stringify(some) === JSON.stringify(others);
}

function methodsOf(response: ServerResponse): Methods {
  const { writeHead, write, end } = response as unknown as Methods;
  return { writeHead, write, end };
}
