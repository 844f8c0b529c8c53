// Every JCache write has its key to itself from its first read to its last write. It takes the key's write lock, unless
// it can be done in one synchronous step and nobody holds that.
import { printKey } from '../../core/keys';
import type { Binding } from './binding';
import { Deliveries } from './deliveries';

const NEVER_ABORTED = new AbortController().signal;

/** Runs `action` with the keys to itself, and then waits for the synchronous listeners. */
export async function withKeyLock<T>(
  binding: Binding,
  keys: readonly unknown[],
  mayWait: boolean,
  action: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { cache, listeners, hooks } = binding;
  const deliveries = new Deliveries();
  const waits = mayWait || binding.isClustered || binding.configuration.isWriteThrough();
  const needsLocks = waits || keys.some((key) => hooks.updating.isLocked(key));
  // In one order, so that two bulk writes cannot wait for each other.
  const toLock = needsLocks
    ? keys.map((key) => [printKey(key), key] as const).sort(([a], [b]) => (a < b ? -1 : 1))
    : [];
  let running: Promise<T> | undefined;
  const lockFrom = (index: number, signal: AbortSignal): Promise<T> =>
    index === toLock.length
      ? (running = listeners.during(keys, deliveries, () => action(signal)))
      : // The first lock is the first to be taken away.
        cache.withWriteLock(toLock[index][1], (lock) => lockFrom(index + 1, index === 0 ? lock.signal : signal));
  const result = await lockFrom(0, NEVER_ABORTED).catch((error) => {
    // A shutdown lets writes finish, and then takes all locks away. Such a write has not failed.
    if (hooks.monitor.isStopping() && running !== undefined) return running;
    throw error;
  });
  await deliveries.finish();
  return result;
}
