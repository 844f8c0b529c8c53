import type { Element } from '../../core/element';
import { KeyMap } from '../../core/key-map';
import type { KeyId } from '../../core/keys';
import { policyLifespan } from '../../core/lifespan';
import { textOf } from '../redis/messages';
import { printLifespan } from './records';
import type { RedisEntries } from './redis-entries';

/** Reads in several processes, on several clocks, reach Redis out of order. A step back this small is not announced. */
const SLACK_MILLIS = 1000;

interface Update {
  /** The arguments of a newer deadline, which is to follow the one on its way. */
  next?: string[];
  done?: Promise<void>;
}

/** Tells Redis of the deadlines that an expiry policy moves at a read. One for each key is on its way at a time. */
export class DeadlineUpdates {
  readonly #updates = new KeyMap<KeyId, Update>();

  constructor(private readonly entries: RedisEntries) {}

  send(id: KeyId, element: Element, deadline: number): void {
    const update = this.#updates.get(id) ?? {};
    const isSooner = deadline < element.getExpirationTime() || update.next?.at(-1) === '0';
    const lifespan = printLifespan(policyLifespan(deadline));
    update.next = [textOf(id), String(element.getCreationTime()), lifespan, String(isSooner ? 0 : SLACK_MILLIS)];
    this.#updates.set(id, update);
    update.done ??= this.#sendAll(id, update);
  }

  /** Resolves when Redis has the key's deadline, or cannot be told. */
  sent(id: KeyId): Promise<void> | undefined {
    return this.#updates.get(id)?.done;
  }

  async #sendAll(id: KeyId, update: Update): Promise<void> {
    for (let args = update.next; args !== undefined; args = update.next) {
      update.next = undefined;
      await this.entries.run('redate', args).catch(() => {});
    }
    this.#updates.delete(id);
  }
}
