import type { KeyWatch } from '../../engine/key-watches';
import type { AnyCache } from '../any-cache';
import type { Call, Step } from './call';
import { operationsBeneath } from './caches';

/**
 * Hears whether entries are written or removed while a method runs. What the method returns or throws may then be older
 * than that change.
 */
export class ChangeWatch {
  readonly #watches = new Map<Step, KeyWatch[]>();

  constructor({ lookups, puts }: Call) {
    for (const step of [...lookups, ...puts.filter(({ exceptionCache, id }) => exceptionCache && id !== undefined)]) {
      const caches: AnyCache[] = step.exceptionCache ? [step.cache, step.exceptionCache] : [step.cache];
      this.#watches.set(
        step,
        caches.map((cache) => operationsBeneath(cache).changes.watch(step.id!)),
      );
    }
  }

  /** A write that the system of record has yet to see counts too. */
  isOvertaken(step: Step): boolean {
    if (this.#watches.get(step)?.some(({ isChanged }) => isChanged)) return true;
    const { writing } = operationsBeneath(step.cache);
    return writing.isWritingThrough(step.id!) || writing.queuedFor(step.id!) !== undefined;
  }

  /** It may be repeated. */
  stop(): void {
    for (const watches of this.#watches.values()) for (const watch of watches) watch.stop();
  }
}
