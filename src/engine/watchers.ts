import type { KeyId } from '../core/keys';

/** Keeps something for keys that a change of the cache makes void. It is told before the change, and runs no users' code. */
export interface KeyWatcher {
  /** The key is written or removed. */
  onChange(id: KeyId): void;
  onRemoveAll(): void;
  onRemoveByTag(tag: string): void;
}

/** The watchers of one cache. Each is made when first needed, so a cache that has none pays one test for a write. */
export class Watchers implements KeyWatcher {
  readonly all: KeyWatcher[] = [];

  add<W extends KeyWatcher>(watcher: W): W {
    this.all.push(watcher);
    return watcher;
  }

  delete(watcher: KeyWatcher): void {
    this.all.splice(this.all.indexOf(watcher), 1);
  }

  onChange(id: KeyId): void {
    for (const watcher of this.all) watcher.onChange(id);
  }

  onRemoveAll(): void {
    for (const watcher of this.all) watcher.onRemoveAll();
  }

  onRemoveByTag(tag: string): void {
    for (const watcher of this.all) watcher.onRemoveByTag(tag);
  }
}
