import type { Element } from '../../core/element';
import { KeyMap } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import type { Layout } from './layout';

/** Reads in several processes, on several clocks, reach Redis out of order. A step back this small is not announced. */
const SLACK_MILLIS = 1000;

interface Update {
  /** A newer deadline, which is to follow the one on its way. */
  next?: { readonly created: number; readonly deadline: number; readonly isSooner: boolean };
  done?: Promise<void>;
}

/** Tells Redis of the deadlines that an expiry policy moves at a read. One for each key is on its way at a time. */
export class DeadlineUpdates {
  readonly #updates = new KeyMap<KeyId, Update>();

  constructor(private readonly layout: Layout) {}

  send(id: KeyId, element: Element, deadline: number): void {
    const update = this.#updates.get(id) ?? {};
    const isSooner = deadline < element.getExpirationTime() || update.next?.isSooner === true;
    update.next = { created: element.getCreationTime(), deadline, isSooner };
    this.#updates.set(id, update);
    update.done ??= this.#sendAll(id, update);
  }

  /** Resolves when Redis has the key's deadline, or cannot be told. */
  sent(id: KeyId): Promise<void> | undefined {
    return this.#updates.get(id)?.done;
  }

  async #sendAll(id: KeyId, update: Update): Promise<void> {
    for (let { next } = update; next !== undefined; { next } = update) {
      update.next = undefined;
      await this.layout.setDeadline(id, next.created, next.deadline, next.isSooner ? 0 : SLACK_MILLIS).catch(() => {});
    }
    this.#updates.delete(id);
  }
}
