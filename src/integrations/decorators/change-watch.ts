import type { KeyWatcher } from '../../cache/key-watcher';
import type { Step } from './call';
import { operationsBeneath } from './caches';

/**
 * Hears whether entries are written or removed while a method runs outside a load of the cache, which would hear that
 * itself. What the method returns may then be older than that change.
 */
export class ChangeWatch {
  readonly #changed = new Set<Step>();
  #stops: (() => void)[];

  constructor(steps: readonly Step[]) {
    this.#stops = steps.map((step) => {
      const operations = operationsBeneath(step.cache);
      const watcher = operations.watchers.add<KeyWatcher>({
        onChange: (id) => id === step.id && this.#changed.add(step),
        onRemoveAll: () => this.#changed.add(step),
        onRemoveByTag() {},
      });
      return () => operations.watchers.delete(watcher);
    });
  }

  /** A write that the system of record has yet to see counts too. */
  isOvertaken(step: Step): boolean {
    if (this.#changed.has(step)) return true;
    const { writing } = operationsBeneath(step.cache);
    return writing.isWritingThrough(step.id!) || writing.queuedFor(step.id!) !== undefined;
  }

  /** It may be repeated. */
  stop(): void {
    for (const stop of this.#stops) stop();
    this.#stops = [];
  }
}
