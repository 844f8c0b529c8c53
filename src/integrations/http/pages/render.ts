import { messageOf } from '../../../core/errors';
import { type Fields, membersOf, namesIn } from './fields';
import { type Page, PAGE_FORMAT } from './page';
import { type Terms, termsOf } from './storability';
import { variantOf, type Visit } from './visit';

/** A page that may be kept. */
export interface Rendered {
  readonly page: Page;
  readonly seconds: number | undefined;
  readonly tags: readonly string[];
}

/** The application threw, answered with a 5xx or broke off; or its client left, which says nothing of the next one's chances. */
export class RenderFailure extends Error {
  constructor(
    message: string,
    readonly hasClientLeft = false,
    cause?: unknown,
  ) {
    super(message, cause === undefined ? undefined : { cause });
  }
}

/** They are about one connection, or are worked out for each answer. */
const NOT_KEPT = /^(?:connection|keep-alive|te|transfer-encoding|upgrade|proxy-.*|content-length|age)$/;

/** Collects one response while it goes to its client. Whatever is told after the outcome is known is ignored. */
export class Render {
  /** Null, as soon as it is known, for a response that cannot be kept. */
  readonly outcome: Promise<Rendered | null>;
  /** Whether the outcome is still open. */
  isRecording = true;
  /** Of the response, once it has one. */
  status: number | undefined;
  #head:
    { readonly fields: Fields; readonly vary: string[]; readonly terms: Terms; readonly length: number } | undefined;
  #chunks: Buffer[] = [];
  #bytes = 0;
  #resolve!: (rendered: Rendered | null) => void;
  #reject!: (failure: RenderFailure) => void;

  /** `askForTags` gives null if it has failed. */
  constructor(
    private readonly visit: Visit,
    private readonly maxBodyBytes: number,
    private readonly askForTags: (response: never) => readonly string[] | null,
  ) {
    this.outcome = new Promise((resolve, reject) => ([this.#resolve, this.#reject] = [resolve, reject]));
    this.outcome.catch(() => {});
  }

  /**
   * `fields` are the ones to keep with the body. Whether and how to keep it is judged by `sent`, which also has those of the layers
   * between the cache and the client.
   */
  onHead(status: number, fields: Fields, sent: Fields): void {
    this.status = status;
    if (status >= 500) return this.#fail(new RenderFailure(`The application answered with ${status}.`));
    const [terms, length] = [termsOf(status, sent), Number(fields['content-length'])];
    if (terms === undefined || length > this.maxBodyBytes) return this.giveUp();
    const vary = new Set(namesIn(sent.vary));
    // A layer that compresses on the way out does so for every answer. A body that is kept compressed is not for everybody.
    if (fields['content-encoding'] !== undefined) vary.add('accept-encoding');
    else if (!namesIn(fields.vary).includes('accept-encoding')) vary.delete('accept-encoding');
    this.#head = { fields, vary: [...vary].sort(), terms, length };
  }

  onChunk(chunk: Uint8Array | string, encoding?: BufferEncoding): void {
    if (!this.isRecording) return;
    this.#bytes += Buffer.byteLength(chunk, encoding);
    if (this.#bytes > this.maxBodyBytes) return this.giveUp();
    // A copy, since the application may fill its buffer again.
    this.#chunks.push(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : Buffer.from(chunk));
  }

  /** After the head. `response` is the framework's, for the user's `tags`. */
  onEnd(response: unknown): void {
    if (!this.isRecording) return;
    const { fields, vary, terms, length } = this.#head!;
    if (length >= 0 && length !== this.#bytes) return this.giveUp();
    const tags = this.askForTags(response as never);
    if (tags === null) return this.giveUp();
    const ofConnection = namesIn(fields.connection);
    const kept = Object.entries(fields).filter(([name]) => !NOT_KEPT.test(name) && !ofConnection.includes(name));
    const page: Page = {
      format: PAGE_FORMAT,
      status: this.status!,
      fields: { date: new Date().toUTCString(), ...Object.fromEntries(kept) },
      body: this.#body(),
      vary,
      variant: variantOf(this.visit, vary),
      age: terms.age,
      mayBeStale: terms.mayBeStale,
    };
    this.#resolve({ page, seconds: terms.seconds, tags: [...tags, ...membersOf(fields['cache-tag'])] });
    this.#stop();
  }

  onError(error: unknown): void {
    this.#fail(new RenderFailure(messageOf(error), false, error));
  }

  onClientLeft(): void {
    this.#fail(new RenderFailure('The connection was closed before the page was complete.', true));
  }

  giveUp(): void {
    this.#resolve(null);
    this.#stop();
  }

  #fail(failure: RenderFailure): void {
    this.#reject(failure);
    this.#stop();
  }

  #stop(): void {
    this.isRecording = false;
    this.#chunks = [];
  }

  /** Not from Node's pool, of which a small page would keep a whole slab alive. */
  #body(): Buffer {
    const body = Buffer.allocUnsafeSlow(this.#bytes);
    this.#chunks.reduce((at, chunk) => at + chunk.copy(body, at), 0);
    return body;
  }
}
