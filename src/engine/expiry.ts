import { show } from '../core/arguments';
import { Duration } from '../core/duration';
import type { Element } from '../core/element';
import { messageOf } from '../core/errors';
import { type KeyId, keyOf } from '../core/keys';
import { policyLifespan, isFromPolicy } from '../core/lifespan';
import type { Log } from '../core/logger';
import type { ExpiryPolicy } from '../core/plug-ins';
import type { Lifetimes } from '../store/lifetimes';
import type { Entry } from './mutation';

/** Moves the deadline of the stored entry that `element` was read from. */
export type DeadlineSetter = (id: KeyId, element: Element, deadline: number) => void;

/** What a user's expiry policy means for reads and writes, in any backend. A policy that fails makes the entry expire. */
export class Expiry {
  constructor(
    private readonly policy: ExpiryPolicy,
    private readonly lifetimes: Lifetimes,
    private readonly setDeadline: DeadlineSetter,
    private readonly log: Log,
  ) {}

  /** Not if the write has a lifetime of its own, or continues an entry whose deadline is decided. */
  decides({ own, times }: Entry): boolean {
    return own === undefined || (isFromPolicy(own) && times === undefined);
  }

  /**
   * The write with the lifespan that the policy decides on, or undefined for a new entry that would never be alive.
   * `value` is its value as a caller sees it, and `old` the live entry that it replaces.
   */
  onWrite<E extends Entry>(entry: E, value: unknown, old: Element | null): E | undefined {
    const deadline =
      old === null
        ? this.#ask('getExpiryForCreation', [keyOf(entry.id), value])!
        : (this.#ask('getExpiryForUpdate', [old.key, old.value, value]) ?? old.getExpirationTime());
    const { now } = this.lifetimes;
    if (old === null && deadline < now) return undefined;
    return { ...entry, own: policyLifespan(deadline), times: entry.times ?? { created: now, accessed: now } };
  }

  /** Moves the deadline of an entry that was read, if the policy says so. Returns the element as it then is. */
  onRead(id: KeyId, element: Element): Element {
    if (!element.usesCacheDefaultLifespan()) return element;
    const deadline = this.#ask('getExpiryForAccess', [element.key, element.value]);
    if (deadline === undefined || deadline === element.getExpirationTime()) return element;
    this.setDeadline(id, element, deadline);
    return element.withDeadline(deadline);
  }

  #ask(method: keyof ExpiryPolicy, args: unknown[]): number | undefined {
    let millis = 0;
    try {
      const answer: unknown = this.policy[method]?.(...(args as [unknown, unknown, unknown]));
      if ((answer === null || answer === undefined) && method !== 'getExpiryForCreation') return undefined;
      if (answer instanceof Promise) answer.catch(() => {});
      if (!(answer instanceof Duration)) throw new Error(`it must return a Duration, and gave ${show(answer)}`);
      millis = answer.toMillis();
    } catch (error) {
      const message = `${method} of the expiry policy failed, so the entry expires: ${messageOf(error)}`;
      this.log.warnOnce(method, message, { err: error });
    }
    // An entry is still alive at its deadline.
    return this.lifetimes.tick() + (millis > 0 ? millis : -1);
  }
}
