import { show } from '../core/arguments';
import { brand } from '../core/copies';
import { CacheException, describeFault, IllegalArgumentException, ObjectExistsException } from '../core/errors';
import type { Log } from '../core/logger';
import { CacheConfiguration } from './cache-configuration';
import { changed, checkMayChange } from './change';
import { givenOrDefault, isClustered, poolBytes, type PoolName, POOLS } from './effective';
import { DiskStoreConfiguration } from './elements/disk-store-configuration';
import { GivenElements, plainFormOf } from './elements/given-elements';
import { ManagerAccessors } from './generated/accessors';
import type { CacheSettings, DiskStoreSettings, ManagerSettings } from './generated/settings';
import { copyOf } from './origin';
import { PoolShares } from './pool-shares';
import type { Selection } from './read/ehcache3/multi';
import { warnOfHeapSize, warnOfRefusedManager } from './refused-by-ehcache';
import { labelOf, Report } from './report';
import { checkCache, checkNamesDiffer, checkPools } from './rules';
import { MANAGER } from './schema';
import type { Properties } from './tokens';
import type { WritableManager } from './write-xml';

/** @internal What a document said, before any change in code. Settings are replaced, never changed, so these stay so. */
export interface FileSettings {
  readonly manager: ManagerSettings;
  readonly caches: readonly CacheSettings[];
  readonly defaultCache: CacheSettings | undefined;
  readonly bytes: Buffer | undefined;
}

/**
 * The settings of a manager and its caches, parsed from a file or built in code. A manager copies the configuration that
 * it is given: to look at or retune one that is running, use `manager.getConfiguration()`.
 */
export class Configuration extends ManagerAccessors {
  /** @internal Everything but the caches. */
  settings: ManagerSettings = {};
  /** @internal The file that this was read from. */
  file: string | undefined;
  /** @internal */
  fileSettings: FileSettings | undefined;
  /** @internal */
  properties: Properties = {};
  /** @internal Which of the file's configurations this is, if it has several. */
  selection: Selection = {};
  /** @internal */
  log: Log | undefined;
  /** @internal Set while a manager runs on this configuration. */
  onChange: (() => void) | undefined;
  /** @internal What `manager.addCache(name)` copies for some names, ahead of the default. */
  defaultsByName = new Map<string | undefined, CacheConfiguration>();
  #defaultCache: CacheConfiguration | null = null;
  readonly #caches = new Set<CacheConfiguration>();
  readonly #givenElements = new GivenElements();
  #countedShares: PoolShares | undefined;
  /** The warnings given so far, so that parsing and then starting gives each only once. */
  #warned = new Set<string>();

  /** Where disk tiers keep their files; null when that was not set. */
  getDiskStoreConfiguration(): DiskStoreConfiguration | null {
    const { diskStore } = this.settings;
    if (diskStore === undefined) return null;
    const writeBack = (change: object): void => this.write('diskStore', change);
    const { properties } = this;
    return Object.assign(new DiskStoreConfiguration(), { settings: copyOf(diskStore), properties, writeBack });
  }

  /** Sets where disk tiers keep their files, in place of any earlier directory. */
  diskStore(store: string | DiskStoreSettings | DiskStoreConfiguration): this {
    const isElement = typeof store === 'object' && store !== null;
    this.write('diskStore', isElement ? plainFormOf(store, DiskStoreConfiguration) : { path: store ?? null });
    this.#givenElements.follow('diskStore', store, (change) => this.write('diskStore', change));
    return this;
  }

  /**
   * Sets where disk tiers keep their files.
   * @throws ObjectExistsException if that is set already.
   */
  addDiskStore(store: string | DiskStoreSettings | DiskStoreConfiguration): void {
    if (this.settings.diskStore !== undefined) {
      throw new ObjectExistsException('The disk store is configured already. Use diskStore() to replace it.');
    }
    this.diskStore(store);
  }

  /** What `manager.addCache(name)` copies; null when there is none. */
  getDefaultCacheConfiguration(): CacheConfiguration | null {
    return this.#defaultCache;
  }

  /** Sets what `manager.addCache(name)` copies, in place of any earlier default. */
  defaultCache(cache: CacheConfiguration): this {
    this.#defaultCache = this.#adopt(cache);
    return this;
  }

  /** The same as `defaultCache`. */
  addDefaultCache(cache: CacheConfiguration): void {
    this.defaultCache(cache);
  }

  /** Like `defaultCache`, and null takes the default away. */
  setDefaultCacheConfiguration(cache: CacheConfiguration | null): void {
    if (cache === null) this.#checkIsNotRunning();
    this.#defaultCache = cache === null ? null : this.#adopt(cache);
  }

  /** The names of the caches, in the order in which they were declared. */
  getCacheConfigurationsKeySet(): Set<string> {
    return new Set(this.getCacheConfigurations().keys());
  }

  /** The caches by name, in the order in which they were declared. */
  getCacheConfigurations(): Map<string, CacheConfiguration> {
    return new Map([...this.#caches].map((cache) => [cache.getName() ?? '', cache]));
  }

  /** Declares a cache, which a manager that is made from this configuration will start. */
  cache(cache: CacheConfiguration): this {
    // A second copy, so that declaring one configuration twice is found to be a duplicate.
    this.#caches.add(this.#adopt(this.#caches.has(cache) ? cache.clone() : cache));
    this.#countedShares = undefined;
    return this;
  }

  /** The same as `cache`. */
  addCache(cache: CacheConfiguration): void {
    this.cache(cache);
  }

  /** @internal What a cache that is added by this name is a copy of. */
  defaultsFor(name: string): CacheConfiguration | null {
    const defaults = this.defaultsByName.get(name) ?? this.#defaultCache;
    if (!defaults?.settings.maxEntriesInCache || isClustered(defaults.settings)) return defaults;
    // Only the default itself may have this without being clustered.
    const copy = Object.assign(defaults.clone(), { owner: this });
    delete copy.settings.maxEntriesInCache;
    return copy;
  }

  /** @internal The settings as they are now. Later changes replace settings, and so do not show in it. */
  writable(): WritableManager {
    const caches = [...this.#caches].map((cache) => cache.writable());
    return { settings: this.settings, defaultCache: this.#defaultCache?.writable() ?? null, caches };
  }

  /** @internal Takes the default cache of a new version of the file, if that was edited, and its templates. */
  takeDefaultsOf(next: Configuration, isEdited: boolean): void {
    this.defaultsByName = next.defaultsByName;
    if (!isEdited) return;
    const old = this.#defaultCache;
    this.#defaultCache = next.getDefaultCacheConfiguration()?.clone() ?? null;
    this.#defaultCache?.weigher(old?.getWeigher() ?? null).expiryPolicy(old?.getExpiryPolicy() ?? null);
    if (this.#defaultCache === null) return;
    this.#defaultCache.owner = this;
    this.#defaultCache.advisor = old?.advisor ?? null;
    this.#defaultCache.customCopyStrategy = old?.customCopyStrategy ?? null;
  }

  /** @internal */
  clone(): Configuration {
    const copy = new Configuration();
    copy.settings = copyOf(this.settings);
    copy.file = this.file;
    copy.fileSettings = this.fileSettings;
    copy.defaultsByName = this.defaultsByName;
    copy.properties = this.properties;
    copy.selection = this.selection;
    copy.#warned = new Set(this.#warned);
    if (this.#defaultCache !== null) copy.defaultCache(this.#defaultCache.clone());
    for (const cache of this.#caches) copy.cache(cache.clone());
    return copy;
  }

  /** @internal Takes in the configuration of a cache that is added to the running manager, if it is valid there. */
  attach(cache: CacheConfiguration, skipWarnings: boolean): void {
    this.#caches.add(cache);
    cache.owner = this;
    this.recount(cache);
    try {
      this.checkCache(cache, skipWarnings);
    } catch (error) {
      this.detach(cache);
      throw error;
    }
  }

  /** @internal */
  detach(cache: CacheConfiguration): void {
    this.#caches.delete(cache);
    this.#countedShares?.forget(cache);
  }

  /** @internal The settings of a cache have changed. */
  recount(cache: CacheConfiguration): void {
    if (this.#caches.has(cache)) this.#countedShares?.count(cache);
  }

  /** @internal What is left of a pool for the caches that have no share of their own. No pool is no limit. */
  unsharedBytes(pool: PoolName): number {
    // A reload, which replaces the settings of caches without telling, replaces the manager's too.
    if (this.#countedShares?.manager !== this.settings)
      this.#countedShares = new PoolShares(this.settings, this.#caches);
    return this.#countedShares.left(pool);
  }

  /** @internal Throws all faults at once, with those already in `report`; or else logs the warnings. */
  check(report = new Report(), skipWarnings = false): void {
    const caches = [...this.#caches];
    const settings = caches.map((cache) => cache.settings);
    if (this.#defaultCache !== null) this.#applyRules(this.#defaultCache, report);
    for (const cache of caches) this.#applyRules(cache, report);
    checkNamesDiffer(settings, report);
    checkPools(this.settings, () => settings, report);
    warnOfRefusedManager(this.settings, settings, report);
    const { diskStore } = this.settings;
    const problem = typeof diskStore?.path === 'string' && this.getDiskStoreConfiguration()?.problem;
    if (problem) {
      report.warn(
        diskStore,
        'path',
        `the diskStore path "${diskStore.path}" ${problem}, so the default directory is used.`,
      );
    }
    this.#throwOrWarn(report, skipWarnings);
  }

  /** @internal The same, for one cache that is new or has changed. */
  checkCache(cache: CacheConfiguration, skipWarnings = false): void {
    const report = new Report();
    this.#applyRules(cache, report);
    warnOfHeapSize(cache.settings, this.settings, report);
    const all = (): CacheSettings[] => [...this.#caches].map((each) => each.settings);
    if (POOLS.some((pool) => this.unsharedBytes(pool) < 0)) checkPools(this.settings, all, report);
    this.#throwOrWarn(report, skipWarnings);
  }

  /** Gives the effective value of a setting, by its name in the file. Each generated getter calls it. */
  protected read(name: string): unknown {
    if (POOLS.includes(name as PoolName)) return poolBytes(this.settings, name as PoolName);
    return copyOf(givenOrDefault(MANAGER, this.settings, name));
  }

  /** Checks and stores a setting, by its name in the file. Each generated setter calls it. */
  protected write(name: string, value: unknown): void {
    const { settings, onChange } = this;
    if (onChange !== undefined) checkMayChange(MANAGER, name, settings.dynamicConfig === false);
    this.settings = changed(MANAGER, settings, name, value, undefined);
    if (onChange === undefined) return;
    try {
      this.check();
    } catch (error) {
      this.settings = settings;
      throw error;
    }
    onChange();
  }

  #adopt(cache: CacheConfiguration): CacheConfiguration {
    if (!(cache instanceof CacheConfiguration)) {
      throw new IllegalArgumentException(`Expected a CacheConfiguration; got ${show(cache)}.`);
    }
    this.#checkIsNotRunning();
    const own = cache.onChange === undefined ? cache : cache.clone();
    own.owner = this;
    return own;
  }

  #checkIsNotRunning(): void {
    if (this.onChange === undefined) return;
    throw new CacheException('This is the configuration of a running manager. Use manager.addCache().');
  }

  #applyRules(cache: CacheConfiguration, report: Report): void {
    const isDefault = cache === this.#defaultCache;
    checkCache(cache.settings, this.settings, report, isDefault);
    for (const warning of cache.warnings)
      report.warnings.push({ ...warning, cache: labelOf(cache.settings, isDefault) });
  }

  #throwOrWarn(report: Report, skipWarnings: boolean): void {
    report.throwIfFaulty();
    for (const warning of report.warnings) {
      const { message, ...place } = warning;
      const topic = `${place.cache}\n${place.line}\n${message}`;
      if (!skipWarnings && !this.#warned.has(topic)) this.log?.warn(describeFault(warning), place);
      this.#warned.add(topic);
    }
  }
}

brand({ Configuration });
