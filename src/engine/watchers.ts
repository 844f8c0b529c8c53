import type { KeyId } from '../core/keys';
import type { Change } from './mutation';

/** Keeps something for keys that a change of the cache makes void. It runs no users' code. */
export interface Watcher {
  /** The key is about to be written, removed or made to expire. */
  onChange?(id: KeyId, change: Change): void;
  /** This process has written the key, or would have if the cache had taken the entry. */
  onWritten?(id: KeyId): void;
  /** The key's entry expired, or was evicted. */
  onEviction?(id: KeyId): void;
  onRemoveAll?(change: Change): void;
  /** Each entry that has the tag is then removed, or made to expire, by its key. */
  onRemoveByTag?(tag: string): void;
  /** Likewise each entry whose key begins so. */
  onRemoveByPrefix?(prefix: string): void;
}

/** How the parts of a cache hear of its changes. Each joins when first used, so a cache with none pays one test a write. */
export class Watchers implements Required<Watcher> {
  isEmpty = true;
  readonly #all: Watcher[] = [];

  /** Does nothing the second time. */
  add(watcher: Watcher): void {
    if (!this.#all.includes(watcher)) this.#all.push(watcher);
    this.isEmpty = false;
  }

  delete(watcher: Watcher): void {
    this.#all.splice(this.#all.indexOf(watcher), 1);
    this.isEmpty = this.#all.length === 0;
  }

  onChange(id: KeyId, change: Change): void {
    for (const watcher of this.#all) watcher.onChange?.(id, change);
  }

  onWritten(id: KeyId): void {
    for (const watcher of this.#all) watcher.onWritten?.(id);
  }

  onEviction(id: KeyId): void {
    for (const watcher of this.#all) watcher.onEviction?.(id);
  }

  onRemoveAll(change: Change): void {
    for (const watcher of this.#all) watcher.onRemoveAll?.(change);
  }

  onRemoveByTag(tag: string): void {
    for (const watcher of this.#all) watcher.onRemoveByTag?.(tag);
  }

  onRemoveByPrefix(prefix: string): void {
    for (const watcher of this.#all) watcher.onRemoveByPrefix?.(prefix);
  }
}
