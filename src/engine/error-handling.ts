import type { Log } from '../core/logger';

interface Handler {
  onException(cache: never, key: unknown, error: unknown): unknown;
}

/** Where a cache's errors go: to its exception handler if it has one, and otherwise to the caller or the log. */
export class ErrorHandling {
  handler: Handler | null = null;
  /** From the start of a shutdown. A load that the shutdown ends has not failed. */
  isStopping = false;

  /** `cache` gives what the handler is handed as its cache. */
  constructor(
    private readonly cache: () => object,
    private readonly log: () => Log,
  ) {}

  /** Returns if the handler has taken the error, and otherwise throws. */
  handle(key: unknown, error: unknown): void {
    if (this.handler === null) throw error;
    this.handler.onException(this.cache() as never, key, error);
  }

  /** For a failure that has no caller to be thrown at. */
  report(what: string, key: unknown, error: unknown): void {
    const log = this.log();
    log.error(what, error);
    log.guard('The exception handler', () => this.handler?.onException(this.cache() as never, key, error));
  }

  reportLoadFailure(what: string, key: unknown, error: unknown): void {
    if (!this.isStopping) this.report(what, key, error);
  }
}
