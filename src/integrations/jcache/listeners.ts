import type { CacheHooks } from '../../cache/hooks';
import { checkMethods, isPromiseLike, show } from '../../core/arguments';
import type { Element } from '../../core/element';
import { IllegalArgumentException } from '../../core/errors';
import { KeyMap } from '../../core/key-map';
import { idOf, type KeyId } from '../../core/keys';
import type { MutableCacheEntryListenerConfiguration } from './configuration';
import { asListener, ListenerQueues, type Deliveries, isInListener } from './deliveries';
import {
  CacheEntryEvent,
  type CacheEntryEventFilter,
  type CacheEntryListener,
  type EventType,
  type SourceCache,
} from './events';
import { FACTORY_RULE } from './factory';
import type { Values } from './values';

const EVENTS = { put: 'CREATED', updated: 'UPDATED', removed: 'REMOVED', expired: 'EXPIRED' } as const;
const METHODS = { CREATED: 'onCreated', UPDATED: 'onUpdated', REMOVED: 'onRemoved', EXPIRED: 'onExpired' } as const;

interface Registration {
  readonly listener: CacheEntryListener;
  readonly filter: CacheEntryEventFilter | undefined;
  /** Undefined for an asynchronous listener. */
  readonly queues: ListenerQueues | undefined;
  /** The last delivery to an asynchronous listener. It never rejects. */
  last: Promise<unknown>;
}

/** Turns the events of the cache beneath, whoever caused them, into JCache's. */
export class Listeners {
  readonly #registrations = new Map<MutableCacheEntryListenerConfiguration, Registration>();
  /** For each key, the operations that are changing it. An event is the doing of the last. */
  readonly #changing = new KeyMap<KeyId, Deliveries[]>();
  #isObserving = false;

  constructor(
    private readonly source: SourceCache<unknown, unknown>,
    private readonly hooks: CacheHooks,
    private readonly values: Values,
  ) {}

  register(configuration: MutableCacheEntryListenerConfiguration): void {
    const listener = configuration.getCacheEntryListenerFactory().create();
    const filter = configuration.getCacheEntryEventFilterFactory()?.create();
    const methods = Object.values(METHODS);
    if (!methods.some((name) => typeof listener?.[name] === 'function')) {
      throw new IllegalArgumentException(`A listener needs any of ${methods.join(', ')}; got ${show(listener)}.`);
    }
    if (configuration.getCacheEntryEventFilterFactory() !== null && typeof filter !== 'function') {
      checkMethods(`A filter that is no function${FACTORY_RULE}`, filter, ['evaluate']);
    }
    const queues = configuration.isSynchronous() ? new ListenerQueues() : undefined;
    this.#registrations.set(configuration, { listener, filter, queues, last: Promise.resolve() });
    if (!this.#isObserving) this.#observe();
  }

  /** Resolves when the listener has heard what it was due to, and is closed, unless a listener asks. It never rejects. */
  async deregister(configuration: MutableCacheEntryListenerConfiguration): Promise<void> {
    const registration = this.#registrations.get(configuration);
    this.#registrations.delete(configuration);
    const close = (): unknown => this.hooks.log.attempt('Closing a listener', () => registration?.listener.close?.());
    if (registration === undefined || registration.queues !== undefined) await close();
    else if (isInListener()) void registration.last.then(close);
    else await registration.last.then(close);
  }

  /** Runs a change of some keys, and adds the deliveries that it causes to `deliveries`. */
  async during<T>(keys: readonly unknown[], deliveries: Deliveries, change: () => T | Promise<T>): Promise<T> {
    const ids = this.#registrations.size === 0 ? [] : keys.map(idOf);
    for (const id of ids) this.#changing.set(id, [...(this.#changing.get(id) ?? []), deliveries]);
    try {
      return await change();
    } finally {
      for (const id of ids) {
        const others = this.#changing.get(id)?.filter((each) => each !== deliveries) ?? [];
        if (others.length === 0) this.#changing.delete(id);
        else this.#changing.set(id, others);
      }
    }
  }

  #observe(): void {
    const { updating } = this.hooks;
    this.#isObserving = true;
    for (const name of Object.keys(EVENTS) as (keyof typeof EVENTS)[]) {
      updating.subscribe(name, 'remote', (element, old) => this.#dispatch(EVENTS[name], element, old));
      updating.subscribe(name, 'local', (element, old) => {
        // Ehcache also announces the removal of a key that was not there.
        if (name !== 'removed' || element.value !== null) this.#dispatch(EVENTS[name], element, old);
      });
    }
  }

  #dispatch(type: EventType, { key, value }: Element, old: Element | undefined): void {
    const { values, hooks } = this;
    const deliveries = this.#changing.get(idOf(key))?.at(-1);
    for (const registration of [...this.#registrations.values()]) {
      const { listener, filter, queues } = registration;
      if (listener[METHODS[type]] === undefined) continue;
      const oldValue = type === 'CREATED' || type === 'UPDATED' ? old?.value : value;
      const event = new CacheEntryEvent(this.source, type, key, values.copy(value), values.copy(oldValue));
      const call = (): unknown => passes(filter, event) && asListener(() => listener[METHODS[type]]!([event]));
      const deliver = (): unknown =>
        queues ? queues.run(idOf(key), call, deliveries?.areForListener ?? false) : call();
      const attempt = (): unknown => hooks.log.attempt(`A listener's ${METHODS[type]}`, deliver);
      if (queues === undefined) registration.last = registration.last.then(attempt);
      else if (deliveries === undefined) attempt();
      else deliveries.add(deliver);
    }
  }
}

function passes(filter: CacheEntryEventFilter | undefined, event: CacheEntryEvent<unknown, unknown>): boolean {
  if (filter === undefined) return true;
  const verdict = typeof filter === 'function' ? filter(event) : filter.evaluate(event);
  if (!isPromiseLike<unknown>(verdict)) return verdict;
  throw new IllegalArgumentException('A filter must answer at once, and not with a promise.');
}
