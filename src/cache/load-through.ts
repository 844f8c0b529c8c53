import { checkAmount, checkOptions, show } from '../core/arguments';
import { Element } from '../core/element';
import { lifespanFrom, PUT_OPTIONS, type PutOptions, tagsFrom } from '../core/entry-options';
import { IllegalArgumentException } from '../core/errors';
import { idOf, keyOf } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { Loaded, Loader, LoaderFunction } from '../core/plug-ins';
import { NONE } from '../store/columns';
import type { Lifetimes } from '../store/lifetimes';
import type { Ehcache } from './ehcache';
import { operationsOf } from './operations-registry';
import { DEFAULT_MAX_LOCK_MILLIS, Patience } from './waiting';

/** How to load, and how to store what is loaded. Of callers who share a load, the first one's options count. */
export interface LoadOptions extends PutOptions {
  /** Ends this caller's wait, with the signal's reason. The load goes on for the others. */
  signal?: AbortSignal;
  /** How long the load may run before its callers get `LoaderTimeoutException`; 0 is for ever. Default: 60,000. */
  maxLockMillis?: number;
}

/** How a decorator's loads differ from those of `getOrLoad`. */
export interface LoadHabits {
  readonly maxLockMillis?: number;
  /** Overtake a load that is running, which may have read its value too early, and keep the entry's tags and lifespan. */
  readonly isReload?: boolean;
  /** Store with no event. */
  readonly isQuiet?: boolean;
  /** The outcomes on which the key is removed. */
  readonly removesOn?: readonly ('not found' | 'failure')[];
}

const LOAD_OPTIONS = [...PUT_OPTIONS, 'signal', 'maxLockMillis'];

/** Checked on a hit too, so that a mistake shows at the first call. */
export function checkLoadArguments(loader: unknown, options: LoadOptions | undefined): void {
  if (typeof loader !== 'function' && typeof (loader as { load?: unknown } | null)?.load !== 'function') {
    throw new IllegalArgumentException(`A loader must be a function or have a load method; got ${show(loader)}.`);
  }
  if (options === undefined) return;
  checkOptions(options, LOAD_OPTIONS);
  if (options.signal !== undefined && typeof options.signal?.throwIfAborted !== 'function') {
    throw new IllegalArgumentException(`signal must be an AbortSignal; got ${show(options.signal)}.`);
  }
  options.signal?.throwIfAborted();
}

/** `getOrLoad`, reading and storing through `source`. */
export async function getOrLoad<K, V>(
  source: Ehcache<K, V>,
  key: K,
  loader: Loader<K, V>,
  options: LoadOptions | undefined,
): Promise<V | undefined> {
  checkLoadArguments(loader, options);
  const value = source.getValue(key);
  return value !== undefined ? value : (await loadThrough(source, key, loader, options))?.value;
}

/** Loads a key, or joins its load, and stores the result through `source`. Null is "not found". */
export async function loadThrough<K, V>(
  source: Ehcache<K, V>,
  key: K,
  loader: Loader<K, V>,
  options: LoadOptions = {},
  habits: LoadHabits = {},
): Promise<Element<K, V> | null> {
  const { flights, copier, configuration, store } = operationsOf(source);
  const id = idOf(key);
  // The caller may change a key that is an object while the load runs.
  const ownKey = typeof key === 'object' ? (keyOf(id) as K) : key;
  const slot = habits.isReload ? store.table.find(id) : NONE;
  const lifespan = lifespanFrom(options) ?? (slot === NONE ? undefined : store.lifetimes.own(slot));
  const tags = slot === NONE ? tagsFrom(options) : store.tags.of(slot);
  const maxLockMillis = options.maxLockMillis ?? habits.maxLockMillis ?? DEFAULT_MAX_LOCK_MILLIS;
  const limits = [checkAmount('maxLockMillis', maxLockMillis), configuration.getCacheLoaderTimeoutMillis()].filter(
    Boolean,
  );
  const load: LoaderFunction<K, V> = typeof loader === 'function' ? loader : loader.load.bind(loader);
  const removeOn = (outcome: 'not found' | 'failure'): void => {
    if (habits.removesOn?.includes(outcome)) source[habits.isQuiet ? 'removeQuiet' : 'remove'](ownKey);
  };

  if (habits.isReload) flights.detach(id);
  const result = flights.join(id, {
    via: source,
    tags,
    timeoutMillis: limits.length === 0 ? 0 : Math.min(...limits),
    load: async (context) => elementOf(ownKey, await load(key, context), lifespan, tags, store.lifetimes),
    land(found) {
      if (found === null) removeOn('not found');
      else source[habits.isQuiet ? 'putQuiet' : 'put'](found as Element<K, V>);
    },
    onFailure: () => removeOn('failure'),
  });
  const found = (await new Patience(source.getName(), 0, options.signal).wait(result)) as Element<K, V> | null;
  return found !== null && copier.onRead ? found.withValue(copier.copy(found.value) as V) : found;
}

/** An element that the loader made keeps its own lifetime, and gains the caller's tags. */
function elementOf<K, V>(
  key: K,
  loaded: Loaded<K, V>,
  lifespan: Lifespan | undefined,
  tags: readonly string[],
  lifetimes: Lifetimes,
): Element<K, V> | null {
  const element = loaded instanceof Element ? loaded : undefined;
  if (element !== undefined && idOf(element.key) !== idOf(key)) {
    throw new IllegalArgumentException(`The loader for ${show(key)} returned an Element for ${show(element.key)}.`);
  }
  const value = element === undefined ? (loaded as V) : element.value;
  if (value === null || value === undefined) return null;
  const allTags = element === undefined ? tags : tagsFrom({ tags: [...tags, ...element.getTags()] });
  const now = lifetimes.tick();
  return Element.snapshot(key, value, element?.ownLifespan ?? lifespan, lifetimes.defaults, allTags, now, now);
}
