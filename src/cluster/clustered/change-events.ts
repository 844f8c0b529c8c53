import type { ElementEvent } from '../../cache/events';
import type { Operations } from '../../engine/engine';
import { Element } from '../../core/element';
import { type KeyId, keyOf } from '../../core/keys';
import { Kind } from '../redis/messages';
import { elementFor, type StoredEntry } from './records';

const EVENTS: Partial<Record<Kind, ElementEvent>> = {
  [Kind.Added]: 'put',
  [Kind.Updated]: 'updated',
  [Kind.Removed]: 'removed',
  [Kind.Evicted]: 'evicted',
  [Kind.Expired]: 'expired',
};

/** Counts the changes of a clustered cache, and tells its listeners. */
export class ChangeEvents {
  /** Remote events stay in order, although some wait for their value. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly operations: Operations,
    private readonly read: (id: KeyId) => Promise<StoredEntry | undefined>,
  ) {}

  written(isUpdate: boolean, element: () => Element, old: Element | undefined): void {
    this.operations.counters[isUpdate ? 'updates' : 'puts']++;
    if (this.operations.events.isHeard)
      this.operations.publisher.tell(isUpdate ? 'updated' : 'put', element(), false, old);
  }

  removed(wasThere: boolean, element: Element): void {
    this.operations.counters.removals += Number(wasThere);
    this.operations.publisher.tell('removed', element);
  }

  /** An operation of this process made the entry leave. */
  departed(kind: Kind, id: KeyId): void {
    this.operations.countDeparture(kind === Kind.Expired ? 'expired' : 'evicted', id);
    this.operations.publisher.tell(EVENTS[kind]!, new Element(keyOf(id), null));
  }

  /** Messages carry no values, so that of a write is read, as it is by then. */
  remote(kind: Kind, id: KeyId): void {
    const { operations } = this;
    const event = kind === Kind.Clear ? 'removeAll' : EVENTS[kind];
    if (event === undefined || !operations.events.isHeard) return;
    const entry = event === 'put' || event === 'updated' ? this.read(id).catch(() => undefined) : undefined;
    this.#last = this.#last
      .then(() => entry)
      .then((found) => {
        const element = found === undefined ? new Element(keyOf(id), null) : elementFor(operations, found);
        operations.publisher.tell(event, event === 'removeAll' ? undefined : element, true);
      });
  }
}
