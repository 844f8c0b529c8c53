// Listeners that a file declares, in Ehcache 2's shape or in Ehcache 3's.
import type { CacheEventListener, RegisteredEventListeners } from '../cache/events';
import type { CacheSettings } from '../config/generated/settings';
import type { Element } from '../core/element';
import type { CacheEvent } from '../engine/subscriptions';
import { parseProperties } from './class-resolver';

type Declaration = NonNullable<CacheSettings['cacheEventListenerFactory']>[number];

interface Ehcache3Listener {
  onEvent(event: object): unknown;
  dispose?(): unknown;
}

const EVENTS = {
  CREATED: 'put',
  UPDATED: 'updated',
  REMOVED: 'removed',
  EXPIRED: 'expired',
  EVICTED: 'evicted',
} as const;

/** So that a listener which is declared twice is registered once. */
const adapters = new WeakMap<object, CacheEventListener>();

/** Returns what undoes it. */
export function addDeclaredListener(
  events: RegisteredEventListeners,
  declaration: Declaration,
  made: unknown,
): () => unknown {
  const names = (parseProperties(declaration).eventsToFireOn as string | undefined)?.split(' ');
  const only = names?.map((name): CacheEvent => EVENTS[name as keyof typeof EVENTS]);
  const isEhcache3 = typeof (made as Partial<Ehcache3Listener> | null)?.onEvent === 'function';
  const listener = isEhcache3 ? adapterFor(made as Ehcache3Listener) : (made as CacheEventListener);
  events.subscriptions.wantsOldValues ||= isEhcache3 && only?.includes('updated') !== false;
  const isNew = events.add(listener, declaration.listenFor ?? 'all', only, isEhcache3);
  return () => isNew && events.remove(listener);
}

function adapterFor(listener: Ehcache3Listener): CacheEventListener {
  const tell =
    (type: keyof typeof EVENTS) =>
    (source: object, { key, value }: Element, old?: Element) => {
      // Ehcache 2 also announces the removal of a key that was not there.
      if (type === 'REMOVED' && value === null) return undefined;
      const isWrite = type === 'CREATED' || type === 'UPDATED';
      const [oldValue, newValue] = isWrite ? [old?.value ?? null, value] : [value, null];
      return listener.onEvent({
        getType: () => type,
        getKey: () => key,
        getOldValue: () => oldValue,
        getNewValue: () => newValue,
        getSource: () => source,
      });
    };
  const adapter = adapters.get(listener) ?? {
    notifyElementPut: tell('CREATED'),
    notifyElementUpdated: tell('UPDATED'),
    notifyElementRemoved: tell('REMOVED'),
    notifyElementExpired: tell('EXPIRED'),
    notifyElementEvicted: tell('EVICTED'),
    dispose: () => listener.dispose?.(),
  };
  adapters.set(listener, adapter);
  return adapter;
}
