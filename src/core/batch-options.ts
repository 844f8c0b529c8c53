import { checkAmount, checkCount, checkOptions, show } from './arguments';
import { IllegalArgumentException } from './errors';

/** Which single misses go to a loader's `loadAll` together. */
export interface BatchOptions {
  /** The most keys in one call. Default: no limit. */
  maxSize?: number;
  /** How long the first miss waits for others. Default: 0, to the end of the turn of the event loop. */
  windowMillis?: number;
}

export function checkBatch(name: string, batch: unknown): void {
  if (typeof batch === 'boolean') return;
  if (typeof batch !== 'object' || batch === null || Array.isArray(batch))
    throw new IllegalArgumentException(`${name} must be true, false or { maxSize, windowMillis }; got ${show(batch)}.`);
  checkOptions(batch, ['maxSize', 'windowMillis']);
  const { maxSize, windowMillis } = batch as BatchOptions;
  if (maxSize !== undefined) checkCount('maxSize', maxSize);
  if (windowMillis !== undefined) checkAmount('windowMillis', windowMillis);
}
