import { types } from 'node:util';
import { KeyMap } from '../core/key-map';
import { idOf, type KeyId } from '../core/keys';

/**
 * The key of a load, as it was when the caller asked. Loaders and decorators get it in the caller's own form, with its
 * properties in their order, and each gets a copy, so that nobody can change it for another.
 */
export class LoadKey {
  readonly id: KeyId;
  readonly #key: unknown;

  constructor(key: unknown) {
    this.id = idOf(key);
    this.#key = copyOf(key);
  }

  copy(): unknown {
    return copyOf(this.#key);
  }
}

/** Of some keys, the first of each that are equal. */
export function distinct(keys: readonly LoadKey[]): LoadKey[] {
  const byId = new KeyMap<KeyId, LoadKey>();
  for (const key of keys) if (!byId.has(key.id)) byId.set(key.id, key);
  return [...byId.values()];
}

/** For what `idOf` has accepted. */
function copyOf(part: unknown): unknown {
  if (typeof part !== 'object' || part === null) return part;
  if (Array.isArray(part)) return Array.from(part, copyOf);
  if (types.isDate(part)) return new Date(part.getTime());
  return Object.fromEntries(Object.entries(part).map(([name, each]) => [name, copyOf(each)]));
}
