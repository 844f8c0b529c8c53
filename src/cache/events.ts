import { checkFunction, show } from '../core/arguments';
import type { Element } from '../core/element';
import { CacheException, IllegalArgumentException } from '../core/errors';
import { warnIfNeverCalled } from '../core/listeners';
import type { Log } from '../core/logger';
import { didYouMean } from '../core/spelling';
import { type CacheEvent, type NotificationScope, Subscriptions } from '../engine/subscriptions';
import type { Ehcache } from './ehcache';

/** Hears of a cache's changes, inside the call that made them. Exceptions and rejections are logged. */
export interface CacheEventListener<K = unknown, V = unknown> {
  /** A key that was not there was written. */
  notifyElementPut?(cache: Ehcache<K, V>, element: Element<K, V>): unknown;
  /** A key that was there was written. */
  notifyElementUpdated?(cache: Ehcache<K, V>, element: Element<K, V>): unknown;
  /** A key was removed. If it was not there, the element's value is null. */
  notifyElementRemoved?(cache: Ehcache<K, V>, element: Element<K, V | null>): unknown;
  /** An entry was found to have expired, by an operation or by the sweep. */
  notifyElementExpired?(cache: Ehcache<K, V>, element: Element<K, V>): unknown;
  /** An entry left the cache for lack of room. A move between tiers is no eviction. */
  notifyElementEvicted?(cache: Ehcache<K, V>, element: Element<K, V>): unknown;
  /** `removeAll()` was called. */
  notifyRemoveAll?(cache: Ehcache<K, V>): unknown;
  /** The listener was unregistered, or the cache is shutting down. */
  dispose?(): unknown;
}

const METHODS = {
  put: 'notifyElementPut',
  updated: 'notifyElementUpdated',
  removed: 'notifyElementRemoved',
  expired: 'notifyElementExpired',
  evicted: 'notifyElementEvicted',
  removeAll: 'notifyRemoveAll',
} as const satisfies Record<CacheEvent, keyof CacheEventListener>;

const EVENTS = Object.keys(METHODS) as CacheEvent[];

/** The listeners of one cache, from `cache.getCacheEventNotificationService()`. */
export class RegisteredEventListeners<K = unknown, V = unknown> {
  /** @internal */
  readonly subscriptions: Subscriptions;
  readonly #listeners = new Set<CacheEventListener<K, V>>();
  #isFrozen = false;

  /** @internal */
  constructor(
    /** @internal */
    public cache: Ehcache<K, V>,
    private readonly log: () => Log,
  ) {
    this.subscriptions = new Subscriptions(log);
  }

  /** Adds a listener for the changes that `scope` selects. Returns false if it was registered already. */
  registerListener(listener: CacheEventListener<K, V>, scope: NotificationScope = 'all'): boolean {
    this.#checkNotFrozen();
    return this.add(listener, scope);
  }

  /** Removes a listener and disposes of it. Returns false if it was not registered. */
  unregisterListener(listener: CacheEventListener<K, V>): boolean {
    this.#checkNotFrozen();
    return this.remove(listener);
  }

  /** A copy of the set of listeners. */
  getCacheEventListeners(): Set<CacheEventListener<K, V>> {
    return new Set(this.#listeners);
  }

  /** Whether any listener is registered. */
  hasCacheEventListeners(): boolean {
    return this.#listeners.size > 0;
  }

  /** @internal */
  on(event: CacheEvent, handler: (element: never) => unknown): void {
    this.#checkNotFrozen();
    checkEvent(event);
    checkFunction('The handler', handler);
    this.subscriptions.add(event, { owner: handler, scope: 'all', call: (element) => handler(element) });
  }

  /** @internal */
  off(event: CacheEvent, handler: unknown): void {
    this.#checkNotFrozen();
    checkEvent(event);
    this.subscriptions.remove(event, handler);
  }

  /** @internal */
  freeze(): void {
    this.#isFrozen = true;
  }

  /** @internal */
  dispose(): void {
    for (const listener of [...this.#listeners]) this.remove(listener);
    this.subscriptions.clear();
  }

  /** @internal With `only` it hears just those events, beside any that it hears already. */
  add(listener: CacheEventListener<K, V>, scope: NotificationScope, only?: CacheEvent[], isGivenOld = false): boolean {
    checkListener(listener, scope);
    warnIfNeverCalled(listener, [...Object.values(METHODS), 'dispose'], this.log);
    const isNew = !this.#listeners.has(listener);
    this.#listeners.add(listener);
    for (const event of EVENTS.filter(
      (each) => listener[METHODS[each]] !== undefined && (only?.includes(each) ?? isNew),
    )) {
      if (this.subscriptions.has(event, listener)) continue;
      const call = (element: Element, old: Element | undefined): unknown => {
        const args = isGivenOld ? [this.cache, element, old] : [this.cache, element];
        return listener[METHODS[event]]?.(...(args as [Ehcache<K, V>, Element<K, V>]));
      };
      this.subscriptions.add(event, { owner: listener, scope, call });
    }
    return isNew;
  }

  /** @internal */
  remove(listener: CacheEventListener<K, V>): boolean {
    if (!this.#listeners.delete(listener)) return false;
    for (const event of EVENTS) this.subscriptions.remove(event, listener);
    this.log().guard('Disposing of a listener', () => listener.dispose?.());
    return true;
  }

  #checkNotFrozen(): void {
    if (this.#isFrozen) throw new CacheException('Listeners cannot change: disableDynamicFeatures() was called.');
  }
}

function checkEvent(event: string): void {
  if (EVENTS.includes(event as CacheEvent)) return;
  const hint = didYouMean(String(event), EVENTS) || ` The events are ${EVENTS.join(', ')}.`;
  throw new IllegalArgumentException(`Unknown event ${show(event)}.${hint}`);
}

function checkListener(listener: unknown, scope: string): void {
  const methods: string[] = Object.values(METHODS);
  if (typeof listener !== 'object' || listener === null || 'then' in listener) {
    throw new IllegalArgumentException(
      `A listener must be an object with any of ${methods.join(', ')}; got ${show(listener)}.`,
    );
  }
  const misspelt = Object.keys(listener).find((name) => name.startsWith('notifyElement') && !methods.includes(name));
  if (misspelt !== undefined) {
    throw new IllegalArgumentException(
      `A listener's ${misspelt} would never be called.${didYouMean(misspelt, methods)}`,
    );
  }
  if (!['all', 'local', 'remote'].includes(scope)) {
    throw new IllegalArgumentException(`The scope must be "all", "local" or "remote"; got ${show(scope)}.`);
  }
}
