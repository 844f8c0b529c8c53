import { isPromiseLike } from '../core/arguments';
import type { Log } from '../core/logger';

interface Handler {
  onException(cache: never, key: unknown, error: unknown): unknown;
}

/**
 * Where a cache's errors go: to its exception handler if it has one, and otherwise to the caller or the log.
 *
 * One operation may be made of others, as a load is of a read and a write. What the handler throws for the inner one is not
 * handed to it again for the outer one. To tell that from the same error object coming up anew, an operation notes `throws`
 * when it begins, and passes it as `since`.
 */
export class ErrorHandling {
  handler: Handler | null = null;
  /** From the start of a shutdown. A load that the shutdown ends has not failed. */
  isStopping = false;
  /** How often the handler has thrown. */
  throws = 0;
  /** For each error that it threw, the count of `throws` that this made. */
  readonly #thrown = new WeakMap<object, number>();
  #thrownPrimitive: [value: unknown, count: number] | undefined;

  /** `cache` gives what the handler is handed as its cache. */
  constructor(
    private readonly cache: () => object,
    private readonly log: () => Log,
  ) {}

  /** Returns if the handler has taken the error, and otherwise throws. Nobody can wait for it, so a rejection is logged. */
  handle(key: unknown, error: unknown, since = this.throws): void {
    const result = this.#ask(key, error, since);
    if (isPromiseLike(result)) this.log().guard('The exception handler', () => result);
  }

  /** The same for an operation that returns a promise, and so can pass a rejection on. */
  async handleAsync(key: unknown, error: unknown, since: number): Promise<void> {
    const result = this.#ask(key, error, since);
    if (isPromiseLike(result)) await result.then(undefined, (thrown) => this.#passOn(thrown));
  }

  /** For a failure that has no caller to be thrown at. */
  report(what: string, key: unknown, error: unknown, since = this.throws): void {
    const log = this.log();
    log.error(what, error);
    if (this.handler === null || this.#wasThrown(error, since)) return;
    log.guard('The exception handler', () => this.#ask(key, error, since));
  }

  reportLoadFailure(what: string, key: unknown, error: unknown, since?: number): void {
    if (!this.isStopping) this.report(what, key, error, since);
  }

  #ask(key: unknown, error: unknown, since: number): unknown {
    if (this.handler === null || this.#wasThrown(error, since)) throw error;
    try {
      return this.handler.onException(this.cache() as never, key, error);
    } catch (thrown) {
      return this.#passOn(thrown);
    }
  }

  #passOn(thrown: unknown): never {
    if (Object(thrown) === thrown) this.#thrown.set(thrown as object, ++this.throws);
    else this.#thrownPrimitive = [thrown, ++this.throws];
    throw thrown;
  }

  #wasThrown(error: unknown, since: number): boolean {
    const [value, count = 0] = this.#thrownPrimitive ?? [];
    return (this.#thrown.get(error as object) ?? (Object.is(value, error) ? count : 0)) > since;
  }
}
