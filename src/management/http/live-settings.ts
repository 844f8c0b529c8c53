import { tiersOf } from '../../config/tiers';
import type { CacheConfiguration } from '../../config/cache-configuration';
import { changed, frozen } from '../../config/change';
import { cacheDifferences } from '../../config/differences';
import { effective } from '../../config/effective';
import type { CacheSettings } from '../../config/generated/settings';
import { wholeNumber } from '../../config/normalize';
import { copyOf } from '../../config/origin';
import { CACHE } from '../../config/schema';
import { show } from '../../core/arguments';
import { didYouMean } from '../../core/spelling';
import type { TierName } from '../../config/tiers';
import type { SettingValue } from '../views';
import type { Body } from './body';
import { HttpError } from './http-error';

const POLICY = 'memoryStoreEvictionPolicy';
const LIFETIMES = ['timeToLiveSeconds', 'timeToIdleSeconds'] as const;
const LIVE = CACHE.members.filter(({ isLive }) => isLive).map(({ name }) => name);
const TIER_OF: Record<string, TierName | undefined> = {
  maxBytesLocalOffHeap: 'offHeap',
  maxEntriesLocalDisk: 'disk',
  maxBytesLocalDisk: 'disk',
};

/** The built-in eviction policies. */
export const POLICIES = CACHE.member(POLICY)!.choices!;

/** The settings that can change in this cache, with their effective values. */
export function liveSettingsOf(configuration: CacheConfiguration): Record<string, SettingValue> {
  const { settings, owner } = configuration;
  const tiers = tiersOf(configuration);
  const names = LIVE.filter((name) => tiers.includes(TIER_OF[name] ?? 'heap'));
  const values = names.map((name) => [name, effective(settings, owner!.settings, name) as SettingValue] as const);
  return { ...Object.fromEntries(values), [POLICY]: configuration.getMemoryStoreEvictionPolicy() };
}

/**
 * Makes all of the changes, or none. Calling the setters in turn would not do: an early one could evict entries before a
 * later one is refused, and two that are only valid together could not be made.
 */
export function changeSettings(configuration: CacheConfiguration, given: Body, warn: (message: string) => void): void {
  const [before, owner] = [configuration.settings, configuration.owner!];
  checkNames(configuration, Object.keys(given));
  const changes = withNumbers(given, warn);
  const next = withChanges(before, changes);
  if (LIFETIMES.some((name) => changes[name])) {
    if (next.eternal) throw new HttpError(409, 'An eternal cache has no lifetimes. Set eternal to false with them.');
    if (configuration.expiry !== null) throw new HttpError(409, "The cache's expiry policy overrides its lifetimes.");
  }
  const { fixed } = cacheDifferences(
    { cache: before, manager: owner.settings },
    { cache: next, manager: owner.settings },
  );
  if (fixed.length > 0) {
    const names = Object.keys(changes).filter((name) => name in TIER_OF);
    throw new HttpError(409, `That value of ${names.join(' or ')} would take a tier away, which needs a restart.`);
  }

  configuration.settings = next;
  try {
    owner.checkCache(configuration);
  } catch (error) {
    configuration.settings = before;
    throw error;
  }
  if (POLICY in changes) configuration.customPolicy = undefined;
  configuration.onChange!();
}

function checkNames(configuration: CacheConfiguration, names: string[]): void {
  if (names.length === 0) throw new HttpError(400, `Give at least one of ${LIVE.join(', ')}.`);
  for (const name of names) {
    if (!LIVE.includes(name)) {
      const hint = didYouMean(name, LIVE) || ` These are: ${LIVE.join(', ')}.`;
      throw new HttpError(400, `${show(name)} is not a setting that can change while running.${hint}`);
    }
    if (configuration.isFrozen()) throw new HttpError(409, frozen(name).message);
    const tier = TIER_OF[name] ?? 'heap';
    if (!tiersOf(configuration).includes(tier)) throw new HttpError(409, `The cache has no ${tier} tier for ${name}.`);
  }
}

/** Reads a number that is given as text the way that a file's is read. A `${token}` is not filled in: it could show a secret. */
function withNumbers(changes: Body, warn: (message: string) => void): Body {
  const read = ([name, value]: [string, unknown]): [string, unknown] => {
    const member = CACHE.member(name)!;
    const isNumber = member.kind === 'integer' || member.kind === 'number';
    return [name, isNumber && typeof value === 'string' ? wholeNumber(member, value, warn) : value];
  };
  return Object.fromEntries(Object.entries(changes).map(read));
}

function withChanges(settings: CacheSettings, changes: Body): CacheSettings {
  let next = copyOf(settings);
  // As with the setters, lifetimes do not outlast being eternal.
  if (settings.eternal || changes.eternal) for (const name of LIFETIMES) delete next[name];
  for (const [name, value] of Object.entries(changes)) {
    if (typeof value === 'object') throw new HttpError(400, `${name} must be a single value; got ${show(value)}.`);
    next = changed(CACHE, next, name, value, undefined);
  }
  return next;
}
