import { isPromiseLike } from './arguments';
import { messageOf } from './errors';

/** Where the library writes its log. A pino logger fits. */
export interface Logger {
  /** Logs a routine event, such as a reloaded configuration. Without this method those are not logged. */
  info?(details: object, message: string): void;
  /** Logs something that you should look at, such as a setting that has no effect. */
  warn(details: object, message: string): void;
  /** Logs a failure that no caller can be told of, such as that of a listener. */
  error(details: object, message: string): void;
}

let standardError: Logger | undefined;

/** pino takes about 30 ms to load, so a process with nothing to report never loads it. */
function defaultLogger(): Logger {
  if (standardError === undefined) {
    const pino = require('pino') as typeof import('pino');
    standardError = pino({ name: 'ehcache-ts', level: 'warn' }, process.stderr);
  }
  return standardError;
}

/** Reports for one manager or one cache. It never throws, since it is called in the middle of operations. */
export class Log {
  readonly #topics = new Set<string>();

  constructor(
    private readonly logger: Logger | undefined,
    private readonly cache?: string,
  ) {}

  forCache(name: string): Log {
    return new Log(this.logger, name);
  }

  /** The default logger does not show these. */
  info(message: string, details?: object): void {
    if (this.logger?.info !== undefined) this.#write('info', message, details);
  }

  warn(message: string, details?: object): void {
    this.#write('warn', message, details);
  }

  /** Warns only the first time for each topic. */
  warnOnce(topic: string, message: string, details?: object): void {
    if (this.#topics.has(topic)) return;
    this.#topics.add(topic);
    this.warn(message, details);
  }

  error(what: string, error: unknown): void {
    this.#write('error', `${what} failed: ${messageOf(error)}`, { err: error });
  }

  /** Runs a user's callback, and logs its exception or rejection instead of passing it on. */
  guard(what: string, callback: () => unknown): void {
    void this.attempt(what, callback);
  }

  /** The same. If the callback returns a promise, so does this: one that resolves when that has settled. */
  attempt(what: string, callback: () => unknown): PromiseLike<unknown> | undefined {
    try {
      const result = callback();
      if (isPromiseLike(result)) return result.then(undefined, (error) => this.error(what, error));
    } catch (error) {
      this.error(what, error);
    }
    return undefined;
  }

  #write(level: keyof Logger, message: string, details?: object): void {
    const { cache } = this;
    try {
      const logger = this.logger ?? defaultLogger();
      if (typeof logger[level] !== 'function') level = 'warn';
      if (cache === undefined) logger[level]!({ ...details }, message);
      else logger[level]!({ cache, ...details }, `cache "${cache}": ${message}`);
    } catch {
      // A logger that fails leaves nowhere to say so.
    }
  }
}
