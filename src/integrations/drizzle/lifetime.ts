import { checkAmount, checkBoolean, checkOptions } from '../../core/arguments';
import type { Log } from '../../core/logger';

/** How long a result is kept: the `config` of `$withCache()`, which Drizzle calls `CacheConfig`. */
export interface DrizzleCacheConfig {
  /** The result expires after so many seconds. */
  ex?: number;
  /** The result expires after so many milliseconds. */
  px?: number;
  /** The result expires at this moment, in epoch seconds. */
  exat?: number;
  /** The result expires at this moment, in epoch milliseconds. */
  pxat?: number;
  /** A result that replaces a live one keeps that one's deadline. */
  keepTtl?: boolean;
  /** For Redis hashes. It has no effect here. */
  hexOptions?: string;
}

/** The earliest moment that the config names, in epoch milliseconds. Undefined leaves the lifetime to the cache. */
export function deadlineOf(config: DrizzleCacheConfig, now: number, log: Log): number | undefined {
  checkOptions(config, ['ex', 'px', 'exat', 'pxat', 'keepTtl', 'hexOptions']);
  if (config.keepTtl !== undefined) checkBoolean('keepTtl', config.keepTtl);
  if (config.hexOptions !== undefined) {
    log.warnOnce('hexOptions', "Drizzle's hexOptions has no effect, since each result has a lifetime of its own.");
  }
  const amount = (name: 'ex' | 'px' | 'exat' | 'pxat'): number =>
    config[name] === undefined ? Infinity : checkAmount(name, config[name]);
  const deadline = Math.min(now + amount('ex') * 1000, now + amount('px'), amount('exat') * 1000, amount('pxat'));
  return deadline === Infinity ? undefined : deadline;
}
