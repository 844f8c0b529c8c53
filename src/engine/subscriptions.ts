import type { Element } from '../core/element';
import type { Log } from '../core/logger';

/** The name of an event that `cache.on` can listen for. */
export type CacheEvent = 'put' | 'updated' | 'removed' | 'expired' | 'evicted' | 'removeAll';
/** The name of an event that is about one entry, which is any but `removeAll`. */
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

/** The subscriptions to one event, in the order in which they were made. */
class SubscriptionList {
  readonly #inOrder = new Set<Subscription>();
  readonly #byOwner = new Map<unknown, Subscription[]>();
  #snapshot: readonly Subscription[] | undefined;

  /** It never changes, so that listeners may come and go during an event. */
  get all(): readonly Subscription[] {
    return (this.#snapshot ??= [...this.#inOrder]);
  }

  has(owner: unknown): boolean {
    return this.#byOwner.has(owner);
  }

  add(subscription: Subscription): void {
    const { owner } = subscription;
    if (this.#byOwner.get(owner)?.push(subscription) === undefined) this.#byOwner.set(owner, [subscription]);
    this.#inOrder.add(subscription);
    this.#snapshot = undefined;
  }

  removeNewest(owner: unknown): void {
    const own = this.#byOwner.get(owner);
    if (own === undefined) return;
    this.#inOrder.delete(own.pop()!);
    if (own.length === 0) this.#byOwner.delete(owner);
    this.#snapshot = undefined;
  }
}

/** Who is to be called for each event of a cache. */
export class Subscriptions {
  /** Whether anybody has ever subscribed. Tested on the hot path. */
  hasAny = false;
  /** Whether an update has to fetch the value that it replaces. */
  wantsOldValues = false;
  readonly #byEvent: Partial<Record<CacheEvent, SubscriptionList>> = {};

  constructor(private readonly log: () => Log) {}

  of(event: CacheEvent): readonly Subscription[] {
    return this.#byEvent[event]?.all ?? [];
  }

  has(event: CacheEvent, owner: unknown): boolean {
    return this.#byEvent[event]?.has(owner) ?? false;
  }

  add(event: CacheEvent, subscription: Subscription): void {
    this.hasAny = true;
    (this.#byEvent[event] ??= new SubscriptionList()).add(subscription);
  }

  /** Removes the owner's newest subscription to the event, if it has one. */
  remove(event: CacheEvent, owner: unknown): void {
    this.#byEvent[event]?.removeNewest(owner);
  }

  clear(): void {
    for (const event of Object.keys(this.#byEvent) as CacheEvent[]) this.#byEvent[event] = undefined;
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
