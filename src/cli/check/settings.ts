import { isPinned, tiersOf } from '../../config/tiers';
import type { CacheConfiguration } from '../../config/cache-configuration';
import type { Configuration } from '../../config/configuration';
import { effective, poolBytes, type PoolName, POOLS, writerSettingsOf } from '../../config/effective';
import { CACHE } from '../../config/schema';
import { builtInClass } from '../../manager/built-in-classes';
import type { TierName } from '../../config/tiers';
import type { Style } from '../terminal/style';
import { type Column, table } from '../terminal/table';
import { formatBytes, formatNumber, escapeControls } from '../terminal/text';

const ATTRIBUTES = CACHE.members.filter(({ kind, name, setting }) => kind !== 'element' && name === setting);

const LIMITS: Column<CacheConfiguration>[] = [
  { title: 'heap', cell: (cache) => limitOf(cache, 'heap', cache.getMaxEntriesLocalHeap(), 'maxBytesLocalHeap') },
  { title: 'off-heap', cell: (cache) => limitOf(cache, 'offHeap', 0, 'maxBytesLocalOffHeap') },
  { title: 'disk', cell: (cache) => limitOf(cache, 'disk', cache.getMaxEntriesLocalDisk(), 'maxBytesLocalDisk') },
  {
    title: 'Redis',
    cell: ({ settings }) => (settings.maxEntriesInCache ? formatNumber(settings.maxEntriesInCache) : ''),
  },
  { title: 'time to live', cell: (cache) => lifetimeOf(cache, cache.getTimeToLiveSeconds()) },
  { title: 'time to idle', cell: (cache) => lifetimeOf(cache, cache.getTimeToIdleSeconds()) },
];

interface Settings {
  readonly manager: object | null;
  readonly defaultCache: object | null;
  readonly caches: readonly object[];
}

/** Those of a file with faults. */
export const NO_SETTINGS: Settings = { manager: null, defaultCache: null, caches: [] };

/** The effective settings, for JSON. Plug-ins' properties are left out, since they may hold passwords. */
export function settingsOf(configuration: Configuration, diskStorePath: string): Settings {
  const defaults = configuration.getDefaultCacheConfiguration();
  const attributesOf = (cache: CacheConfiguration): object => ({
    ...Object.fromEntries(
      ATTRIBUTES.map(({ name }) => [name, effective(cache.settings, configuration.settings, name)]),
    ),
    features: featuresOf(cache),
  });
  return {
    manager: {
      name: configuration.getName(),
      diskStorePath,
      dynamicConfig: configuration.getDynamicConfig(),
      ...Object.fromEntries(POOLS.map((pool) => [pool, poolBytes(configuration.settings, pool)])),
    },
    defaultCache: defaults && attributesOf(defaults),
    caches: [...configuration.getCacheConfigurations().values()].map(attributesOf),
  };
}

/** The same for a person: what the manager has set, and a row for each cache. */
export function describeSettings(configuration: Configuration, diskStorePath: string, style: Style): string[] {
  const caches = cachesOf(configuration);
  const pools = POOLS.map((pool) => [pool, poolBytes(configuration.settings, pool)] as const);
  const facts = [
    ['manager', configuration.getName()],
    ['disk store', caches.some((cache) => tiersOf(cache).includes('disk')) && diskStorePath],
    ['dynamicConfig', !configuration.getDynamicConfig() && 'false'],
    ...pools.map(([pool, bytes]) => [pool, bytes > 0 && formatBytes(bytes)]),
  ].flatMap(([name, value]) => (value ? escapeControls(`${name}: ${value}`) : []));
  const defaults = configuration.getDefaultCacheConfiguration();
  const columns: Column<CacheConfiguration>[] = [
    { title: 'cache', cell: (cache) => (cache === defaults ? '<defaultCache>' : cache.getName()!) },
    ...LIMITS.map((column) => ({ ...column, isNumeric: true })),
    { title: 'policy', cell: (cache) => cache.getMemoryStoreEvictionPolicy() },
    { title: 'features', cell: (cache) => featuresOf(cache).join(', ') },
  ];
  const blocks = [facts, caches.length === 0 ? [] : table(columns, caches, style)];
  return blocks.flatMap((lines) => (lines.length === 0 ? [] : [...lines, '']));
}

/** The default cache, if there is one, and then the named ones. */
export function cachesOf(configuration: Configuration): CacheConfiguration[] {
  const defaults = configuration.getDefaultCacheConfiguration();
  return [...(defaults === null ? [] : [defaults]), ...configuration.getCacheConfigurations().values()];
}

/** Empty for a tier that the cache does not have. */
function limitOf(cache: CacheConfiguration, tier: TierName, entries: number, pool: PoolName): string {
  if (!tiersOf(cache).includes(tier)) return '';
  if (isPinned(cache, tier)) return 'pinned';
  const manager = cache.owner!.settings;
  const bytes = effective(cache.settings, manager, pool) as number;
  const room = bytes > 0 ? formatBytes(bytes) : poolBytes(manager, pool) > 0 && 'pool';
  return [entries > 0 && formatNumber(entries), room].filter(Boolean).join(' / ') || 'no limit';
}

function lifetimeOf(cache: CacheConfiguration, seconds: number): string {
  if (cache.settings.expiryPolicyFactory?.class) return 'by policy';
  if (cache.isEternal()) return 'eternal';
  return seconds === 0 ? 'no limit' : `${formatNumber(seconds)} s`;
}

export function featuresOf(cache: CacheConfiguration): string[] {
  const { settings } = cache;
  const features = {
    persistent: cache.isDiskPersistent(),
    synchronousWrites: settings.persistence?.synchronousWrites,
    clustered: cache.isTerracottaClustered(),
    replicated: settings.cacheEventListenerFactory?.some((each) => builtInClass(each.class ?? '') === 'replication'),
    pinned: settings.pinning,
    copyOnRead: cache.isCopyOnRead(),
    copyOnWrite: cache.isCopyOnWrite(),
    searchable: settings.searchable,
    loader: settings.cacheLoaderFactory?.length ?? settings.loaderWriterFactory,
    [writerSettingsOf(settings).writeMode]: settings.cacheWriter ?? settings.loaderWriterFactory,
    decorated: settings.cacheDecoratorFactory?.length,
  };
  return Object.entries(features).flatMap(([name, isOn]) => (isOn ? name : []));
}
