import type { Element } from '../core/element';
import type { Log } from '../core/logger';

/** What can happen to a cache's entries. */
export type CacheEvent = 'put' | 'updated' | 'removed' | 'expired' | 'evicted' | 'removeAll';
/** The events that are about one entry. */
export type ElementEvent = Exclude<CacheEvent, 'removeAll'>;
/** Whether a listener hears of changes made in this process, in others, or both. */
export type NotificationScope = 'all' | 'local' | 'remote';

export interface Subscription {
  /** The listener or handler, by which it is removed again. */
  readonly owner: unknown;
  /** `old` is what an update replaced, if `wantsOldValues` is set and that is known. */
  readonly call: (element: never, old: Element | undefined) => unknown;
  readonly scope: NotificationScope;
}

/** Who is to be called for each event of a cache. */
export class Subscriptions {
  /** Whether anybody has ever subscribed. Tested on the hot path. */
  hasAny = false;
  /** Whether an update has to fetch the value that it replaces. */
  wantsOldValues = false;
  /** Each list is replaced, never changed, so that listeners may come and go during an event. */
  readonly #byEvent: Partial<Record<CacheEvent, readonly Subscription[]>> = {};

  constructor(private readonly log: () => Log) {}

  of(event: CacheEvent): readonly Subscription[] {
    return this.#byEvent[event] ?? [];
  }

  add(event: CacheEvent, subscription: Subscription): void {
    this.hasAny = true;
    this.#byEvent[event] = [...this.of(event), subscription];
  }

  /** Removes the owner's newest subscription to the event, if it has one. */
  remove(event: CacheEvent, owner: unknown): void {
    const index = this.of(event).findLastIndex((each) => each.owner === owner);
    if (index !== -1) this.#byEvent[event] = this.of(event).toSpliced(index, 1);
  }

  clear(): void {
    for (const event of Object.keys(this.#byEvent) as CacheEvent[]) this.#byEvent[event] = [];
  }

  /** Never throws. */
  fire(event: CacheEvent, makeElements: () => [element?: Element, old?: Element], isRemote: boolean): void {
    const log = this.log();
    log.guard(`Preparing the ${event} event`, () => {
      const [element, old] = makeElements();
      for (const { call, scope } of this.of(event)) {
        if (scope !== (isRemote ? 'local' : 'remote'))
          log.guard(`A listener for ${event}`, () => call(element as never, old));
      }
    });
  }
}
