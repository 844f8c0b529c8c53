// Makes flights out of loaders: what is asked, and what becomes of the answer.
import { show } from '../core/arguments';
import { Element } from '../core/element';
import { lifespanFrom, NO_TAGS, tagsFrom } from '../core/entry-options';
import { IllegalArgumentException } from '../core/errors';
import { idOf, type KeyId, keyOf } from '../core/keys';
import type { Lifespan } from '../core/lifespan';
import type { LoadContext, Loaded, Loader } from '../core/plug-ins';
import { NONE } from '../store/columns';
import type { CompoundStore } from '../store/compound-store';
import type { Ehcache } from '../cache/ehcache';
import { DEFAULT_MAX_LOCK_MILLIS, Deadline } from '../core/deadline';
import { operationsOf } from '../cache/operations-registry';
import { LoaderResult, isToBeStored } from './loader-result';
import type { LoadOptions } from './load-options';
import { askInTurn, Batch, isFound } from './loader-chain';

/** One call's wish to load. Its parts have been checked. */
export interface LoadRequest<K, V> {
  /** The cache or decorator that is read from, and stored through. */
  readonly source: Ehcache<K, V>;
  readonly loaders: readonly Loader<K, V>[];
  readonly options: LoadOptions;
  /** The entry is there: overtake a running load, which may have read too early, and keep its tags and lifespan. */
  readonly isReload?: boolean;
  /** Nobody waits for it. */
  readonly isBackground?: boolean;
  /** Store with no event. */
  readonly isQuiet?: boolean;
  /** The outcomes on which the key is removed. */
  readonly removesOn?: readonly ('not found' | 'failure')[];
}

/** Loads a key, or joins its load, and stores the result. Null is "not found". */
export function loadThrough<K, V>(request: LoadRequest<K, V>, key: K): Promise<Element<K, V> | null> {
  return fly(request, key, (context) => askInTurn(request.loaders, key, context));
}

/** The same for each of some different keys. Those that are not being loaded yet are asked for together. */
export function loadEach<K, V>(request: LoadRequest<K, V>, keys: readonly K[]): Promise<Element<K, V> | null>[] {
  const batch = new Batch(request.loaders);
  const results = keys.map((key) => fly(request, key, (context) => batch.add(key, context)));
  batch.send();
  return results;
}

/** The smaller of the call's limit on a load and the cache's; 0 is none. */
export function loadTimeoutOf(source: object, maxLockMillis = DEFAULT_MAX_LOCK_MILLIS): number {
  const configured = operationsOf(source).configuration.getCacheLoaderTimeoutMillis();
  return configured === 0 || maxLockMillis === 0 ? configured + maxLockMillis : Math.min(configured, maxLockMillis);
}

async function fly<K, V>(
  request: LoadRequest<K, V>,
  key: K,
  ask: (context: LoadContext) => Promise<Loaded<K, V>>,
): Promise<Element<K, V> | null> {
  const { source, options, isQuiet } = request;
  const { flights, outcomes, writing, copier, store } = operationsOf(source);
  const id = idOf(key);
  const remembered = request.isReload ? undefined : outcomes.findCurrent(id, source);
  if (remembered?.failure && options.cacheErrorSeconds) throw remembered.failure.error;
  if (remembered && !remembered.failure && options.cacheNotFoundSeconds) return null;

  // The caller may change a key that is an object while the load runs.
  const ownKey = typeof key === 'object' ? (keyOf(id) as K) : key;
  const old = request.isReload ? traitsOf(store, id) : NO_TRAITS;
  const comeToNothing = (seconds: number | undefined, failure?: { error: unknown }): void => {
    if (writing.isWritingThrough(id)) return;
    if (request.removesOn?.includes(failure ? 'failure' : 'not found'))
      source[isQuiet ? 'removeQuiet' : 'remove'](ownKey);
    // A listener may have put the key meanwhile.
    if (!seconds || source.has(ownKey)) return;
    const until = store.lifetimes.tick() + seconds * 1000;
    outcomes.remember(id, { via: source, until, forgetAt: until, failure, count: 1 });
  };

  if (request.isReload) flights.detach(id);
  const result = flights.join(id, {
    via: source,
    tags: tagsFrom(options),
    argument: options.loaderArgument,
    timeoutMillis: loadTimeoutOf(source, options.maxLockMillis),
    isBackground: request.isBackground,
    // The system of record has yet to see a queued write, so that is the answer.
    load: async (context) => elementOf(ownKey, writing.queuedFor(id) ?? (await ask(context)), options, old, store),
    land(found) {
      if (found === null) comeToNothing(options.cacheNotFoundSeconds);
      else if (writing.isWritingThrough(id) || !isToBeStored(found)) return;
      else if (isQuiet) source.putQuiet(found as Element<K, V>);
      else source.put(found as Element<K, V>, options.doNotNotifyCacheReplicators);
    },
    onFailure: (error) => comeToNothing(options.cacheErrorSeconds, { error }),
  });
  const found = (await new Deadline(source.getName(), 0, options.signal).wait(result)) as Element<K, V> | null;
  const isCopied = found !== null && found.value !== null && copier.onRead;
  return isCopied ? found.withValue(copier.copy(found.value) as V) : found;
}

export interface Traits {
  readonly own: Lifespan | undefined;
  readonly tags: readonly string[];
}

export const NO_TRAITS: Traits = { own: undefined, tags: NO_TAGS };

function traitsOf(store: CompoundStore, id: KeyId): Traits {
  const slot = store.table.find(id);
  return slot === NONE ? NO_TRAITS : { own: store.lifetimes.own(slot), tags: store.tags.of(slot) };
}

/** An element that the loader made keeps its own lifetime, and gains the caller's tags. */
export function elementOf<K>(
  key: K,
  loaded: unknown,
  options: LoadOptions,
  old: Traits,
  store: CompoundStore,
): Element | null {
  const element = loaded instanceof Element ? (loaded as Element) : undefined;
  if (element !== undefined && idOf(element.key) !== idOf(key)) {
    throw new IllegalArgumentException(`The loader for ${show(key)} returned an Element for ${show(element.key)}.`);
  }
  if (!isFound(loaded)) return null;
  const { defaults } = store.lifetimes;
  const tags = tagsFrom({ tags: [...tagsFrom(options), ...(element?.getTags() ?? old.tags)] });
  const chosen = element?.ownLifespan ?? lifespanFrom(options);
  const jitter = options.lifetimeJitter ?? 0;
  const kept = element !== undefined || isJittered(old.own, defaults, jitter) ? undefined : old.own;
  const own = chosen === undefined && kept !== undefined ? kept : withJitter(chosen, defaults, jitter);
  const now = store.lifetimes.tick();
  const value = loaded instanceof LoaderResult ? loaded.value : element === undefined ? loaded : element.value;
  const found = Element.snapshot(key, value, own, defaults, tags, now, now);
  return loaded instanceof LoaderResult ? loaded.mark(found) : found;
}

function withJitter(own: Lifespan | undefined, defaults: Lifespan, jitter: number): Lifespan | undefined {
  const lifespan = own ?? defaults;
  if (jitter === 0 || lifespan.timeToLiveSeconds === 0) return own;
  return { ...lifespan, timeToLiveSeconds: lifespan.timeToLiveSeconds * (1 - Math.random() * jitter) };
}

/** Whether a lifespan is just the cache's with jitter, which a reload draws afresh. */
function isJittered(own: Lifespan | undefined, defaults: Lifespan, jitter: number): boolean {
  if (own?.timeToIdleSeconds !== defaults.timeToIdleSeconds || own.expiresAt !== Infinity) return false;
  return (
    own.timeToLiveSeconds < defaults.timeToLiveSeconds &&
    own.timeToLiveSeconds > defaults.timeToLiveSeconds * (1 - jitter)
  );
}
