import { brand } from './copies';

/** The base of every error that the library raises. `name` is Ehcache's name for it, and `code` is stable. */
export class CacheException extends Error {
  /** The name of the error's class, which a minifier does not change. */
  override readonly name: string = 'CacheException';
  /** Identifies the kind of error, for programs to test. Each class has its own, which begins with `ERR_EHCACHE`. */
  readonly code: string = 'ERR_EHCACHE';
}

/** One thing wrong with a configuration. */
export interface ConfigurationFault {
  /** The cause and, where there is one, the remedy. */
  readonly message: string;
  /** The path of the configuration file, if the fault is in a file. */
  readonly file?: string;
  /** The line that the fault is on, counted from 1, if that is known. */
  readonly line?: number;
  /** The name of the cache that the fault is in. */
  readonly cache?: string;
}

/** `file:line: cache "name": cause`, less the parts that the fault lacks. */
export function describeFault({ file, line, cache, message }: ConfigurationFault): string {
  const place = line === undefined ? file : file === undefined ? `line ${line}` : `${file}:${line}`;
  return [place, cache === undefined ? undefined : `cache "${cache}"`, message].filter(Boolean).join(': ');
}

const MAX_FAULTS_SHOWN = 200;

/** A configuration was refused. `faults` has everything found wrong; `file` and `line` are those of the first. */
export class InvalidConfigurationException extends CacheException {
  override readonly name: string = 'InvalidConfigurationException';
  override readonly code: string = 'ERR_EHCACHE_INVALID_CONFIGURATION';
  /** Everything that was found wrong, even where the message lists only a part. */
  readonly faults: readonly ConfigurationFault[];
  /** The path of the file that has the first fault, if that is in a file. */
  readonly file: string | undefined;
  /** The line of the first fault, if that is known. */
  readonly line: number | undefined;

  /** Makes an error whose message lists the faults. A string stands for one fault with that message. */
  constructor(faults: string | readonly ConfigurationFault[], options?: { cause?: unknown }) {
    const all = typeof faults === 'string' ? [{ message: faults }] : faults;
    const lines = all.slice(0, MAX_FAULTS_SHOWN).map(describeFault);
    if (all.length > lines.length) lines.push(`and ${all.length - lines.length} more, in this error's "faults"`);
    super(all.length === 1 ? lines[0] : [`${all.length} faults in the configuration:`, ...lines].join('\n  '), options);
    this.faults = all;
    this.file = all[0]?.file;
    this.line = all[0]?.line;
  }
}

/** A cache of that name exists already. */
export class ObjectExistsException extends CacheException {
  override readonly name: string = 'ObjectExistsException';
  override readonly code: string = 'ERR_EHCACHE_OBJECT_EXISTS';
}

/** A key stayed held by someone else for longer than the caller would wait. */
export class LockTimeoutException extends CacheException {
  override readonly name: string = 'LockTimeoutException';
  override readonly code: string = 'ERR_EHCACHE_LOCK_TIMEOUT';
}

/** A loader did not settle in time. */
export class LoaderTimeoutException extends CacheException {
  override readonly name: string = 'LoaderTimeoutException';
  override readonly code: string = 'ERR_EHCACHE_LOADER_TIMEOUT';
}

/** Redis did not answer in time. A write that ends so may or may not have been carried out. */
export class NonStopCacheException extends CacheException {
  override readonly name: string = 'NonStopCacheException';
  override readonly code: string = 'ERR_EHCACHE_NONSTOP';
}

/** A transaction was used wrongly, or was rolled back. */
export class TransactionException extends CacheException {
  override readonly name: string = 'TransactionException';
  override readonly code: string = 'ERR_EHCACHE_TRANSACTION';
}

/** Another commit has changed, or is changing, a key that was needed. Nothing was changed. */
export class TransactionConflictException extends TransactionException {
  override readonly name: string = 'TransactionConflictException';
  override readonly code: string = 'ERR_EHCACHE_TRANSACTION_CONFLICT';
}

/** A transaction ran out of time, and was rolled back. */
export class TransactionTimeoutException extends TransactionException {
  override readonly name: string = 'TransactionTimeoutException';
  override readonly code: string = 'ERR_EHCACHE_TRANSACTION_TIMEOUT';
}

/** A query cannot be run, or a result lacks what it is asked for. */
export class SearchException extends CacheException {
  override readonly name: string = 'SearchException';
  override readonly code: string = 'ERR_EHCACHE_SEARCH';
}

/** A key, value, option or setting is not acceptable. Nothing was changed. */
export class IllegalArgumentException extends CacheException {
  override readonly name: string = 'IllegalArgumentException';
  override readonly code: string = 'ERR_EHCACHE_ILLEGAL_ARGUMENT';
}

/** The cache or manager has not started, or has been shut down. */
export class IllegalStateException extends CacheException {
  override readonly name: string = 'IllegalStateException';
  override readonly code: string = 'ERR_EHCACHE_ILLEGAL_STATE';
}

brand({
  CacheException,
  InvalidConfigurationException,
  ObjectExistsException,
  LockTimeoutException,
  LoaderTimeoutException,
  NonStopCacheException,
  TransactionException,
  TransactionConflictException,
  TransactionTimeoutException,
  SearchException,
  IllegalArgumentException,
  IllegalStateException,
});

/** The message of whatever was thrown, in whichever realm. */
export function messageOf(error: unknown): string {
  const message = (error as Partial<Error> | null | undefined)?.message;
  return typeof message === 'string' ? message : typeof error === 'string' ? error : 'an unknown error';
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | null | undefined)?.code;
}

/** For an error from `require`. In an ES module, ncc leaves a call of a `require` that does not exist for what it did not find. */
export function isMissingModule(error: unknown): boolean {
  return codeOf(error) === 'MODULE_NOT_FOUND' || messageOf(error).startsWith('require is not defined');
}

/** Whether a walk ran out of stack, in whichever realm. */
export function isStackOverflow(error: unknown): boolean {
  return messageOf(error) === 'Maximum call stack size exceeded';
}
