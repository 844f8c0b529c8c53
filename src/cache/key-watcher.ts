import type { KeyId } from '../core/keys';

/** Keeps something for keys that a change of the cache makes void. It is told before the change, and runs no users' code. */
export interface KeyWatcher {
  /** The key is written or removed. */
  onChange(id: KeyId): void;
  onRemoveAll(): void;
  onRemoveByTag(tag: string): void;
}
