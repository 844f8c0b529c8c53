import { checkFunction, checkMethods } from '../core/arguments';
import { brand } from '../core/copies';
import { type ConfigurationFault, IllegalArgumentException } from '../core/errors';
import type { EvictionPolicy, ExpiryPolicy, Weigher } from '../core/plug-ins';
import { didYouMean, nearest } from '../core/spelling';
import { changed, checkMayChange, frozen } from './change';
import { effective, isClustered } from './effective';
import { CacheAccessors } from './generated/accessors';
import type { CacheSettings, ManagerSettings } from './generated/settings';
import { copyOf } from './origin';
import { CACHE } from './schema';

/** @internal The manager's configuration, as the configuration of one of its caches needs it. */
export interface ConfigurationOwner {
  readonly settings: ManagerSettings;
  checkCache(cache: CacheConfiguration): void;
  recount(cache: CacheConfiguration): void;
}

const POLICY = 'memoryStoreEvictionPolicy';

/**
 * The settings of one cache. Each attribute has a getter, which gives the effective value, a setter and a fluent form.
 * A bad value throws and changes nothing. A cache copies the configuration that it is made from: to retune one that is
 * running, use `cache.getCacheConfiguration()`.
 */
export class CacheConfiguration extends CacheAccessors {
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
  #weigher: Weigher | null = null;
  #isFrozen = false;

  constructor(name?: string, maxEntriesLocalHeap?: number) {
    super();
    if (name !== undefined) this.setName(name);
    if (maxEntriesLocalHeap !== undefined) this.setMaxEntriesLocalHeap(maxEntriesLocalHeap);
  }

  /** Whether the cache's entries are meant to be shared by all processes. */
  isTerracottaClustered(): boolean {
    return isClustered(this.settings);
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
    copy.#weigher = this.#weigher;
    copy.warnings = [...this.warnings];
    return copy;
  }

  /** @internal */
  freeze(): void {
    this.#isFrozen = true;
  }

  protected read(name: string): unknown {
    if (name === POLICY && this.customPolicy !== undefined) return this.customPolicy.name.toUpperCase();
    return copyOf(effective(this.settings, this.owner?.settings ?? {}, name));
  }

  protected write(name: string, value: unknown): void {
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

function checkPolicy(policy: object): EvictionPolicy {
  checkMethods('An eviction policy', policy, ['add', 'access', 'remove', 'evict']);
  const { name } = policy as Partial<EvictionPolicy>;
  if (typeof name !== 'string') throw new IllegalArgumentException('An eviction policy needs a name.');
  return policy as EvictionPolicy;
}
