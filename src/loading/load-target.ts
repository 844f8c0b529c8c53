import type { Backend, Lease } from '../backend/backend';
import { isPromiseLike } from '../core/arguments';
import type { Element } from '../core/element';
import { historyOf } from '../core/history';
import { idOf, type KeyId, keyOf } from '../core/keys';
import type { MaybePromise } from '../core/maybe-promise';
import type { ErrorHandling } from '../engine/error-handling';
import { type Change, mutationOf } from '../engine/mutation';
import type { LoadKey } from './load-key';

/**
 * What a load reads from and stores into: a backend, or a user's decorator. A decorator may change keys, so only loads
 * with the same target are merged.
 */
export interface LoadTarget {
  get(key: LoadKey): MaybePromise<Element | null>;
  /** As `Backend.getValue`. It takes the caller's key as it is, so that a hit copies nothing. */
  getValue(key: unknown): unknown;
  has(key: LoadKey): MaybePromise<boolean>;
  getStale(key: LoadKey): MaybePromise<Element | null>;
  dropStale(key: LoadKey): MaybePromise<void>;
  /** The entry or its stale copy, read quietly. Only for a local backend. */
  peek(key: LoadKey): Element | null;
  /** These two give false if the lease turns out to have ended. */
  write(id: KeyId, found: Element, change: Change, lease: Lease): MaybePromise<boolean>;
  remove(key: LoadKey, change: Change, lease: Lease): MaybePromise<boolean>;
}

/** Goes straight to the backend. An error that the exception handler takes lets the load go on, as after a miss. */
export class BackendTarget implements LoadTarget {
  constructor(
    private readonly backend: Backend,
    private readonly errors: ErrorHandling,
  ) {}

  get({ id }: LoadKey): MaybePromise<Element | null> {
    return this.#handled(id, null, () => this.backend.get(id, false));
  }

  getValue(key: unknown): unknown {
    const id = idOf(key);
    return this.errors.handler === null ? this.backend.getValue(id) : this.#handledValue(id);
  }

  has({ id }: LoadKey): MaybePromise<boolean> {
    return this.backend.has(id, true);
  }

  getStale({ id }: LoadKey): MaybePromise<Element | null> {
    return this.backend.stale.get(id);
  }

  dropStale({ id }: LoadKey): MaybePromise<void> {
    return this.backend.stale.drop(id);
  }

  peek(key: LoadKey): Element | null {
    return (this.backend.get(key.id, true) ?? this.getStale(key)) as Element | null;
  }

  write(id: KeyId, found: Element, change: Change, lease: Lease): MaybePromise<boolean> {
    const history = historyOf(found.getVersion());
    const mutation = mutationOf(
      { id, value: found.value, own: found.ownLifespan, tags: found.getTags(), history },
      change,
    );
    return this.#handled(id, true, () => lease.write(mutation));
  }

  remove({ id }: LoadKey, change: Change, lease: Lease): MaybePromise<boolean> {
    return this.#handled(id, true, () => lease.remove(change));
  }

  /** Apart, so that a hit allocates no closure. */
  #handledValue(id: KeyId): unknown {
    return this.#handled(id, undefined, () => this.backend.getValue(id));
  }

  #handled<T>(id: KeyId, instead: T, step: () => MaybePromise<T>): MaybePromise<T> {
    if (this.errors.handler === null) return step();
    const handle = (error: unknown): T => (this.errors.handle(keyOf(id), error), instead);
    try {
      const result = step();
      return this.backend.isShared && isPromiseLike(result) ? result.catch(handle) : result;
    } catch (error) {
      return handle(error);
    }
  }
}
