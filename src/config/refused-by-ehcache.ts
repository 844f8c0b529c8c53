// Settings that stop Ehcache 2 from starting, and that a manager here can run with. Each is a warning that says what
// happens instead. As in rules.ts, the settings may hold values that the schema has refused.
import { heapSizeLimit, isClustered, ownBytes, poolBytes } from './effective';
import type { CacheSettings, FactorySettings, ManagerSettings } from './generated/settings';
import { origins } from './origin';
import { labelOf, type Report } from './report';
import { CACHE, type ElementType, MANAGER } from './schema';

const REFUSED = 'Ehcache refuses this';
const JAVA_MAX_INT = 2 ** 31 - 1;
/** The numbers that are a `long` in Java. The others are an `int`. */
const LONGS = /^timeTo|Millis$|^diskExpiryThreadIntervalSeconds$|^maxEntriesInCache$/;
const MAX_TERRACOTTA_CONCURRENCY = 4096;

export function warnOfRefusedCache(cache: CacheSettings, report: Report): void {
  // Ehcache 3 has other rules, which its translator knows.
  if (origins.get(cache)?.isEhcache3) return;
  warnOfLargeNumbers(CACHE, cache, report);
  warnOfMissingClasses(cache, report);
  if (isClustered(cache)) warnOfClustering(cache, report);
  for (const attribute of cache.searchable?.searchAttribute ?? []) {
    if (attribute.name !== 'key' && attribute.name !== 'value') continue;
    const message = `searchAttribute "${attribute.name}" has a reserved name, and takes the place of the built-in attribute`;
    report.warn(attribute, 'name', `${message}. ${REFUSED}. Give it another name.`);
  }
}

export function warnOfRefusedManager(manager: ManagerSettings, caches: readonly CacheSettings[], report: Report): void {
  warnOfLargeNumbers(MANAGER, manager, report);
  const { terracottaConfig } = manager;
  if (terracottaConfig?.url !== undefined && terracottaConfig['tc-config'] !== undefined) {
    report.warn(terracottaConfig, 'url', `<terracottaConfig> has a url, so its <tc-config> is not read. ${REFUSED}.`);
  }
  const pool = poolBytes(manager, 'maxBytesLocalHeap');
  if (pool > 0) return void warnIfOverHeap(manager, pool, 'is', report);
  let total = 0;
  for (const cache of caches) {
    const own = ownBytes(cache, manager, 'maxBytesLocalHeap');
    total += own;
    const verb = total === own ? 'is' : "brings the caches' total to";
    if (own > 0 && warnIfOverHeap(cache, total, verb, report.inCache(labelOf(cache, false)))) return;
  }
}

/** For a cache that joins a running manager, or changes there. */
export function warnOfHeapSize(cache: CacheSettings, manager: ManagerSettings, report: Report): void {
  if (manager.maxBytesLocalHeap || !cache.maxBytesLocalHeap) return;
  warnIfOverHeap(cache, ownBytes(cache, manager, 'maxBytesLocalHeap'), 'is', report.inCache(labelOf(cache, false)));
}

function warnIfOverHeap(element: object, bytes: number, verb: string, report: Report): boolean {
  const limit = heapSizeLimit();
  if (bytes <= limit) return false;
  const inMB = (size: number): string => `${Math.round(size / 2 ** 20)} MB`;
  const problem = `maxBytesLocalHeap ${verb} ${inMB(bytes)}, but this process has a heap of ${inMB(limit)}, and can run out of memory`;
  report.warn(element, 'maxBytesLocalHeap', `${problem}. ${REFUSED}. Lower it, or raise --max-old-space-size.`);
  return true;
}

function warnOfLargeNumbers(type: ElementType, settings: object, report: Report): void {
  for (const [name, value] of Object.entries(settings) as [string, unknown][]) {
    if (typeof value === 'object') {
      const element = type.member(name)?.element;
      if (element === undefined || value === null) continue;
      for (const child of [value].flat()) warnOfLargeNumbers(element, child, report);
    } else if (Number(value) > JAVA_MAX_INT && !LONGS.test(name)) {
      if (!['integer', 'number'].includes(type.member(name)?.kind ?? '')) continue;
      const outcome = /^maxE/.test(name)
        ? 'No cache holds that many entries: write 0 for no limit'
        : 'It is used as it is';
      report.warn(settings, name, `${name} is more than ${JAVA_MAX_INT}. ${REFUSED}. ${outcome}.`);
    }
  }
}

function warnOfMissingClasses(cache: CacheSettings, report: Report): void {
  const warn = (tag: string, factory: FactorySettings): void =>
    report.warn(factory, 'class', `<${tag}> names no class, and has no effect. ${REFUSED}.`);
  for (const tag of ['cacheLoaderFactory', 'cacheExtensionFactory'] as const) {
    for (const factory of cache[tag] ?? []) if (!factory.class) warn(tag, factory);
  }
  // Ehcache passes over these if they have no class, but tries to load an empty one.
  const optional = {
    cacheEventListenerFactory: cache.cacheEventListenerFactory,
    cacheDecoratorFactory: cache.cacheDecoratorFactory,
    cacheWriterFactory: cache.cacheWriter?.cacheWriterFactory,
    copyStrategy: cache.copyStrategy,
    elementValueComparator: cache.elementValueComparator,
  };
  for (const [tag, factories] of Object.entries(optional)) {
    for (const factory of [factories ?? []].flat()) if (factory.class === '') warn(tag, factory);
  }
}

function warnOfClustering(cache: CacheSettings, report: Report): void {
  const { terracotta = {} } = cache;
  const { coherent, consistency = coherent ? 'strong' : 'eventual' } = terracotta;
  const warn = (element: object, name: string, problem: string): void =>
    report.warn(element, name, `${problem}. ${REFUSED}.`);
  if (coherent !== undefined && coherent !== (consistency === 'strong')) {
    warn(terracotta, 'coherent', `coherent="${coherent}" contradicts consistency="${consistency}", which is used`);
  }
  if (terracotta.synchronousWrites === true && consistency === 'eventual') {
    warn(terracotta, 'synchronousWrites', 'synchronousWrites needs consistency="strong": reads may still lag behind');
  }
  if (Number(terracotta.concurrency) > MAX_TERRACOTTA_CONCURRENCY) {
    warn(terracotta, 'concurrency', `concurrency is more than ${MAX_TERRACOTTA_CONCURRENCY}, and has no effect`);
  }
  if (cache.maxEntriesLocalDisk === 0) {
    warn(cache, 'maxEntriesLocalDisk', 'maxEntriesLocalDisk has no effect in a clustered cache');
  }
  if (cache.pinning?.store === 'inCache' && cache.maxEntriesInCache) {
    warn(cache, 'maxEntriesInCache', 'maxEntriesInCache still evicts entries, though <pinning> is "inCache"');
  }
}
