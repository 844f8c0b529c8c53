import { hooksOf } from '../../cache/async-cache';
import type { Watch } from '../../cache/hooks';
import { keyOf } from '../../core/keys';
import type { AnyCache } from '../any-cache';
import type { Call } from './call';
import type { Step } from './step';

/**
 * Hears whether entries are written or removed while a method runs. What the method returns or throws may then be older
 * than that change.
 */
export class ChangeWatch {
  readonly #watches = new Map<Step, Watch[]>();

  constructor({ lookups, puts }: Call) {
    for (const step of [...lookups, ...puts.filter(({ exceptionCache, id }) => exceptionCache && id !== undefined)]) {
      const caches: AnyCache[] = step.exceptionCache ? [step.cache, step.exceptionCache] : [step.cache];
      this.#watches.set(
        step,
        caches.map((cache) => hooksOf(cache).loading.watch(keyOf(step.id!))),
      );
    }
  }

  /** A write that the system of record has yet to see counts too. */
  isOvertaken(step: Step): boolean {
    if (this.#watches.get(step)?.some(({ isChanged }) => isChanged)) return true;
    const [{ loading }, key] = [hooksOf(step.cache), keyOf(step.id!)];
    return loading.isWritingThrough(key) || loading.queuedWrite(key) !== undefined;
  }

  /** It may be repeated. */
  stop(): void {
    for (const watches of this.#watches.values()) for (const watch of watches) watch.stop();
  }
}
