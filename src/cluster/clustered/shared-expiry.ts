import type { Expiry } from '../../engine/expiry';
import type { Write } from '../../engine/mutation';
import type { Element } from '../../core/element';
import { NonStopCacheException } from '../../core/errors';
import type { KeyId } from '../../core/keys';
import { decidedLifespan } from '../../core/lifespan';
import { textOf } from '../redis/messages';
import { elementFor, printLifespan } from './records';
import type { Condition, Outcome, RemoteStore } from './remote-store';

/** Reads in several processes, on several clocks, reach Redis out of order. A step back this small is not announced. */
const SLACK_MILLIS = 1000;

/** An expiry policy over entries in Redis. The policy runs here, and Redis is told the deadlines. */
export class SharedExpiry {
  /** For each key, the last write that has yet to learn what it replaces. None of these rejects. */
  readonly #writes = new Map<KeyId, Promise<unknown>>();
  /** For each key whose deadline is on its way to Redis, a newer one that is to follow. */
  readonly #sending = new Map<KeyId, { next?: string[]; done?: Promise<void> }>();

  constructor(private readonly store: RemoteStore) {}

  /** What an operation on the key, or on all keys, must wait for so as not to overtake an earlier write. */
  earlier(id?: KeyId): Promise<unknown> | undefined {
    if (this.#writes.size === 0) return undefined;
    return id === undefined ? Promise.all(this.#writes.values()) : this.#writes.get(id);
  }

  /** Hands the write to `send`, with the lifespan that the policy decides on. */
  write(
    expiry: Expiry,
    write: Write,
    condition: Condition,
    send: (write: Write) => Promise<Outcome>,
  ): Promise<Outcome> {
    const { id } = write;
    const outcome = (async () => {
      if (this.#writes.has(id)) await this.earlier(id);
      const old = await this.#current(id);
      if (old !== null && condition === 'absent') return { isDone: false, old };
      const own = expiry.afterWrite(write, old);
      const { now } = this.store.operations.store.lifetimes;
      if (old === null && own.expiresAt < now) return this.#neverAlive(id, condition);
      return send({ ...write, own, times: { created: now, accessed: now } });
    })();
    const forget = (): unknown => this.#writes.get(id) === ended && this.#writes.delete(id);
    const ended: Promise<unknown> = outcome.then(forget, forget);
    this.#writes.set(id, ended);
    return outcome;
  }

  /** A read has moved the deadline of this entry. It never rejects. */
  setDeadline(id: KeyId, element: Element, deadline: number): Promise<void> {
    const sending = this.#sending.get(id) ?? {};
    const isSooner = deadline < element.getExpirationTime() || sending.next?.at(-1) === '0';
    const lifespan = printLifespan(decidedLifespan(deadline));
    sending.next = [textOf(id), String(element.getCreationTime()), lifespan, String(isSooner ? 0 : SLACK_MILLIS)];
    this.#sending.set(id, sending);
    return (sending.done ??= this.#send(id, sending));
  }

  /** Nothing is stored, so nothing expires, but a load of the key ends as with any write. */
  async #neverAlive(id: KeyId, condition: Condition): Promise<Outcome> {
    if (condition === 'present' || condition.startsWith('=')) return { isDone: false };
    await this.store.run('remove', [textOf(id), 'absent', '1', '']).catch(() => {});
    return { isDone: true };
  }

  async #send(id: KeyId, sending: { next?: string[] }): Promise<void> {
    for (let args = sending.next; args !== undefined; args = sending.next) {
      sending.next = undefined;
      await this.store.run('redate', args).catch(() => {});
    }
    this.#sending.delete(id);
  }

  async #current(id: KeyId): Promise<Element | null> {
    const { store } = this;
    try {
      const entry = await store.fetch(id, true);
      return entry === undefined ? null : elementFor(store.operations, entry);
    } catch (error) {
      if (error instanceof NonStopCacheException && !store.nonstop.throwsOnWrite) return null;
      throw error;
    }
  }
}
