// What a loader's answer becomes: which value, lifespan and tags.
import { show } from '../core/arguments';
import { incompatibilityOf } from '../core/copies';
import { Element } from '../core/element';
import { lifespanFrom, NO_TAGS, tagsFrom } from '../core/entry-options';
import { IllegalArgumentException } from '../core/errors';
import { idOf } from '../core/keys';
import { isFromPolicy, type Lifespan, renewed } from '../core/lifespan';
import type { Metadata } from '../engine/mutation';
import type { Lifetimes } from '../store/lifetimes';
import type { LoadKey } from './load-key';
import type { LoadOptions } from './load-options';
import { isFound } from './loader-chain';
import { LoaderResult } from './loader-result';

/**
 * Null is "not found". An element that the loader made keeps its own lifetime, and gains the caller's tags. A plain value
 * takes over the lifespan and tags of the entry that it replaces. So does the stale copy that the loader was shown, or its
 * value, if the loader returns that.
 */
export function elementOf(
  key: LoadKey,
  loaded: unknown,
  options: LoadOptions,
  replaced: Metadata | undefined,
  shown: Element | undefined,
  lifetimes: Lifetimes,
): Element | null {
  const element = loaded instanceof Element ? (loaded as Element) : undefined;
  if (element !== undefined && idOf(element.key) !== key.id) {
    throw new IllegalArgumentException(
      `The loader for ${show(key.copy())} returned an Element for ${show(element.key)}.`,
    );
  }
  if (!isFound(loaded)) return null;
  if (incompatibilityOf(loaded)) throw new IllegalArgumentException(`A loader returned ${show(loaded)}.`);
  const { defaults } = lifetimes;
  const isRenewal =
    shown !== undefined && replaced === undefined && (loaded === shown || Object.is(loaded, shown.value));
  const old = isRenewal ? { own: renewed(shown.ownLifespan), tags: shown.getTags() } : replaced;
  const made = isRenewal ? undefined : element;
  const moreTags = made?.getTags() ?? old?.tags ?? NO_TAGS;
  const tags = moreTags.length === 0 ? tagsFrom(options) : tagsFrom({ tags: [...tagsFrom(options), ...moreTags] });
  const chosen = (isFromPolicy(made?.ownLifespan) ? undefined : made?.ownLifespan) ?? lifespanFrom(options);
  const jitter = options.lifetimeJitter ?? 0;
  const kept = made !== undefined || isJittered(old?.own, defaults, jitter) ? undefined : old?.own;
  const own = chosen === undefined && kept !== undefined ? kept : withJitter(chosen, defaults, jitter);
  const now = lifetimes.tick();
  const value = loaded instanceof LoaderResult ? loaded.value : element === undefined ? loaded : element.value;
  return Element.snapshot(key.copy(), value, own, defaults, tags, now, now, lifetimes.clock, element?.getVersion());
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
