import { initOf } from '../../core/plug-in-lifecycle';
import { Element } from '../../core/element';
import { andThen, mapInGroups, type MaybePromise } from '../../core/maybe-promise';
import { KeyMap, KeySet } from '../../core/key-map';
import { idOf, type KeyId } from '../../core/keys';
import type { CacheWriter } from '../../core/plug-ins';
import type { Binding } from './binding';
import { apply, type Change, overwrite } from './changes';
import { CacheWriterException, wrapped } from './errors';
import { withKeyLock } from './key-lock';

/**
 * Puts, or removes, each of some different keys. A failure of one does not stop the others, and is thrown at the end.
 * A writer with a bulk form is called once. If it fails, it has done those that it took out of its array.
 */
export async function changeAll(binding: Binding, changes: readonly (readonly [unknown, Change])[]): Promise<void> {
  if (changes.length === 0) return;
  const { cache, configuration, statistics } = binding;
  const writer = cache.getRegisteredCacheWriter();
  const method = changes[0][1].kind === 'remove' ? 'deleteAll' : 'writeAll';
  const failures: unknown[] = [];
  const note = (error: unknown): void => void failures.push(error);
  const isInBulk =
    configuration.isWriteThrough() &&
    cache.getCacheConfiguration().getCacheWriterConfiguration()?.writeMode !== 'write-behind' &&
    writer?.[method] !== undefined;

  if (isInBulk) {
    const keys = changes.map(([key]) => key);
    const bulkWriter = new BulkWriter(keys, writer, method, note);
    const applyOne = ([key, change]: readonly [unknown, Change]): Promise<void> =>
      apply(binding, key, change, statistics.start(), bulkWriter)
        .catch(note)
        .then(() => bulkWriter.stopExpecting(key));
    await withKeyLock(binding, keys, true, () => Promise.all(changes.map(applyOne)));
  } else {
    const overwriteOne = ([key, change]: readonly [unknown, Change]): Promise<unknown> =>
      overwrite(binding, key, change).catch(note);
    const isAtOnce = !binding.isClustered && !configuration.isWriteThrough();
    await (isAtOnce ? Promise.all(changes.map(overwriteOne)) : mapInGroups(changes, overwriteOne));
  }
  if (failures.length > 0) throw failures[0];
}

/** All keys. Those that are being loaded or have only a stale copy are not among them, so those loads and copies are ended. */
export function keysToEmpty({ cache, hooks }: Binding): MaybePromise<unknown[]> {
  const listed = andThen(hooks.loading.voidLoads(), () => cache.getKeysWithExpiryCheck());
  return andThen(listed, (keys) => andThen(hooks.loading.dropAllStale(), () => keys));
}

/** Stands in for the writer in the write-through of each key, and makes one bulk call of them all. */
class BulkWriter implements CacheWriter {
  readonly #expected: KeySet<KeyId>;
  readonly #items: unknown[] = [];
  /** Resolves to the keys that the writer did not do, each with its error. */
  readonly #failures: Promise<KeyMap<KeyId, Error>>;
  #onComplete!: () => void;

  constructor(
    keys: unknown[],
    writer: CacheWriter,
    method: 'writeAll' | 'deleteAll',
    onFailure: (error: Error) => void,
  ) {
    const items = this.#items;
    this.#expected = new KeySet(keys.map(idOf));
    this.#failures = new Promise<void>((resolve) => (this.#onComplete = resolve)).then(async () => {
      try {
        await initOf(writer);
        if (items.length > 0) await writer[method]!(items as Element[]);
        return new KeyMap();
      } catch (cause) {
        const error = wrapped(CacheWriterException, cause);
        onFailure(error);
        return new KeyMap(items.map((each) => [idOf(each instanceof Element ? each.key : each), error]));
      }
    });
  }

  write(element: Element): Promise<void> {
    return this.#add(element.key, element);
  }

  delete(key: unknown): Promise<void> {
    return this.#add(key, key);
  }

  /** The key has come, or was refused before it could. */
  stopExpecting(key: unknown): void {
    if (this.#expected.delete(idOf(key)) && this.#expected.size === 0) this.#onComplete();
  }

  async #add(key: unknown, item: unknown): Promise<void> {
    const id = idOf(key);
    this.#items.push(item);
    this.stopExpecting(key);
    const error = (await this.#failures).get(id);
    if (error !== undefined) throw error;
  }
}
