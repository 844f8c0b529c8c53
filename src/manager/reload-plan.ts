import { isDeepStrictEqual } from 'node:util';
import type { CacheConfiguration } from '../config/cache-configuration';
import type { Configuration, FileSettings } from '../config/configuration';
import {
  cacheDifferences,
  cacheValue,
  type Declaration,
  type Differences,
  LIFETIMES,
  managerDifferences,
  managerValue,
  withMembers,
} from '../config/differences';
import type { CacheSettings, ManagerSettings } from '../config/generated/settings';
import { CACHE, MANAGER, type Member } from '../config/schema';
import { findIncompatibility, type ReloadOutcome, type ReloadScope } from './reload-incompatibility';

/** One difference between the file and what was running. */
export interface ConfigurationChange {
  /** The cache's name, `defaultCache`, or null for the manager itself. */
  readonly cache: string | null;
  /** The attribute or element; `cache` for a cache that was added or removed. */
  readonly setting: string;
  /** For an attribute, the effective value before the edit. */
  readonly from?: unknown;
  /** For an attribute, the effective value that the file asks for. */
  readonly to?: unknown;
  /** The difference in words, as the log has it. */
  readonly message: string;
}

/** What the file said of the things that run, as far as it has been applied to them. */
export interface AppliedSettings {
  readonly manager: ManagerSettings;
  readonly caches: Map<string, Declaration>;
  /** The caches that have no declaration, but are copies of a default. */
  readonly copies: Set<string>;
  readonly defaultCache: CacheSettings | undefined;
}

const INCOMPATIBLE = ', which does not fit what is running';

/**
 * What a reload would do. It changes nothing itself. The file is compared with the file as it was, and not with the
 * running values, so a setting that was changed in code stays until that very setting is edited.
 */
export class ReloadPlan implements ReloadOutcome {
  readonly changed: ConfigurationChange[] = [];
  readonly needsRestart: ConfigurationChange[] = [];
  readonly managerSettings: ManagerSettings;
  readonly updates: { configuration: CacheConfiguration; settings: CacheSettings; members: Member[] }[] = [];
  readonly additions: CacheConfiguration[] = [];
  readonly isFrozen: boolean;
  readonly isDefaultEdited: boolean;
  readonly applied: AppliedSettings;

  /**
   * A valid file may not fit what is running: a cache that it no longer declares keeps its share of a pool, say. The limits
   * and the new caches that are in the way are then deferred, a few at a time, and the rest goes ahead.
   */
  static for(running: Configuration, before: AppliedSettings, next: Configuration): ReloadPlan {
    for (const deferred = new Set<ReloadScope>(); ;) {
      const plan = new ReloadPlan(running, before, next, deferred);
      const scopes = findIncompatibility(running, plan, deferred);
      if (scopes.length === 0) return plan;
      for (const scope of scopes) deferred.add(scope);
    }
  }

  private constructor(
    private readonly running: Configuration,
    before: AppliedSettings,
    next: Configuration,
    private readonly deferred: ReadonlySet<ReloadScope>,
  ) {
    const file: FileSettings = next.fileSettings!;
    this.isFrozen = running.settings.dynamicConfig === false;
    const differences = managerDifferences(before.manager, file.manager);
    const live = this.#classify(null, differences, this.isFrozen, (name) => [
      managerValue(running.settings, name),
      managerValue(file.manager, name),
    ]);
    this.managerSettings = withMembers(MANAGER, running.settings, file.manager, live);
    const manager = withMembers(MANAGER, before.manager, file.manager, live);

    const [caches, copies] = [new Map(before.caches), new Set(before.copies)];
    const [configurations, declared] = [running.getCacheConfigurations(), next.getCacheConfigurations()];
    for (const [name, configuration] of configurations) {
      const source = declared.get(name) ?? (copies.has(name) ? next.defaultsFor(name) : undefined);
      if (declared.has(name)) copies.delete(name);
      if (source === undefined && caches.has(name)) {
        this.needsRestart.push({ cache: name, setting: 'cache', message: `cache "${name}" is no longer declared` });
      }
      if (source === undefined || source === null) continue;
      const old = caches.get(name) ?? { cache: configuration.settings, manager: running.settings };
      const cache = this.#planUpdate(configuration, old, { cache: source.settings, manager: file.manager });
      caches.set(name, { cache, manager });
    }
    for (const [name, configuration] of declared) {
      // One that the application has removed stays removed.
      if (configurations.has(name) || caches.has(name)) continue;
      const waits = this.isFrozen || deferred.has(name);
      const message = `cache "${name}" is new${deferred.has(name) ? INCOMPATIBLE : ''}`;
      (waits ? this.needsRestart : this.changed).push({ cache: name, setting: 'cache', message });
      if (waits) continue;
      this.additions.push(configuration);
      caches.set(name, { cache: configuration.settings, manager: file.manager });
    }
    for (const name of caches.keys()) if (!declared.has(name) && !configurations.has(name)) caches.delete(name);

    this.#compareDefaults(
      { cache: before.defaultCache ?? {}, manager: before.manager },
      { cache: file.defaultCache ?? {}, manager },
    );
    this.isDefaultEdited = !isDeepStrictEqual(before.defaultCache, file.defaultCache);
    this.applied = { manager, caches, copies, defaultCache: (this.isFrozen ? before : file).defaultCache };
  }

  /** Returns the cache's declaration, as far as it will have been applied. */
  #planUpdate(configuration: CacheConfiguration, old: Declaration, next: Declaration): CacheSettings {
    const now = { cache: configuration.settings, manager: this.running.settings };
    const valuesOf = (name: string): unknown[] => [
      name === 'memoryStoreEvictionPolicy' ? configuration.getMemoryStoreEvictionPolicy() : cacheValue(now, name),
      cacheValue(next, name),
    ];
    const members = this.#classify(
      configuration.getName(),
      cacheDifferences(old, next),
      configuration.isFrozen(),
      valuesOf,
    );
    if (members.length > 0) {
      const settings = withMembers(CACHE, now.cache, next.cache, members);
      this.updates.push({ configuration, members, settings });
      for (const member of LIFETIMES.map((name) => CACHE.member(name)!).filter((each) => !members.includes(each))) {
        const values = [now, { ...now, cache: settings }].map((each) => cacheValue(each, member.name));
        this.changed.push(...changeOf(configuration.getName(), member, values));
      }
    }
    return withMembers(CACHE, old.cache, next.cache, members);
  }

  /** Nothing runs on the default itself, so all of it can change. */
  #compareDefaults(old: Declaration, next: Declaration): void {
    const { live, fixed } = cacheDifferences(old, next);
    const valuesOf = (name: string): unknown[] => [cacheValue(old, name), cacheValue(next, name)];
    this.#classify('defaultCache', { live: [...live, ...fixed], fixed: [] }, this.isFrozen, valuesOf);
  }

  /** Lists the differences, and returns those that are to be applied. */
  #classify(
    cache: string | null,
    { live, fixed }: Differences,
    isFrozen: boolean,
    valuesOf: (name: string) => unknown[],
  ): Member[] {
    const isIncompatible = ({ name }: Member): boolean => this.deferred.has(cache) && name.startsWith('max');
    const applied = live.filter((member) => !isFrozen && !isIncompatible(member));
    for (const member of [...fixed, ...live]) {
      const remark = live.includes(member) && isIncompatible(member) ? INCOMPATIBLE : '';
      const into = applied.includes(member) ? this.changed : this.needsRestart;
      into.push(...changeOf(cache, member, valuesOf(member.name), remark));
    }
    return applied;
  }
}

/** None, if the value stays as it is. */
function changeOf(
  cache: string | null,
  { name: setting, kind }: Member,
  [from, to]: unknown[],
  remark = '',
): ConfigurationChange[] {
  const place = cache === null ? '' : `cache "${cache}": `;
  // An element's properties may hold a password.
  if (kind === 'element') return [{ cache, setting, message: `${place}<${setting}> differs` }];
  const message = `${place}${setting} from ${String(from)} to ${String(to)}${remark}`;
  return from === to ? [] : [{ cache, setting, from, to, message }];
}
