// Writes to the cache beneath take no lock. So a change that has had to wait is made only if the entry is still the one that
// was read, and is otherwise decided again.
import type { ObservedEntry } from '../../cache/hooks';
import { isPromiseLike, show } from '../../core/arguments';
import { unlessAborted } from '../../core/deadline';
import type { Element } from '../../core/element';
import { CacheException } from '../../core/errors';
import type { CacheWriter } from '../../core/plug-ins';
import type { Binding } from './binding';
import { CacheWriterException, wrapped } from './errors';
import { withKeyLock } from './key-lock';

/** `touch` counts as a read. `fill` stores what a loader gave, so the writer is not told. */
export type Change =
  { readonly kind: 'leave' | 'touch' | 'remove' } | { readonly kind: 'put' | 'fill'; readonly value: unknown };

/** `value` is the stored one, or null. */
export type Decision = (value: unknown, signal: AbortSignal) => Change | Promise<Change>;

const MAX_ATTEMPTS = 100;

/** A write or removal that does not depend on the entry. Resolves to whether it changed one. */
export function overwrite(binding: Binding, key: unknown, change: Change): Promise<boolean> {
  const start = binding.statistics.start();
  return withKeyLock(binding, [key], false, () => apply(binding, key, change, start));
}

/** Reads the entry, counts a hit or a miss, and makes the change that is decided on. Resolves to the value that was read. */
export async function update(binding: Binding, key: unknown, decide: Decision, mayWait = false): Promise<unknown> {
  const { cache, hooks, isClustered, statistics } = binding;
  const start = statistics.start();
  hooks.updating.checkIsAtomic();
  return withKeyLock(binding, [key], mayWait, async (signal) => {
    for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
      const shared = !isClustered || cache.isDisabled() ? undefined : await hooks.updating.observe(key);
      const old = shared ? shared.element : cache.isDisabled() ? null : (cache.getQuiet(key) as Element | null);
      const value = old?.value ?? null;
      if (attempts === 0) statistics.count(value === null ? 'miss' : 'hit', start);
      // Redis knows an entry by its version, but cannot tell that an absent one was removed while it was being loaded.
      const isWatched = mayWait && (shared === undefined || (old === null && binding.configuration.isReadThrough()));
      const watch = isWatched ? hooks.loading.watch(key) : undefined;
      let change: Change | Promise<Change>;
      try {
        change = decide(value, signal);
        if (isPromiseLike(change)) change = await unlessAborted(change, signal);
      } finally {
        watch?.stop();
      }
      signal.throwIfAborted();
      const isWrite = change.kind !== 'leave' && change.kind !== 'touch';
      if (isWrite && (watch?.isChanged || (mayWait && !shared && old !== null && !cache.has(key)))) continue;
      // Had the entry been alive, it might have been changed.
      const dropping = isWrite || old !== null ? undefined : hooks.loading.dropStale(key);
      if (isPromiseLike(dropping)) await dropping;
      if (!isWrite || shared === undefined) await apply(binding, key, change, start);
      else if (!(await applyIfCurrent(binding, key, shared, change, start))) continue;
      return value;
    }
    throw new CacheException(
      `The entry of ${show(key)} was changed by others each of the ${MAX_ATTEMPTS} times that it was read.`,
    );
  });
}

/** For a caller who has the key to itself. `writer` stands in for the cache's own. */
export async function apply(
  binding: Binding,
  key: unknown,
  change: Change,
  start: number,
  writer?: CacheWriter,
): Promise<boolean> {
  const { cache, configuration, hooks } = binding;
  if (change.kind === 'touch') await cache.get(key);
  if (change.kind === 'touch' || change.kind === 'leave') return false;
  if (change.kind === 'fill' && hooks.loading.isWritingThrough(key)) return false;
  // The cache beneath would take an expired entry that it has not noticed for one that is updated or removed.
  if (binding.isClustered ? change.kind === 'remove' : cache.has(key) === false) {
    const noticing = cache.getQuiet(key);
    if (isPromiseLike(noticing)) await noticing;
  }
  // A disabled cache takes no entry, and must not serve the old one once it is enabled again.
  if (change.kind === 'put' && cache.isDisabled() && !tellsWriter(binding, change)) return cache.remove(key);
  const withWriter = (): Promise<unknown> =>
    'value' in change ? cache.putWithWriter(key, change.value) : cache.removeWithWriter(key);
  const outcome = tellsWriter(binding, change)
    ? withWriterErrors(hooks.updating.withWriter({ writer, copiesValue: configuration.isStoreByValue() }, withWriter))
    : 'value' in change
      ? cache.put(key, change.value)
      : cache.remove(key);
  const isChanged = (await outcome) !== false;
  if (isChanged) await count(binding, key, change, start);
  return isChanged;
}

/** Resolves to false if the entry in Redis is no longer the one that was observed. */
async function applyIfCurrent(
  binding: Binding,
  key: unknown,
  entry: ObservedEntry,
  change: Change,
  start: number,
): Promise<boolean> {
  if (tellsWriter(binding, change)) {
    if (!(await entry.isCurrent())) return false;
    await apply(binding, key, change, start);
  } else {
    if (!(await ('value' in change ? entry.write(change.value) : entry.remove()))) return false;
    if ('value' in change || entry.element !== null) await count(binding, key, change, start);
  }
  return true;
}

function tellsWriter({ configuration }: Binding, { kind }: Change): boolean {
  return configuration.isWriteThrough() && kind !== 'fill';
}

async function count(
  { cache, hooks, statistics }: Binding,
  key: unknown,
  { kind }: Change,
  start: number,
): Promise<void> {
  if (!statistics.isEnabled || (kind !== 'put' && kind !== 'remove')) return;
  // An entry that expires as it is put was never in the cache.
  const mayBeOver =
    kind === 'put' && cache.getCacheConfiguration().getExpiryPolicy() !== null && !hooks.monitor.isStopping();
  if (!mayBeOver || (await cache.has(key))) statistics.count(kind, start);
}

/** The cache's own errors, such as a Redis that is away, are not the writer's. */
function withWriterErrors<T>(writing: Promise<T>): Promise<T> {
  return writing.catch((error) => {
    throw error instanceof CacheException ? error : wrapped(CacheWriterException, error);
  });
}
