import type { CacheSettings, CacheWriterSettings, ManagerSettings } from './generated/settings';
import { CACHE, type ElementType } from './schema';
import { bytesOf } from './sizes';

export const UNNAMED_MANAGER = '__DEFAULT__';

export const POOLS = ['maxBytesLocalHeap', 'maxBytesLocalOffHeap', 'maxBytesLocalDisk'] as const;
export type PoolName = (typeof POOLS)[number];

/** What was set under any spelling of a member's name; undefined when nothing was. */
export function given(type: ElementType, settings: object, name: string): unknown {
  const values = settings as Record<string, unknown>;
  return type
    .spellingsOf(type.member(name)!)
    .map((spelling) => values[spelling])
    .find((value) => value !== undefined);
}

/** What was set, or else the schema's default. */
export function givenOrDefault(type: ElementType, settings: object, name: string): unknown {
  const member = type.member(name)!;
  return given(type, settings, name) ?? member.fallback ?? (member.repeats ? [] : null);
}

/** The size of one of the manager's pools in bytes; 0 when it has none. */
export function poolBytes(manager: ManagerSettings, pool: PoolName): number {
  return bytesOf(manager[pool], heapSizeLimit);
}

/** The most bytes that V8's heap can grow to. */
export function heapSizeLimit(): number {
  return (require('node:v8') as typeof import('node:v8')).getHeapStatistics().heap_size_limit;
}

/** A cache's own limit on a tier in bytes; 0 when it has none. */
export function ownBytes(cache: CacheSettings, manager: ManagerSettings, pool: PoolName): number {
  return bytesOf(given(CACHE, cache, pool) as number | string | undefined, () => poolBytes(manager, pool));
}

export function isClustered(cache: CacheSettings): boolean {
  if (cache.persistence?.strategy === 'distributed') return true;
  return cache.terracotta !== undefined && cache.terracotta.clustered !== false;
}

export function isTransactional(cache: CacheSettings): boolean {
  return (cache.transactionalMode ?? 'off') !== 'off';
}

/** The warning for a shared cache with a `transactionalMode`. */
export function takesNoPart(cache: CacheSettings, kind: 'clustered' | 'replicated'): string {
  const effect = `transactionalMode="${cache.transactionalMode}" only turns on copyOnRead and copyOnWrite`;
  return `A ${kind} cache takes no part in transactions, so ${effect}.`;
}

export function isPersistent(cache: CacheSettings): boolean {
  return cache.diskPersistent ?? cache.persistence?.strategy === 'localRestartable';
}

export function overflowsToDisk(cache: CacheSettings, manager: ManagerSettings): boolean {
  if (cache.persistence !== undefined)
    return ['localTempSwap', 'localRestartable'].includes(cache.persistence.strategy);
  if (isClustered(cache)) return false;
  if (ownBytes(cache, manager, 'maxBytesLocalDisk') > 0) return true;
  return cache.overflowToDisk ?? poolBytes(manager, 'maxBytesLocalDisk') > 0;
}

export function hasOffHeapSize(cache: CacheSettings, manager: ManagerSettings): boolean {
  return ownBytes(cache, manager, 'maxBytesLocalOffHeap') + poolBytes(manager, 'maxBytesLocalOffHeap') > 0;
}

/** The attributes of `<cacheWriter>`, with their defaults. */
export function writerSettingsOf(cache: CacheSettings): Required<CacheWriterSettings> {
  const type = CACHE.member('cacheWriter')!.element!;
  const entries = type.members.map(({ name }) => [name, givenOrDefault(type, cache.cacheWriter ?? {}, name)]);
  return Object.fromEntries(entries) as Required<CacheWriterSettings>;
}

/** The value that a cache runs with, once defaults, older spellings and the other settings have had their say. */
export function effective(cache: CacheSettings, manager: ManagerSettings, name: string): unknown {
  const { setting, fallback } = CACHE.member(name)!;
  switch (setting) {
    case 'maxEntriesLocalHeap':
    case 'maxEntriesLocalDisk':
      return given(CACHE, cache, setting) ?? 0;
    case 'maxBytesLocalHeap':
    case 'maxBytesLocalOffHeap':
    case 'maxBytesLocalDisk':
      return ownBytes(cache, manager, setting);
    case 'timeToLiveSeconds':
    case 'timeToIdleSeconds':
      return cache.eternal ? 0 : (cache[setting] ?? fallback);
    case 'diskSpoolBufferSizeMB':
    case 'diskExpiryThreadIntervalSeconds':
      return cache[setting] || fallback;
    case 'overflowToDisk':
      return overflowsToDisk(cache, manager);
    case 'overflowToOffHeap':
      return cache.overflowToOffHeap ?? hasOffHeapSize(cache, manager);
    case 'diskPersistent':
      return isPersistent(cache);
    case 'copyOnRead':
      return cache.copyOnRead ?? (isTransactional(cache) || cache.terracotta?.copyOnRead === true);
    case 'copyOnWrite':
      return cache.copyOnWrite ?? isTransactional(cache);
    default:
      return givenOrDefault(CACHE, cache, setting);
  }
}
