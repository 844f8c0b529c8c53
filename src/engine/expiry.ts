import { show } from '../core/arguments';
import { Duration } from '../core/duration';
import type { Element } from '../core/element';
import { messageOf } from '../core/errors';
import { keyOf } from '../core/keys';
import { decidedLifespan, isDecided, type Lifespan } from '../core/lifespan';
import type { Log } from '../core/logger';
import type { ExpiryPolicy } from '../core/plug-ins';
import type { Lifetimes } from '../store/lifetimes';
import type { Write } from './mutation';

/** Turns the answers of a user's expiry policy into deadlines. It changes nothing, and never throws. */
export class Expiry {
  constructor(
    private readonly policy: ExpiryPolicy,
    private readonly lifetimes: Lifetimes,
    private readonly log: Log,
  ) {}

  /** Not if the write has a lifetime of its own, or continues an entry whose deadline is decided. */
  decides({ own, times }: Write): boolean {
    return own === undefined || (isDecided(own) && times === undefined);
  }

  /** `old` is the live entry that the write replaces. */
  afterWrite({ id, value }: Write, old: Element | null): Lifespan {
    if (old === null) {
      return decidedLifespan(this.#ask('getExpiryForCreation', [keyOf(id), value])!);
    }
    const deadline = this.#ask('getExpiryForUpdate', [old.key, old.value, value]);
    return decidedLifespan(deadline ?? old.getExpirationTime());
  }

  /** The entry's new deadline; undefined if it keeps the one that it has. */
  afterRead(element: Element): number | undefined {
    if (!element.usesCacheDefaultLifespan()) return undefined;
    const deadline = this.#ask('getExpiryForAccess', [element.key, element.value]);
    return deadline === element.getExpirationTime() ? undefined : deadline;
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
