// `fetch` unpacks a compressed body leniently: one that is cut short gives its beginning, and no error. It has no option for
// that, nor for the bytes as they came. So they are copied on their way from the process's dispatcher, which stays in charge
// of connections and proxies.

/** The part of undici's interfaces that is used. Its handlers have `onData` up to version 7, and then `onResponseData`. */
interface Dispatcher {
  dispatch(options: object, handler: Handler): boolean;
}
interface Handler {
  onData?(chunk: Uint8Array): boolean;
  onResponseData?(controller: unknown, chunk: Uint8Array): void;
}

function globalDispatcher(version: 1 | 2): Dispatcher | undefined {
  return (globalThis as Record<symbol, Dispatcher | undefined>)[Symbol.for(`undici.globalDispatcher.${version}`)];
}

/** The body of one response, before any content coding is undone. */
export class EncodedBody {
  #chunks: Uint8Array[] = [];
  #length = 0;

  constructor(private readonly maxBytes: number) {}

  /** For `fetch`. It has no dispatcher where the process's is out of reach, as in a test runner's sandbox. */
  get options(): RequestInit {
    if (globalDispatcher(1) === undefined) return {};
    const dispatcher: Dispatcher = { dispatch: (options, handler) => this.#dispatch(options, handler) };
    return { dispatcher: dispatcher as RequestInit['dispatcher'] };
  }

  get isTooLarge(): boolean {
    return this.#length > this.maxBytes;
  }

  /** Undefined if none were seen, as when `fetch` has been replaced. */
  bytes(): Buffer | undefined {
    return this.#length === 0 ? undefined : Buffer.concat(this.#chunks);
  }

  #dispatch(options: object, handler: Handler): boolean {
    [this.#chunks, this.#length] = [[], 0];
    const [onData, onResponseData] = [handler.onData?.bind(handler), handler.onResponseData?.bind(handler)];
    if (onResponseData !== undefined) {
      handler.onResponseData = (controller, chunk) => (this.#add(chunk), onResponseData(controller, chunk));
    } else if (onData !== undefined) handler.onData = (chunk) => (this.#add(chunk), onData(chunk));
    return ((onResponseData && globalDispatcher(2)) ?? globalDispatcher(1)!).dispatch(options, handler);
  }

  #add(chunk: Uint8Array): void {
    this.#length += chunk.length;
    if (!this.isTooLarge) this.#chunks.push(chunk);
  }
}
