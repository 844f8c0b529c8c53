// Every JCache write has its key to itself from its first read to its last write. It takes the key's write lock, unless
// it can be done in one synchronous step and nobody holds that. Writes to the cache beneath take no lock, so a change
// that has had to wait is made only if the entry is still as it was read, and is otherwise decided again.
import { isPromiseLike, show } from '../../core/arguments';
import type { Element } from '../../core/element';
import { CacheException } from '../../core/errors';
import { idOf, printKey } from '../../core/keys';
import type { Binding } from './binding';
import { CacheWriterException, wrapped } from './errors';
import { Deliveries } from './listeners';

/** `touch` counts as a read. `fill` stores what a loader gave, so the writer is not told. */
export type Change =
  { readonly kind: 'leave' | 'touch' | 'remove' } | { readonly kind: 'put' | 'fill'; readonly value: unknown };

/** `value` is the stored one, or null. */
export type Decision = (value: unknown, signal: AbortSignal) => Change | Promise<Change>;

const MOST_ATTEMPTS = 100;
const NEVER_ABORTED = new AbortController().signal;

/** Runs `action` with the keys to itself, and then waits for the synchronous listeners. */
export async function inTurn<T>(
  binding: Binding,
  keys: readonly unknown[],
  mayWait: boolean,
  action: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { cache, listeners, operations } = binding;
  const deliveries = new Deliveries();
  const waits = mayWait || binding.isClustered || binding.configuration.isWriteThrough();
  const needsLocks = waits || keys.some((key) => operations.locks.holder(idOf(key)) !== undefined);
  // In one order, so that two bulk writes cannot wait for each other.
  const toLock = needsLocks
    ? keys.map((key) => [printKey(key), key] as const).sort(([a], [b]) => (a < b ? -1 : 1))
    : [];
  const lockFrom = (index: number, signal: AbortSignal): Promise<T> =>
    index === toLock.length
      ? listeners.during(keys, deliveries, () => action(signal))
      : // The first lock is the first to be taken away.
        cache.withWriteLock(toLock[index][1], (lock) => lockFrom(index + 1, index === 0 ? lock.signal : signal));
  const result = await lockFrom(0, NEVER_ABORTED);
  await deliveries.finish();
  return result;
}

/** A write or removal that does not depend on the entry. Resolves to whether it changed one. */
export function overwrite(binding: Binding, key: unknown, change: Change): Promise<boolean> {
  const start = binding.statistics.start();
  return inTurn(binding, [key], false, () =>
    apply(binding, key, change, start, binding.configuration.isWriteThrough()),
  );
}

/** Reads the entry, counts a hit or a miss, and makes the change that is decided on. Resolves to the value that was read. */
export async function update(binding: Binding, key: unknown, decide: Decision, mayWait = false): Promise<unknown> {
  const { cache, statistics } = binding;
  const start = statistics.start();
  binding.operations.refuseIfReplicated();
  return inTurn(binding, [key], mayWait, async (signal) => {
    for (let attempts = 0; attempts < MOST_ATTEMPTS; attempts++) {
      const reading = cache.isDisabled() ? null : cache.getQuiet(key);
      const old = isPromiseLike(reading) ? await reading : reading;
      const value = old?.value ?? null;
      if (attempts === 0) statistics.count(value === null ? 'miss' : 'hit', start);
      const deciding = decide(value, signal);
      const change = isPromiseLike(deciding) ? await deciding : deciding;
      signal.throwIfAborted();
      const tellsWriter = binding.configuration.isWriteThrough() && change.kind !== 'fill';
      if (tellsWriter || !(mayWait || binding.isClustered)) await apply(binding, key, change, start, tellsWriter);
      else if (!(await applyIfUnchanged(binding, key, old, change, start))) continue;
      return value;
    }
    throw new CacheException(
      `The entry of ${show(key)} was changed by others each of the ${MOST_ATTEMPTS} times that it was read.`,
    );
  });
}

/** For a caller whose turn it is. */
export async function apply(
  binding: Binding,
  key: unknown,
  change: Change,
  start: number,
  tellsWriter: boolean,
): Promise<boolean> {
  const { cache } = binding;
  if (change.kind === 'touch') await cache.get(key);
  if (change.kind === 'touch' || change.kind === 'leave') return false;
  // The cache beneath would take an expired entry that it has not noticed for one that is updated or removed.
  if (binding.isClustered ? change.kind === 'remove' : cache.has(key) === false) {
    const noticing = cache.getQuiet(key);
    if (isPromiseLike(noticing)) await noticing;
  }
  let isChanged = true;
  if (!('value' in change)) isChanged = await (tellsWriter ? told(cache.removeWithWriter(key)) : cache.remove(key));
  else await (tellsWriter ? told(cache.putWithWriter(key, change.value)) : cache.put(key, change.value));
  if (isChanged) await count(binding, key, change, start);
  return isChanged;
}

async function applyIfUnchanged(
  binding: Binding,
  key: unknown,
  old: Element | null,
  change: Change,
  start: number,
): Promise<boolean> {
  const { cache } = binding;
  if (change.kind === 'touch') await cache.get(key);
  let isDone: boolean;
  if ('value' in change) {
    isDone =
      old === null
        ? (await cache.putIfAbsent(key, change.value)) === null
        : await cache.replaceIf(key, old.value, change.value);
  } else if (change.kind === 'remove' && old !== null) isDone = await cache.removeElement(key, old.value);
  else return true;
  if (isDone) await count(binding, key, change, start);
  return isDone;
}

async function count(
  { cache, operations, statistics }: Binding,
  key: unknown,
  { kind }: Change,
  start: number,
): Promise<void> {
  if (!statistics.isEnabled || (kind !== 'put' && kind !== 'remove')) return;
  // An entry that expires as it is put was never in the cache.
  if (kind === 'remove' || operations.expiry === undefined || (await cache.has(key))) statistics.count(kind, start);
}

/** The cache's own errors, such as a Redis that is away, are not the writer's. */
function told<T>(writing: Promise<T>): Promise<T> {
  return writing.catch((error) => {
    throw error instanceof CacheException ? error : wrapped(CacheWriterException, error);
  });
}
