import type { ObservedEntry } from '../../cache/sharing';
import { writeFrom } from '../../engine/mutation';
import { idOf } from '../../core/keys';
import { elementFor } from './records';
import type { RemoteStore } from './remote-store';

/** Reads an entry from Redis. It is known again by its version, since a value need not equal itself. */
export async function observe(store: RemoteStore, key: unknown): Promise<ObservedEntry> {
  const id = idOf(key);
  const entry = await store.read(id, true);
  const condition = entry === undefined ? 'absent' : (`=${entry.version}` as const);
  const isCurrent = async (): Promise<boolean> => (await store.read(id, true))?.version === entry?.version;
  return {
    element: entry === undefined ? null : elementFor(store.operations, entry),
    isCurrent,
    put: async (value) => (await store.write(writeFrom(key, value, undefined), condition)).isDone,
    // Removing an absent key still ends its load.
    remove: async () => (await store.remove(id, condition)) || (entry === undefined && isCurrent()),
  };
}
