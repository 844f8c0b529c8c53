// How the settings of a manager or a cache differ between two versions of a file, and which differences can be applied.
import { isDeepStrictEqual } from 'node:util';
import { effective, given, givenOrDefault, poolBytes, type PoolName, POOLS } from './effective';
import type { CacheSettings, ManagerSettings } from './generated/settings';
import { copyOf } from './origin';
import { CACHE, type ElementType, MANAGER, type Member } from './schema';

/** A cache's settings, with those of the manager that they are to be understood under. */
export interface Declaration {
  readonly cache: CacheSettings;
  readonly manager: ManagerSettings;
}

export interface Differences {
  readonly live: Member[];
  readonly fixed: Member[];
}

export const LIFETIMES = ['eternal', 'timeToLiveSeconds', 'timeToIdleSeconds'];
/** The setting that tells whether there is the tier that a limit is for. */
const TIER_OF: Record<string, string | undefined> = {
  maxBytesLocalOffHeap: 'overflowToOffHeap',
  maxBytesLocalDisk: 'overflowToDisk',
  maxEntriesLocalDisk: 'overflowToDisk',
};

export function cacheValue({ cache, manager }: Declaration, name: string): unknown {
  return effective(cache, manager, name);
}

export function managerValue(manager: ManagerSettings, name: string): unknown {
  return POOLS.includes(name as PoolName)
    ? poolBytes(manager, name as PoolName)
    : givenOrDefault(MANAGER, manager, name);
}

/** The limit of a tier that comes or goes waits for the restart too. */
export function cacheDifferences(old: Declaration, next: Declaration): Differences {
  const differs = (name: string): boolean =>
    !isDeepStrictEqual(cacheValue(old, name), cacheValue(next, name)) ||
    (POOLS.includes(name as PoolName) &&
      (given(CACHE, old.cache, name) ?? 0) !== (given(CACHE, next.cache, name) ?? 0));
  return classify(CACHE, ['name'], differs, (name) => TIER_OF[name] !== undefined && differs(TIER_OF[name]));
}

/** A pool below the heap gives caches a tier, so it can be resized, but neither made nor taken away. */
export function managerDifferences(old: ManagerSettings, next: ManagerSettings): Differences {
  const differs = (name: string): boolean => !isDeepStrictEqual(managerValue(old, name), managerValue(next, name));
  const movesTier = (name: string): boolean =>
    name in TIER_OF && !(managerValue(old, name) && managerValue(next, name));
  return classify(MANAGER, ['cache', 'defaultCache'], differs, movesTier);
}

/** A copy of `settings` that has these members as `source` has them, under whichever spelling. */
export function withMembers<T extends object>(
  type: ElementType,
  settings: T,
  source: T,
  members: readonly Member[],
): T {
  const names = members.map(({ name }) => name);
  // A lifetime means nothing while the cache is eternal, so then all three go together.
  const isEternal = [settings, source].some((each) => (each as CacheSettings).eternal);
  if (isEternal && names.some((name) => LIFETIMES.includes(name))) names.push(...LIFETIMES);
  const result = copyOf(settings) as Record<string, unknown>;
  for (const spelling of names.flatMap((name) => type.spellingsOf(type.member(name)!))) {
    if (spelling in source) result[spelling] = source[spelling as keyof T];
    else delete result[spelling];
  }
  return result as T;
}

function classify(
  type: ElementType,
  skipped: string[],
  differs: (name: string) => boolean,
  movesTier: (name: string) => boolean,
): Differences {
  const members = type.members.filter(
    ({ name, setting, isInert }) => name === setting && !isInert && !skipped.includes(name) && differs(name),
  );
  const isLive = (member: Member): boolean => member.isLive && !movesTier(member.name);
  return { live: members.filter(isLive), fixed: members.filter((member) => !isLive(member)) };
}
