import { show } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import { warnIfNeverCalled } from '../core/listeners';
import type { Log } from '../core/logger';

/** Hears of a manager's caches coming and going. Exceptions and rejections are logged. */
export interface CacheManagerEventListener {
  /** The manager has started, with its declared caches. Only a listener from the configuration is in time for this. */
  init?(): unknown;
  /** A cache was added. Those that the configuration declares are announced after `init`. */
  notifyCacheAdded?(cacheName: string): unknown;
  /** A cache was removed. A shutdown does not announce its caches. */
  notifyCacheRemoved?(cacheName: string): unknown;
  /** The manager is shutting down. */
  dispose?(): unknown;
}

const METHODS = ['init', 'notifyCacheAdded', 'notifyCacheRemoved', 'dispose'];

/** The listeners of one manager. It is a listener itself, which passes on to them what it hears. */
export class CacheManagerEventListenerRegistry implements CacheManagerEventListener {
  readonly #listeners = new Set<CacheManagerEventListener>();

  /** @internal */
  constructor(private readonly log: Log) {}

  /** Adds a listener. Returns false if it was registered already. */
  registerListener(listener: CacheManagerEventListener): boolean {
    if (typeof listener !== 'object' || listener === null || 'then' in listener) {
      throw new IllegalArgumentException(`A manager's listener must be an object; got ${show(listener)}.`);
    }
    if (listener === this) return false;
    warnIfNeverCalled(listener, METHODS, () => this.log);
    return this.#listeners.size < this.#listeners.add(listener).size;
  }

  /** Removes a listener. Returns false if it was not registered. */
  unregisterListener(listener: CacheManagerEventListener): boolean {
    return this.#listeners.delete(listener);
  }

  /** A copy of the set of listeners. */
  getRegisteredListeners(): Set<CacheManagerEventListener> {
    return new Set(this.#listeners);
  }

  /** Calls each listener's `init`. */
  init(): void {
    this.#fire('init');
  }

  /** Tells each listener that a cache was added. */
  notifyCacheAdded(cacheName: string): void {
    this.#fire('notifyCacheAdded', cacheName);
  }

  /** Tells each listener that a cache was removed. */
  notifyCacheRemoved(cacheName: string): void {
    this.#fire('notifyCacheRemoved', cacheName);
  }

  /** Calls each listener's `dispose`. */
  dispose(): void {
    this.#fire('dispose');
  }

  #fire(method: keyof CacheManagerEventListener, ...args: [] | [cacheName: string]): void {
    for (const listener of [...this.#listeners]) {
      this.log.guard(`${method} of a manager's listener`, () => listener[method]?.(...(args as [string])));
    }
  }
}
