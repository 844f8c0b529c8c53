import { checkFunction, checkMethods } from '../core/arguments';
import { brand } from '../core/copies';
import { CacheException, type ConfigurationFault, IllegalArgumentException } from '../core/errors';
import type { CopyStrategy, EvictionAdvisor, EvictionPolicy, ExpiryPolicy, Weigher } from '../core/plug-ins';
import { didYouMean, nearest } from '../core/spelling';
import { changed, checkMayChange, frozen } from './change';
import { effective, isClustered } from './effective';
import { CacheWriterConfiguration } from './elements/cache-writer-configuration';
import { CopyStrategyConfiguration } from './elements/copy-strategy-configuration';
import { dataOf, type ElementConfiguration } from './elements/element-configuration';
import { GivenElements, plainFormOf } from './elements/given-elements';
import { PersistenceConfiguration } from './elements/persistence-configuration';
import { CacheAccessors } from './generated/accessors';
import { TRANSACTIONAL_MODES } from './generated/choices';
import type { CacheSettings, ManagerSettings, SearchAttributeSettings } from './generated/settings';
import { copyOf } from './origin';
import { CACHE } from './schema';
import type { WritableCache } from './write-xml';

/** @internal The manager's configuration, as the configuration of one of its caches needs it. */
export interface ConfigurationOwner {
  readonly settings: ManagerSettings;
  checkCache(cache: CacheConfiguration): void;
  recount(cache: CacheConfiguration): void;
}

const POLICY = 'memoryStoreEvictionPolicy';
const ELEMENT_CLASSES: Record<string, (new () => ElementConfiguration) | undefined> = {
  persistence: PersistenceConfiguration,
  cacheWriter: CacheWriterConfiguration,
  copyStrategy: CopyStrategyConfiguration,
};

/**
 * The settings of one cache. Each attribute has a getter, which gives the effective value, a setter and a fluent form.
 * A bad value throws and changes nothing. A cache copies the configuration that it is made from: to retune one that is
 * running, use `cache.getCacheConfiguration()`.
 */
export class CacheConfiguration extends CacheAccessors {
  /** The values of `transactionalMode`. Each is the text of the attribute: `TransactionalMode.LOCAL` is `'local'`. */
  static readonly TransactionalMode = TRANSACTIONAL_MODES;

  /** @internal */
  settings: CacheSettings = {};
  /** @internal */
  customPolicy: EvictionPolicy | undefined;
  /** @internal Warnings about values set in code, kept until there is a logger. */
  warnings: ConfigurationFault[] = [];
  /** @internal */
  owner: ConfigurationOwner | undefined;
  /** @internal Set while a cache runs on this configuration. */
  onChange: (() => void) | undefined;
  /** @internal The settings that a reload has just taken from the file, while the cache is told of them. */
  editedInFile: readonly string[] = [];
  /** @internal The setting whose setter has just been called, while the cache is told of it. */
  justSet: string | undefined;
  /** @internal */
  expiry: ExpiryPolicy | null = null;
  /** @internal */
  advisor: EvictionAdvisor | null = null;
  /** @internal From `setCopyStrategyInstance`. */
  customCopyStrategy: CopyStrategy | null = null;
  readonly #givenElements = new GivenElements();
  #weigher: Weigher | null = null;
  #isFrozen = false;

  /** Starts from the defaults. The two arguments set the attributes of the same names. */
  constructor(name?: string, maxEntriesLocalHeap?: number) {
    super();
    if (name !== undefined) this.setName(name);
    if (maxEntriesLocalHeap !== undefined) this.setMaxEntriesLocalHeap(maxEntriesLocalHeap);
  }

  /** Whether the cache's entries are meant to be shared by all processes. */
  isTerracottaClustered(): boolean {
    return isClustered(this.settings);
  }

  /** Whether `transactionalMode` is `local`. */
  isLocalTransactional(): boolean {
    return this.getTransactionalMode() === 'local';
  }

  /** Whether the cache can be queried. */
  isSearchable(): boolean {
    return this.settings.searchable !== undefined;
  }

  /** The declared search attributes, by name. */
  getSearchAttributes(): Map<string, SearchAttributeSettings> {
    return new Map(this.getSearchable()?.searchAttribute?.map((attribute) => [attribute.name, attribute]));
  }

  /** What picks the entries to evict last; null if nothing does. */
  getEvictionAdvisor(): EvictionAdvisor | null {
    return this.advisor;
  }

  /** Has the entries for which `adviseAgainstEviction(key, value)` is true evicted last. Set it before the cache starts. */
  setEvictionAdvisor<K, V>(advisor: EvictionAdvisor<K, V> | null): void {
    if (advisor !== null) checkEvictionAdvisor(advisor);
    if (this.onChange !== undefined) throw new CacheException('The eviction advisor cannot change while running.');
    this.advisor = advisor;
  }

  /** The fluent form of `setEvictionAdvisor`. */
  evictionAdvisor<K, V>(advisor: EvictionAdvisor<K, V> | null): this {
    this.setEvictionAdvisor(advisor);
    return this;
  }

  /** What sizes entries on the heap; null for the manager's weigher, or else the estimate. */
  getWeigher(): Weigher | null {
    return this.#weigher;
  }

  /** Sizes entries on the heap with `weigher(key, value)`, in bytes. In a running cache they are all weighed again. */
  setWeigher<K, V>(weigher: Weigher<K, V> | null): void {
    if (weigher !== null) checkFunction('The weigher', weigher);
    if (this.isFrozen()) throw frozen('The weigher');
    this.#weigher = weigher;
    this.onChange?.();
  }

  /** The fluent form of `setWeigher`. */
  weigher<K, V>(weigher: Weigher<K, V> | null): this {
    this.setWeigher(weigher);
    return this;
  }

  /** What decides how long entries live; null if the cache's lifetimes do. */
  getExpiryPolicy(): ExpiryPolicy | null {
    return this.expiry;
  }

  /** Lets a policy decide how long entries live. Stored entries keep their deadlines until it is asked about them. */
  setExpiryPolicy<K, V>(policy: ExpiryPolicy<K, V> | null): void {
    if (policy !== null) checkExpiryPolicy(policy);
    if (this.isFrozen()) throw frozen('The expiry policy');
    this.expiry = policy;
    this.onChange?.();
  }

  /** The fluent form of `setExpiryPolicy`. */
  expiryPolicy<K, V>(policy: ExpiryPolicy<K, V> | null): this {
    this.setExpiryPolicy(policy);
    return this;
  }

  /** Whether changes are refused, by `dynamicConfig="false"` or `cache.disableDynamicFeatures()`. */
  isFrozen(): boolean {
    return this.#isFrozen || (this.onChange !== undefined && this.owner?.settings.dynamicConfig === false);
  }

  /** A copy that belongs to no cache and no manager. */
  clone(): CacheConfiguration {
    const copy = new CacheConfiguration();
    copy.settings = copyOf(this.settings);
    copy.customPolicy = this.customPolicy;
    copy.expiry = this.expiry;
    copy.advisor = this.advisor;
    copy.customCopyStrategy = this.customCopyStrategy;
    copy.#weigher = this.#weigher;
    copy.warnings = [...this.warnings];
    return copy;
  }

  /** @internal */
  writable(): WritableCache {
    const { settings } = this;
    const objects = {
      'eviction policy': this.customPolicy,
      'eviction advisor': settings.evictionAdvisorFactory === undefined && this.advisor,
      'expiry policy': settings.expiryPolicyFactory === undefined && this.expiry,
      'copy strategy': this.customCopyStrategy,
      weigher: this.#weigher,
    };
    return { settings, objectsInUse: Object.entries(objects).flatMap(([name, object]) => (object ? name : [])) };
  }

  /** @internal */
  freeze(): void {
    this.#isFrozen = true;
  }

  /** Gives the effective value of a setting, by its name in the file. Each generated getter calls it. */
  protected read(name: string): unknown {
    if (name === POLICY && this.customPolicy !== undefined) return this.customPolicy.name.toUpperCase();
    const value = copyOf(effective(this.settings, this.owner?.settings ?? {}, name));
    const Class = ELEMENT_CLASSES[name];
    if (Class === undefined || value === null) return value;
    const element = Object.assign(new Class(), { settings: value });
    element.writeBack = (change) => this.#changeElement(name, change);
    if (element instanceof CopyStrategyConfiguration) element.instance = this.customCopyStrategy;
    return dataOf(element);
  }

  /** Checks and stores a setting, by its name in the file. Each generated setter calls it. */
  protected write(name: string, value: unknown): void {
    const Class = ELEMENT_CLASSES[name];
    if (Class === undefined) return this.#set(name, value);
    this.#set(name, plainFormOf(value, Class));
    this.#givenElements.follow(name, value, (change) => this.#changeElement(name, change));
    if (name !== 'copyStrategy') return;
    this.customCopyStrategy = (value as Partial<CopyStrategyConfiguration>).getCopyStrategyInstance?.() ?? null;
  }

  #changeElement(name: string, { instance, ...members }: { instance?: CopyStrategy | null }): void {
    this.#set(name, { ...(this.settings[name as keyof CacheSettings] as object), ...members });
    if (instance !== undefined) this.customCopyStrategy = instance;
  }

  #set(name: string, value: unknown): void {
    const { settings, customPolicy, onChange } = this;
    if (onChange !== undefined || this.#isFrozen) checkMayChange(CACHE, name, this.isFrozen());

    if (name === POLICY && typeof value === 'object' && value !== null) this.customPolicy = checkPolicy(value);
    else {
      this.settings = changed(CACHE, settings, name, value, onChange === undefined ? this.warnings : undefined);
      if (name === POLICY) this.customPolicy = undefined;
    }
    // As in Ehcache, lifetimes do not outlast being eternal. Before the start they stay, so that they are warned of.
    if (name === 'eternal' && (value ? onChange !== undefined : settings.eternal)) {
      delete this.settings.timeToLiveSeconds;
      delete this.settings.timeToIdleSeconds;
    }
    if (this.expiry !== null && /^timeTo/.test(name) && value !== 0) {
      this.warnings.push({ message: `${name} is overridden by the expiry policy.` });
    }
    this.owner?.recount(this);
    if (onChange === undefined) return;

    try {
      this.owner?.checkCache(this);
    } catch (error) {
      Object.assign(this, { settings, customPolicy });
      this.owner?.recount(this);
      throw error;
    }
    this.justSet = name;
    try {
      onChange();
    } finally {
      this.justSet = undefined;
    }
  }
}

brand({ CacheConfiguration });

/** @internal */
export function checkExpiryPolicy(policy: ExpiryPolicy): ExpiryPolicy {
  const optional = (['getExpiryForAccess', 'getExpiryForUpdate'] as const).filter(
    (name) => policy?.[name] !== undefined,
  );
  checkMethods('An expiry policy', policy, ['getExpiryForCreation', ...optional]);
  const methods = ['getExpiryForCreation', 'getExpiryForAccess', 'getExpiryForUpdate'];
  const names = [policy, Object.getPrototypeOf(policy) ?? {}].flatMap((each) => Object.getOwnPropertyNames(each));
  const misspelt = names.find(
    (name) =>
      !methods.includes(name) &&
      /^getExpiryFor./i.test(name) &&
      nearest(name.slice(12), ['Creation', 'Access', 'Update']),
  );
  if (misspelt !== undefined) {
    throw new IllegalArgumentException(
      `An expiry policy's ${misspelt} would never be called.${didYouMean(misspelt, methods)}`,
    );
  }
  return policy;
}

/** @internal */
export function checkEvictionAdvisor(advisor: EvictionAdvisor): EvictionAdvisor {
  checkMethods('An eviction advisor', advisor, ['adviseAgainstEviction']);
  return advisor;
}

function checkPolicy(policy: object): EvictionPolicy {
  checkMethods('An eviction policy', policy, ['add', 'access', 'remove', 'evict']);
  const { name } = policy as Partial<EvictionPolicy>;
  if (typeof name !== 'string') throw new IllegalArgumentException('An eviction policy needs a name.');
  return policy as EvictionPolicy;
}
