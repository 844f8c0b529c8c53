import { isDeepStrictEqual } from 'node:util';
import type { CacheConfiguration } from '../config/cache-configuration';
import type { Configuration, Reading } from '../config/configuration';
import {
  cacheDifferences,
  cacheValue,
  type Declaration,
  type Differences,
  managerDifferences,
  managerValue,
  withMembers,
} from '../config/differences';
import type { CacheSettings, ManagerSettings } from '../config/generated/settings';
import { CACHE, MANAGER, type Member } from '../config/schema';

/** One difference between the file and what was running. */
export interface ConfigurationChange {
  /** The cache's name, `defaultCache`, or null for the manager itself. */
  readonly cache: string | null;
  /** The attribute or element; `cache` for a cache that was added or removed. */
  readonly setting: string;
  /** For an attribute, the effective values. */
  readonly from?: unknown;
  readonly to?: unknown;
  /** All that in words. */
  readonly message: string;
}

/** What the file said of the things that run, as far as they have followed it. */
export interface Followed {
  readonly manager: ManagerSettings;
  readonly caches: Map<string, Declaration>;
  /** The caches that have no declaration, but are copies of a default. */
  readonly copies: Set<string>;
  readonly defaultCache: CacheSettings | undefined;
}

/**
 * What a reload would do. It changes nothing itself. The file is compared with the file as it was, and not with the
 * running values, so a setting that was changed in code stays until that very setting is edited.
 */
export class ReloadPlan {
  readonly changed: ConfigurationChange[] = [];
  readonly needsRestart: ConfigurationChange[] = [];
  readonly managerSettings: ManagerSettings;
  readonly retunings: { configuration: CacheConfiguration; settings: CacheSettings; members: Member[] }[] = [];
  readonly additions: CacheConfiguration[] = [];
  readonly isFrozen: boolean;
  readonly isDefaultEdited: boolean;
  readonly followed: Followed;

  constructor(
    private readonly running: Configuration,
    before: Followed,
    next: Configuration,
  ) {
    const file: Reading = next.reading!;
    this.isFrozen = running.settings.dynamicConfig === false;
    const differences = managerDifferences(before.manager, file.manager);
    const live = this.#sort(null, differences, this.isFrozen, (name) => [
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
      const cache = this.#retune(configuration, old, { cache: source.settings, manager: file.manager });
      caches.set(name, { cache, manager });
    }
    for (const [name, configuration] of declared) {
      // One that the application has removed stays removed.
      if (configurations.has(name) || caches.has(name)) continue;
      (this.isFrozen ? this.needsRestart : this.changed).push({
        cache: name,
        setting: 'cache',
        message: `cache "${name}" is new`,
      });
      if (this.isFrozen) continue;
      this.additions.push(configuration);
      caches.set(name, { cache: configuration.settings, manager: file.manager });
    }
    for (const name of caches.keys()) if (!declared.has(name) && !configurations.has(name)) caches.delete(name);

    this.#compareDefaults(
      { cache: before.defaultCache ?? {}, manager: before.manager },
      { cache: file.defaultCache ?? {}, manager: file.manager },
    );
    this.isDefaultEdited = !isDeepStrictEqual(before.defaultCache, file.defaultCache);
    this.followed = { manager, caches, copies, defaultCache: (this.isFrozen ? before : file).defaultCache };
  }

  /** Returns the cache's declaration, as far as it will have followed. */
  #retune(configuration: CacheConfiguration, old: Declaration, next: Declaration): CacheSettings {
    const now = { cache: configuration.settings, manager: this.running.settings };
    const valuesOf = (name: string): unknown[] => [
      name === 'memoryStoreEvictionPolicy' ? configuration.getMemoryStoreEvictionPolicy() : cacheValue(now, name),
      cacheValue(next, name),
    ];
    const members = this.#sort(
      configuration.getName(),
      cacheDifferences(old, next),
      configuration.isFrozen(),
      valuesOf,
    );
    if (members.length > 0) {
      this.retunings.push({ configuration, members, settings: withMembers(CACHE, now.cache, next.cache, members) });
    }
    return withMembers(CACHE, old.cache, next.cache, members);
  }

  /** Nothing runs on the default itself, so all of it can change. */
  #compareDefaults(old: Declaration, next: Declaration): void {
    const { live, fixed } = cacheDifferences(old, next);
    const valuesOf = (name: string): unknown[] => [cacheValue(old, name), cacheValue(next, name)];
    this.#sort('defaultCache', { live: [...live, ...fixed], fixed: [] }, this.isFrozen, valuesOf);
  }

  /** Lists the differences, and returns those that are to be followed. */
  #sort(
    cache: string | null,
    { live, fixed }: Differences,
    isFrozen: boolean,
    valuesOf: (name: string) => unknown[],
  ): Member[] {
    const list = (into: ConfigurationChange[], { name: setting, kind }: Member): void => {
      const place = cache === null ? '' : `cache "${cache}": `;
      const [from, to] = valuesOf(setting);
      // An element's properties may hold a password.
      if (kind === 'element') into.push({ cache, setting, message: `${place}<${setting}> differs` });
      else if (from !== to)
        into.push({ cache, setting, from, to, message: `${place}${setting} from ${String(from)} to ${String(to)}` });
    };
    for (const member of fixed) list(this.needsRestart, member);
    for (const member of live) list(isFrozen ? this.needsRestart : this.changed, member);
    return isFrozen ? [] : live;
  }
}
