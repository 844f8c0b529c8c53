import { Element } from '../core/element';
import { type KeyId, keyOf } from '../core/keys';
import { NONE } from '../store/columns';
import type { CompoundStore } from '../store/compound-store';
import type { Copier } from '../store/copier';
import type { CacheEvent, ElementEvent, RegisteredEventListeners } from '../cache/events';
import type { Write } from './mutation';

/** A way to get an entry later, when users' code may run. Its value is in the stored form. */
export type Salvaged = () => Element;

/** Makes the events of a change while the store still knows what they need, and leaves them as callbacks. */
export class EventPublisher {
  constructor(
    private readonly events: RegisteredEventListeners,
    private readonly store: CompoundStore,
    private readonly copier: Copier,
  ) {}

  /** Before a write: the entry that it replaces, if a listener wants that. */
  replaced(id: KeyId): Salvaged | undefined {
    const slot = this.events.wantsOldValues ? this.store.table.find(id) : NONE;
    return slot === NONE ? undefined : this.store.snapshotLater(slot);
  }

  written(event: ElementEvent, { id, value, own, tags }: Write, old: Salvaged | undefined, isRemote: boolean): void {
    if (!this.#isHeard(event)) return;
    const { defaults, now } = this.store.lifetimes;
    const slot = this.store.table.find(id);
    const created = slot === NONE ? now : this.store.lifetimes.created(slot);
    this.#leave(event, () => Element.snapshot(keyOf(id), value, own, defaults, tags, created, now), isRemote, old);
  }

  /** Before the entry goes. */
  departing(event: ElementEvent, slot: number, isRemote = false): void {
    if (this.events.isHeard && this.#isHeard(event)) this.#leave(event, this.store.snapshotLater(slot), isRemote);
  }

  removedNothing(id: KeyId, isRemote: boolean): void {
    if (this.#isHeard('removed')) this.#leave('removed', () => new Element(keyOf(id), null), isRemote);
  }

  cleared(isRemote: boolean): void {
    this.store.callbacks.add(() => this.events.fire('removeAll', () => [], isRemote));
  }

  /** Tells the listeners, at once, of a change that the store did not make. */
  tell(event: CacheEvent, element: Element | undefined, isRemote = false, old?: Element): void {
    this.store.callbacks.add(() => this.events.fire(event, () => [element, old], isRemote));
    this.store.callbacks.deliver();
  }

  #isHeard(event: ElementEvent): boolean {
    return this.events.subscriptions[event].length !== 0;
  }

  #leave(event: ElementEvent, entry: Salvaged, isRemote: boolean, old?: Salvaged): void {
    const elements = (): [Element, Element?] => [this.copier.forCaller(entry()), old && this.copier.forCaller(old())];
    this.store.callbacks.add(() => this.events.fire(event, elements, isRemote));
  }
}
