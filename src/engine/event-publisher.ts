import { Element } from '../core/element';
import { type KeyId, keyOf } from '../core/keys';
import { NONE } from '../store/columns';
import type { CompoundStore } from '../store/compound-store';
import type { Copier } from '../store/copier';
import type { Change, Entry } from './mutation';
import type { CacheEvent, ElementEvent, Subscriptions } from './subscriptions';

/** A way to get an entry later, when users' code may run. Its value is in the stored form. */
export type LazySnapshot = () => Element;

/** Makes the events of a change while the store still knows what they need, and queues them as callbacks. */
export class EventPublisher {
  constructor(
    readonly subscriptions: Subscriptions,
    private readonly store: CompoundStore,
    private readonly copier: Copier,
  ) {}

  /** Before a write: the entry that it replaces, if a listener wants that. */
  replaced(id: KeyId): LazySnapshot | undefined {
    const slot = this.subscriptions.wantsOldValues ? this.store.table.find(id) : NONE;
    return slot === NONE || this.store.lifetimes.isStale(slot) ? undefined : this.store.lazySnapshot(slot);
  }

  written(
    event: ElementEvent,
    { id, value, own, tags, history }: Entry,
    old: LazySnapshot | undefined,
    change: Change,
  ): void {
    if (!this.#isWanted(event)) return;
    const { defaults, now, clock } = this.store.lifetimes;
    const slot = this.store.table.find(id);
    const created = slot === NONE ? now : this.store.lifetimes.created(slot);
    const element = (): Element =>
      Element.snapshot(keyOf(id), value, own, defaults, tags, created, now, clock, history?.version);
    this.#queue(event, element, change, old);
  }

  /** Before the entry goes. Without a `change`, the store drops it of its own accord. */
  removing(event: ElementEvent, slot: number, change?: Change): void {
    if (this.#isWanted(event)) this.#queue(event, this.store.lazySnapshot(slot), change);
  }

  removedNothing(id: KeyId, change: Change): void {
    if (this.#isWanted('removed')) this.#queue('removed', () => new Element(keyOf(id), null), change);
  }

  cleared({ origin }: Change): void {
    this.store.callbacks.add(() => this.subscriptions.fire('removeAll', () => [], origin === 'remote'));
  }

  /** Tells the listeners, at once, of a change that the store did not make. */
  publish(event: CacheEvent, element: Element | undefined, isRemote = false, old?: Element): void {
    this.store.callbacks.add(() => this.subscriptions.fire(event, () => [element, old], isRemote));
    this.store.callbacks.deliver();
  }

  #isWanted(event: ElementEvent): boolean {
    return this.subscriptions.hasAny && this.subscriptions.of(event).length !== 0;
  }

  #queue(event: ElementEvent, entry: LazySnapshot, change: Change | undefined, old?: LazySnapshot): void {
    const elements = (): [Element, Element?] => [this.copier.forCaller(entry()), old && this.copier.forCaller(old())];
    this.store.callbacks.add(() => this.subscriptions.fire(event, elements, change?.origin === 'remote'));
  }
}
