// What a schema cannot say: settings that need, or contradict, one another. A combination that Ehcache refuses is a
// fault. One that it lets pass, though part of it has no effect, is a warning. The settings may hold values that the
// schema has refused, so no rule may throw on one.
import {
  given,
  hasOffHeapSize,
  isClustered,
  isPersistent,
  isTransactional,
  takesNoPart,
  overflowsToDisk,
  ownBytes,
  poolBytes,
  POOLS,
} from './effective';
import type { CacheSettings, ManagerSettings } from './generated/settings';
import { origins, locationOf } from './origin';
import { parsePropertyPath } from './property-path';
import { warnOfRefusedCache } from './refused-by-ehcache';
import { labelOf, type Report } from './report';
import { CACHE } from './schema';
import { isShare } from './sizes';

type Rule = (cache: CacheSettings, manager: ManagerSettings, report: Report) => void;

export function checkCache(cache: CacheSettings, manager: ManagerSettings, whole: Report, isDefault = false): void {
  const report = whole.inCache(labelOf(cache, isDefault));
  if (!isDefault) checkName(cache, report);
  // Like Ehcache, let a default cache be wrongly sized until a cache is made from it.
  checkSizes(cache, manager, isDefault ? report.lenient() : report);
  for (const rule of [checkLifetimes, checkTiers, checkClustering, checkCopying, checkSearch, checkWriter]) {
    rule(cache, manager, report);
  }
  checkClusterSize(cache, report, isDefault);
  warnOfRefusedCache(cache, report);
}

export function checkNamesDiffer(caches: readonly CacheSettings[], report: Report): void {
  const seen = new Map<string, CacheSettings>();
  for (const cache of caches) {
    if (typeof cache.name !== 'string') continue;
    const first = seen.get(cache.name);
    if (first === undefined) {
      seen.set(cache.name, cache);
      continue;
    }
    const { line } = locationOf(first);
    const where = line === undefined ? '' : ` on line ${line}`;
    report
      .inCache(cache.name)
      .fault(cache, 'name', `duplicate name: a cache of this name is already declared${where}.`);
  }
}

export function checkPools(manager: ManagerSettings, caches: () => readonly CacheSettings[], report: Report): void {
  for (const pool of POOLS) {
    if (!manager[pool]) continue;
    let left = poolBytes(manager, pool);
    for (const cache of caches()) {
      const share = ownBytes(cache, manager, pool);
      if (share > left) {
        const message = `${pool} asks for ${share} bytes, but only ${left} are left in the manager's pool.`;
        report.inCache(labelOf(cache, false)).fault(cache, pool, message);
      } else left -= share;
    }
  }
}

function checkName(cache: CacheSettings, report: Report): void {
  if (cache.name === undefined) report.fault(cache, undefined, '<cache> needs a name.');
  if (cache.name === 'default' && !origins.get(cache)?.isEhcache3) {
    report.fault(cache, 'name', 'the name "default" is reserved. Use <defaultCache>, or another name.');
  }
}

const checkSizes: Rule = (cache, manager, report) => {
  const entries = given(CACHE, cache, 'maxEntriesLocalHeap') as number | undefined;
  if (entries === undefined && !cache.maxBytesLocalHeap && !manager.maxBytesLocalHeap) {
    const remedy = 'set maxEntriesLocalHeap (0 for no limit) or maxBytesLocalHeap, here or on <ehcache>';
    report.fault(cache, undefined, `no size is given: ${remedy}.`);
  }
  if (Number(entries) > 0 && (cache.maxBytesLocalHeap || manager.maxBytesLocalHeap)) {
    const where = cache.maxBytesLocalHeap ? 'the cache' : '<ehcache>';
    const message = `maxEntriesLocalHeap cannot be used with maxBytesLocalHeap on ${where}. Remove one of them, or set it to 0.`;
    report.fault(cache, 'maxEntriesLocalHeap', message);
  }
  for (const pool of POOLS) {
    if (isShare(given(CACHE, cache, pool) as string | undefined) && !manager[pool]) {
      report.fault(cache, pool, `${pool} is a percentage, but <ehcache> has no ${pool} for it to be a share of.`);
    }
  }
};

const checkLifetimes: Rule = (cache, _manager, report) => {
  const ignored = (['timeToLiveSeconds', 'timeToIdleSeconds'] as const).filter((name) => Number(cache[name]) > 0);
  if (cache.eternal === true && ignored.length > 0) {
    const message = `the cache is eternal, which overrides ${ignored.join(' and ')}. Set eternal to false to use a lifetime.`;
    report.warn(cache, 'eternal', message);
  } else if (cache.expiryPolicyFactory?.class && ignored.length > 0) {
    report.warn(cache, ignored[0], `<expiryPolicyFactory> overrides ${ignored.join(' and ')}.`);
  }
  if (Number(cache.softTimeoutMillis) > 0 && !cache.staleIfErrorSeconds) {
    const message = 'softTimeoutMillis has no effect without a stale copy to answer with. Set staleIfErrorSeconds too.';
    report.warn(cache, 'softTimeoutMillis', message);
  }
};

const checkTiers: Rule = (cache, manager, report) => {
  const { persistence } = cache;
  const conflict = (name: string): void =>
    report.fault(cache, name, `${name} cannot be used with <persistence>, which replaces it. Remove ${name}.`);
  if (persistence !== undefined && cache.overflowToDisk === true) conflict('overflowToDisk');
  if (persistence !== undefined && cache.diskPersistent !== undefined) conflict('diskPersistent');
  if (persistence?.synchronousWrites === true && ['none', 'localTempSwap'].includes(persistence.strategy)) {
    const message = `synchronousWrites cannot be used with strategy "${persistence.strategy}". Use "localRestartable".`;
    report.fault(persistence, 'synchronousWrites', message);
  }
  if (cache.overflowToDisk === false && overflowsToDisk(cache, manager)) {
    const cause = persistence === undefined ? 'maxBytesLocalDisk' : '<persistence>';
    report.warn(cache, 'overflowToDisk', `overflowToDisk="false" is overridden by ${cause}: the cache uses the disk.`);
  }
  if (cache.overflowToOffHeap === true && !hasOffHeapSize(cache, manager)) {
    report.warn(cache, 'overflowToOffHeap', 'overflowToOffHeap has no effect without maxBytesLocalOffHeap.');
  }
  if (cache.overflowToOffHeap === false && given(CACHE, cache, 'maxBytesLocalOffHeap')) {
    report.warn(cache, 'overflowToOffHeap', 'maxBytesLocalOffHeap has no effect with overflowToOffHeap="false".');
  }
  const hasDiskLimit = given(CACHE, cache, 'maxEntriesLocalDisk') || cache.maxBytesLocalDisk;
  if (isPersistent(cache) && cache.pinning !== undefined && hasDiskLimit) {
    report.warn(cache, 'pinning', 'the disk limit has no effect: <pinning> keeps every entry, and each is persisted.');
  }
  if (persistence?.strategy === 'none' && cache.maxBytesLocalDisk) {
    report.warn(cache, 'maxBytesLocalDisk', 'maxBytesLocalDisk has no effect with <persistence strategy="none"/>.');
  }
};

/** Like Ehcache, let the default cache have the setting. Its copies are made without it. */
function checkClusterSize(cache: CacheSettings, report: Report, isDefault: boolean): void {
  if (isClustered(cache) || !(Number(cache.maxEntriesInCache) > 0)) return;
  const problem = `maxEntriesInCache is only for clustered caches${isDefault ? ', and has no effect' : ''}`;
  const message = `${problem}. Use maxEntriesLocalHeap or maxEntriesLocalDisk.`;
  report[isDefault ? 'warn' : 'fault'](cache, 'maxEntriesInCache', message);
}

const checkClustering: Rule = (cache, _manager, report) => {
  if (!isClustered(cache)) return;
  const refuse = (name: string, what = name): void =>
    report.fault(cache, name, `${what} cannot be used in a clustered (<terracotta>) cache, which has no local disk.`);
  for (const name of ['overflowToDisk', 'diskPersistent', 'maxEntriesLocalDisk', 'maxBytesLocalDisk'] as const) {
    if (cache[name]) refuse(name);
  }
  const strategy = cache.persistence?.strategy ?? 'distributed';
  if (strategy !== 'distributed') refuse('persistence', `<persistence strategy="${strategy}">`);
  if (cache.maxElementsOnDisk) {
    report.warn(
      cache,
      'maxElementsOnDisk',
      'maxElementsOnDisk has no effect in a clustered cache. Use maxEntriesInCache.',
    );
  }
};

const checkCopying: Rule = (cache, _manager, report) => {
  if (isTransactional(cache)) {
    const mode = `transactionalMode="${cache.transactionalMode}"`;
    if (isClustered(cache)) report.warn(cache, 'transactionalMode', takesNoPart(cache, 'clustered'));
    else if (cache.transactionalMode !== 'local')
      report.warn(cache, 'transactionalMode', `${mode} runs as "local": Node has no XA transaction manager.`);
    for (const name of ['copyOnRead', 'copyOnWrite'] as const) {
      if (cache[name] === false) report.fault(cache, name, `${name}="false" cannot be used with ${mode}.`);
    }
  } else if (cache.copyStrategy?.class && !cache.copyOnRead && !cache.copyOnWrite && !cache.terracotta?.copyOnRead) {
    report.warn(cache, 'copyStrategy', '<copyStrategy> has no effect without copyOnRead or copyOnWrite.');
  }
};

const checkSearch: Rule = (cache, manager, report) => {
  if (cache.searchable === undefined) return;
  if (overflowsToDisk(cache, manager) || isPersistent(cache)) {
    report.fault(
      cache,
      'searchable',
      '<searchable> cannot be used with a disk tier (overflowToDisk or <persistence>).',
    );
  }
  const names = new Set<string>();
  for (const attribute of cache.searchable.searchAttribute ?? []) {
    if (names.has(attribute.name)) report.fault(attribute, 'name', `duplicate searchAttribute "${attribute.name}".`);
    if (attribute.class && attribute.expression) {
      report.fault(attribute, 'class', `searchAttribute "${attribute.name}" cannot have both class and expression.`);
    }
    if (typeof attribute.expression === 'string' && attribute.expression && !parsePropertyPath(attribute.expression)) {
      const form = 'It begins with key, value or element, as in value.address.city or value.getAge()';
      report.fault(attribute, 'expression', `"${attribute.expression}" is not a property path. ${form}.`);
    }
    names.add(attribute.name);
  }
};

const WRITE_BEHIND_ONLY = [
  'rateLimitPerSecond',
  'writeCoalescing',
  'writeBatching',
  'retryAttempts',
  'writeBehindMaxQueueSize',
] as const;

const checkWriter: Rule = ({ cacheWriter, loaderWriterFactory }, _manager, report) => {
  if (cacheWriter === undefined) return;
  if (cacheWriter.cacheWriterFactory?.class && loaderWriterFactory?.class) {
    report.warn(
      cacheWriter,
      'cacheWriterFactory',
      '<cacheWriterFactory> is the writer, so <loaderWriterFactory> only loads.',
    );
  }
  const idle = WRITE_BEHIND_ONLY.filter((name) => cacheWriter[name]);
  if (cacheWriter.writeMode !== 'write-behind' && idle.length > 0) {
    report.warn(cacheWriter, idle[0], `${idle.join(', ')}: no effect without writeMode="write-behind".`);
  } else if (Number(cacheWriter.writeBatchSize) > 1 && cacheWriter.writeBatching !== true) {
    report.warn(cacheWriter, 'writeBatchSize', 'writeBatchSize has no effect without writeBatching="true".');
  }
};
