import type { KeyId } from '../core/keys';
import type { KeyWatcher } from './watchers';

/** Whether a key was written or removed between its start and `stop`, which may be repeated. */
export interface KeyWatch {
  isChanged: boolean;
  stop(): void;
}

/** For code that waits between reading an entry and writing it, outside a load, which hears of changes by itself. */
export class KeyChanges implements KeyWatcher {
  readonly #watches = new Map<KeyId, Set<KeyWatch>>();

  watch(id: KeyId): KeyWatch {
    const watches = this.#watches.get(id) ?? new Set();
    const watch: KeyWatch = {
      isChanged: false,
      stop: () => watches.delete(watch) && watches.size === 0 && this.#watches.delete(id),
    };
    this.#watches.set(id, watches.add(watch));
    return watch;
  }

  onChange(id: KeyId): void {
    if (this.#watches.size !== 0) for (const watch of this.#watches.get(id) ?? []) watch.isChanged = true;
  }

  onRemoveAll(): void {
    for (const id of this.#watches.keys()) this.onChange(id);
  }

  /** Each entry that has the tag is then removed by its key. */
  onRemoveByTag(): void {}
}
