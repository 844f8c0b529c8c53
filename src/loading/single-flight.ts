import { keepAliveFor } from '../core/clock';
import type { Element } from '../core/element';
import { LoaderTimeoutException } from '../core/errors';
import type { KeyId } from '../core/keys';
import type { LoadContext } from '../core/plug-ins';
import type { Counters } from '../engine/statistics';
import type { Diagnostics } from '../engine/diagnostics';
import type { KeyWatcher } from '../engine/watchers';

/** What one load is to do. */
export interface FlightPlan {
  /** The cache or decorator that the result is put through. A decorator may change keys, so only its own loads merge. */
  readonly via: object;
  /** Tags that the result is known to get. */
  readonly tags: readonly string[];
  /** 0 is no limit. */
  readonly timeoutMillis: number;
  /** Nobody waits for it, so it does not hold the process open until somebody joins. */
  readonly isBackground?: boolean;
  readonly argument?: unknown;
  /** Null is "not found". */
  load(context: LoadContext): Promise<Element | null>;
  /** Called with the outcome, in the same step in which the flight is found to be still wanted. */
  land(found: Element | null): void;
  /** The same for an error or a timeout. */
  onFailure?(error: unknown): void;
}

/** A load in progress. */
export class Flight {
  readonly result: Promise<Element | null>;
  /** Tags removed since it began. A loader may give its result tags that nobody knows of yet. */
  removedTags: Set<string> | undefined;
  isAttached = true;
  resolve!: (found: Element | null) => void;
  reject!: (error: unknown) => void;
  timer: NodeJS.Timeout | undefined;
  #controller: AbortController | undefined;
  #detachment: Promise<void> | undefined;
  #onDetached: (() => void) | undefined;

  constructor(
    readonly id: KeyId,
    readonly plan: FlightPlan,
  ) {
    this.result = new Promise((resolve, reject) => Object.assign(this, { resolve, reject }));
  }

  /** Made on first use: it costs more than the rest of a flight. */
  get controller(): AbortController {
    return (this.#controller ??= new AbortController());
  }

  /** Resolves when nobody can join the flight any more: it has ended, or a write or removal has overtaken it. */
  get detachment(): Promise<void> {
    this.timer?.ref();
    return (this.#detachment ??= new Promise((resolve) => (this.#onDetached = resolve)));
  }

  detach(): void {
    this.isAttached = false;
    this.#onDetached?.();
  }
}

/**
 * The single-flight mechanism behind every loader and decorator.
 *
 * A flight is attached to its key from its start. Only an attached flight can be joined, and only one that is still
 * attached when it ends is stored. Any write or removal of the key detaches it, so a result that may have been read
 * before that change reaches only the callers who asked before it.
 */
export class Flights implements KeyWatcher {
  /** Whether a result is being stored. */
  isLanding = false;
  readonly #attached = new Map<KeyId, Flight[]>();
  readonly #running = new Set<Flight>();

  constructor(
    private readonly cacheName: string,
    private readonly counters: Counters,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** The number of keys with an attached flight. */
  get size(): number {
    return this.#attached.size;
  }

  find(id: KeyId, via: object): Flight | undefined {
    return this.#attached.get(id)?.find((flight) => flight.plan.via === via);
  }

  /** The result of the key's flight, which is begun with `plan` if there is none. */
  join(id: KeyId, plan: FlightPlan): Promise<Element | null> {
    const flight = this.find(id, plan.via);
    if (flight === undefined) return this.#start(new Flight(id, plan));
    if (!plan.isBackground) flight.timer?.ref();
    if (flight.removedTags === undefined) return flight.result;
    const removedEarlier = new Set(flight.removedTags);
    return flight.result.then((found) => (hasAnyTag(found, removedEarlier) ? this.join(id, plan) : found));
  }

  detach(id: KeyId): void {
    this.#attached.get(id)?.forEach((flight) => flight.detach());
    this.#attached.delete(id);
  }

  onChange(id: KeyId): void {
    if (this.#attached.size !== 0) this.detach(id);
  }

  onRemoveAll(): void {
    for (const id of this.#attached.keys()) this.detach(id);
  }

  onRemoveByTag(tag: string): void {
    for (const flight of this.#running) {
      if (flight.plan.tags.includes(tag)) this.#detachOne(flight);
      else (flight.removedTags ??= new Set()).add(tag);
    }
  }

  /** Makes a write that stores what was loaded, and so is no news to other processes. */
  land<T>(write: () => T): T {
    this.isLanding = true;
    try {
      return write();
    } finally {
      this.isLanding = false;
    }
  }

  /** Fails every flight. */
  close(error: Error): void {
    for (const flight of [...this.#running]) this.#abort(flight, error);
  }

  #start(flight: Flight): Promise<Element | null> {
    const { id, plan } = flight;
    const began = performance.now();
    this.#running.add(flight);
    this.#attached.set(id, [...(this.#attached.get(id) ?? []), flight]);
    const settle = (failure: { error: unknown } | undefined, finish: (isWanted: boolean) => void): void => {
      const { isAttached } = flight;
      if (!this.#end(flight)) return;
      const millis = performance.now() - began;
      this.counters.loads++;
      this.counters.loadFailures += Number(failure !== undefined);
      this.counters.totalLoadMillis += millis;
      try {
        finish(isAttached);
      } catch (error) {
        flight.reject(error);
      }
      this.diagnostics.loaded(id, millis, failure);
    };
    const fail = (error: unknown): void =>
      settle({ error }, (isWanted) => {
        flight.reject(error);
        if (isWanted) plan.onFailure?.(error);
      });
    flight.timer = keepAliveFor(plan.timeoutMillis, () => {
      const message = `A loader of cache "${this.cacheName}" did not settle within ${plan.timeoutMillis} ms.`;
      const error = new LoaderTimeoutException(message);
      fail(error);
      flight.controller.abort(error);
    });
    if (plan.isBackground) flight.timer.unref();

    const context = {
      argument: plan.argument,
      get signal(): AbortSignal {
        return flight.controller.signal;
      },
    };
    plan.load(context).then(
      (found) =>
        settle(undefined, (isWanted) => {
          if (isWanted && !hasAnyTag(found, flight.removedTags)) this.land(() => plan.land(found));
          flight.resolve(found);
        }),
      fail,
    );
    return flight.result;
  }

  #abort(flight: Flight, error: Error): void {
    this.#end(flight);
    flight.reject(error);
    flight.controller.abort(error);
  }

  /** Returns false if the flight had ended already. */
  #end(flight: Flight): boolean {
    clearTimeout(flight.timer);
    this.#detachOne(flight);
    return this.#running.delete(flight);
  }

  #detachOne(flight: Flight): void {
    if (!flight.isAttached) return;
    flight.detach();
    const others = this.#attached.get(flight.id)!.filter((other) => other !== flight);
    if (others.length === 0) this.#attached.delete(flight.id);
    else this.#attached.set(flight.id, others);
  }
}

function hasAnyTag(found: Element | null, tags: ReadonlySet<string> | undefined): boolean {
  return tags !== undefined && found !== null && found.getTags().some((tag) => tags.has(tag));
}
