// Ehcache 3's CacheLoaderWriter, which deals in keys and values, as a loader and a writer of Ehcache 2's shape.
import { checkMethods } from '../core/arguments';
import { shared } from '../core/copies';
import type { CacheLoader, CacheWriter } from '../core/plug-ins';

/**
 * A loader and a writer in one object, as the class of Ehcache 3's `<loader-writer>` makes it. Every method may be
 * asynchronous.
 */
export interface CacheLoaderWriter<K = unknown, V = unknown> extends CacheLoader<K, V> {
  /** Saves a value in the system of record. */
  write(key: K, value: V): unknown;
  /** Deletes a key from the system of record. */
  delete(key: K): unknown;
  /** Saves a batch, in place of `write`, under `<batching>`. */
  writeAll?(entries: [key: K, value: V][]): unknown;
  /** Deletes a batch, in place of `delete`, under `<batching>`. */
  deleteAll?(keys: K[]): unknown;
}

/** So that one which serves several caches is started and disposed of once. */
const adapters = shared('loader-writers', () => new WeakMap<object, CacheLoader & CacheWriter>());

export function asLoaderAndWriter(plugIn: CacheLoaderWriter): CacheLoader & CacheWriter {
  checkMethods('A loader-writer', plugIn, ['load', 'write', 'delete']);
  const adapter = adapters.get(plugIn) ?? {
    load: plugIn.load.bind(plugIn),
    loadAll: plugIn.loadAll?.bind(plugIn),
    write: ({ key, value }) => plugIn.write(key, value),
    writeAll: plugIn.writeAll && ((elements) => plugIn.writeAll!(elements.map(({ key, value }) => [key, value]))),
    delete: plugIn.delete.bind(plugIn),
    deleteAll: plugIn.deleteAll?.bind(plugIn),
    init: plugIn.init?.bind(plugIn),
    dispose: plugIn.dispose?.bind(plugIn),
  };
  adapters.set(plugIn, adapter);
  return adapter;
}
