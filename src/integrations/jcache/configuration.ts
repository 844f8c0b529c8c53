import { checkBoolean, checkFunction, show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { IllegalArgumentException } from '../../core/errors';
import type { CacheWriter, ExpiryPolicy, Loader } from '../../core/plug-ins';
import type { CacheEntryEventFilter, CacheEntryListener } from './events';
import { EternalExpiryPolicy } from './expiry-policies';
import { type Factory, factoryFrom, type FactorySource } from './factory';
import type { RunTimeType, StaticTypeOf } from './values';

/** A listener, together with its filter and the way in which it is called. */
export class MutableCacheEntryListenerConfiguration<K = unknown, V = unknown> {
  readonly #listener: Factory<CacheEntryListener<K, V>>;
  readonly #filter: Factory<CacheEntryEventFilter<K, V>> | null;
  readonly #isOldValueRequired: boolean;
  readonly #isSynchronous: boolean;

  /**
   * Takes a listener and a filter, or their factories. An operation waits for a synchronous listener, and rejects if
   * that fails.
   */
  constructor(
    listener: FactorySource<CacheEntryListener<K, V>>,
    filter: FactorySource<CacheEntryEventFilter<K, V>> | null = null,
    isOldValueRequired = false,
    isSynchronous = false,
  ) {
    this.#listener = factoryFrom('The listener', listener);
    this.#filter = filter === null ? null : factoryFrom('The filter', filter);
    this.#isOldValueRequired = checkBoolean('isOldValueRequired', isOldValueRequired);
    this.#isSynchronous = checkBoolean('isSynchronous', isSynchronous);
  }

  /** What makes the listener when this configuration is registered. */
  getCacheEntryListenerFactory(): Factory<CacheEntryListener<K, V>> {
    return this.#listener;
  }

  /** What makes the filter, or null if the listener hears of every event. */
  getCacheEntryEventFilterFactory(): Factory<CacheEntryEventFilter<K, V>> | null {
    return this.#filter;
  }

  /** What the constructor was given. Events have the old value wherever it is known, whatever this says. */
  isOldValueRequired(): boolean {
    return this.#isOldValueRequired;
  }

  /** Whether an operation waits for the listener. */
  isSynchronous(): boolean {
    return this.#isSynchronous;
  }
}

interface Settings<K, V> {
  keyType: RunTimeType;
  valueType: RunTimeType;
  isStoreByValue: boolean;
  isReadThrough: boolean;
  isWriteThrough: boolean;
  isStatisticsEnabled: boolean;
  isManagementEnabled: boolean;
  expiry: Factory<ExpiryPolicy<K, V>> | null;
  loader: Factory<Loader<K, V>> | null;
  writer: Factory<CacheWriter<K, V>> | null;
  listeners: readonly MutableCacheEntryListenerConfiguration<K, V>[];
}

/** What `createCache` makes a cache from. The cache takes a copy. Sizes and tiers come from the file's default cache. */
export class MutableConfiguration<K = unknown, V = unknown> {
  #settings: Readonly<Settings<K, V>> = {
    keyType: Object,
    valueType: Object,
    isStoreByValue: true,
    isReadThrough: false,
    isWriteThrough: false,
    isStatisticsEnabled: false,
    isManagementEnabled: false,
    expiry: null,
    loader: null,
    writer: null,
    listeners: [],
  };

  /** The defaults, or a copy of another configuration. */
  constructor(other?: MutableConfiguration<K, V>) {
    if (other === undefined) return;
    if (other instanceof MutableConfiguration) this.#settings = other.settings;
    else throw new IllegalArgumentException(`Expected a MutableConfiguration; got ${show(other)}.`);
  }

  /** Has keys and values checked as they are written: `String`, `Number`, a class and so on. `Object` allows anything. */
  setTypes<KT extends RunTimeType, VT extends RunTimeType>(
    keyType: KT,
    valueType: VT,
  ): MutableConfiguration<unknown extends K ? StaticTypeOf<KT> : K, unknown extends V ? StaticTypeOf<VT> : V> {
    checkFunction('The key type', keyType);
    checkFunction('The value type', valueType);
    return this.#with({ keyType, valueType }) as never;
  }

  /** The type that keys are checked against. `Object`, the default, allows anything. */
  getKeyType(): RunTimeType {
    return this.#settings.keyType;
  }

  /** The type that values are checked against. `Object`, the default, allows anything. */
  getValueType(): RunTimeType {
    return this.#settings.valueType;
  }

  /** Sets whether values are copied on their way in and out. Default: true. */
  setStoreByValue(isStoreByValue: boolean): this {
    return this.#with({ isStoreByValue: checkBoolean('isStoreByValue', isStoreByValue) });
  }

  /** Whether values are copied on their way in and out. */
  isStoreByValue(): boolean {
    return this.#settings.isStoreByValue;
  }

  /** Sets whether a miss is loaded. Without it, only `loadAll` uses the loader. Default: false. */
  setReadThrough(isReadThrough: boolean): this {
    return this.#with({ isReadThrough: checkBoolean('isReadThrough', isReadThrough) });
  }

  /** Whether a miss is loaded by the cache's loader. */
  isReadThrough(): boolean {
    return this.#settings.isReadThrough;
  }

  /** Sets whether the writer is told of each change before the cache makes it. Default: false. */
  setWriteThrough(isWriteThrough: boolean): this {
    return this.#with({ isWriteThrough: checkBoolean('isWriteThrough', isWriteThrough) });
  }

  /** Whether the writer is told of each change before the cache makes it. */
  isWriteThrough(): boolean {
    return this.#settings.isWriteThrough;
  }

  /** Sets whether `cache.getStatistics()` counts. Default: false. */
  setStatisticsEnabled(isEnabled: boolean): this {
    return this.#with({ isStatisticsEnabled: checkBoolean('isEnabled', isEnabled) });
  }

  /** Whether `cache.getStatistics()` counts. */
  isStatisticsEnabled(): boolean {
    return this.#settings.isStatisticsEnabled;
  }

  /** Accepted, with no effect: there is no JMX. */
  setManagementEnabled(isEnabled: boolean): this {
    return this.#with({ isManagementEnabled: checkBoolean('isEnabled', isEnabled) });
  }

  /** What `setManagementEnabled` was given, which has no effect. */
  isManagementEnabled(): boolean {
    return this.#settings.isManagementEnabled;
  }

  /**
   * Sets what decides how long entries live. With null, the lifetimes of the file's default cache hold, and without
   * those entries are eternal.
   */
  setExpiryPolicyFactory(factory: FactorySource<ExpiryPolicy<K, V>> | null): this {
    return this.#with({ expiry: factory === null ? null : factoryFrom('The expiry policy', factory) });
  }

  /** What makes the expiry policy. If none was set, it makes an `EternalExpiryPolicy`. */
  getExpiryPolicyFactory(): Factory<ExpiryPolicy<K, V>> {
    return this.#settings.expiry ?? EternalExpiryPolicy.factoryOf();
  }

  /** @internal */
  get settings(): Readonly<Settings<K, V>> {
    return this.#settings;
  }

  /** @internal */
  get hasExpiryPolicy(): boolean {
    return this.#settings.expiry !== null;
  }

  /** Sets the loader, which has `load(key)`, and perhaps `loadAll(keys)` that gives a Map. */
  setCacheLoaderFactory(factory: FactorySource<Loader<K, V>> | null): this {
    return this.#with({ loader: factory === null ? null : factoryFrom('The loader', factory) });
  }

  /** What makes the loader, or null if there is none. */
  getCacheLoaderFactory(): Factory<Loader<K, V>> | null {
    return this.#settings.loader;
  }

  /**
   * Sets the writer, which has `write(entry)` and `delete(key)`, and perhaps `writeAll(entries)` and `deleteAll(keys)`.
   */
  setCacheWriterFactory(factory: FactorySource<CacheWriter<K, V>> | null): this {
    return this.#with({ writer: factory === null ? null : factoryFrom('The writer', factory) });
  }

  /** What makes the writer, or null if there is none. */
  getCacheWriterFactory(): Factory<CacheWriter<K, V>> | null {
    return this.#settings.writer;
  }

  /**
   * Adds a listener for the caches that are created from this configuration.
   * @throws IllegalArgumentException if it has been added already.
   */
  addCacheEntryListenerConfiguration(listener: MutableCacheEntryListenerConfiguration<K, V>): this {
    if (!(listener instanceof MutableCacheEntryListenerConfiguration)) {
      throw new IllegalArgumentException(`Expected a MutableCacheEntryListenerConfiguration; got ${show(listener)}.`);
    }
    const { listeners } = this.#settings;
    if (listeners.includes(listener)) throw new IllegalArgumentException('That listener is registered already.');
    return this.#with({ listeners: [...listeners, listener] });
  }

  /** Takes a listener out of this configuration. A cache that was created earlier keeps it. */
  removeCacheEntryListenerConfiguration(listener: MutableCacheEntryListenerConfiguration<K, V>): this {
    return this.#with({ listeners: this.#settings.listeners.filter((each) => each !== listener) });
  }

  /** A copy of the list of listeners, in the order in which they were added. */
  getCacheEntryListenerConfigurations(): MutableCacheEntryListenerConfiguration<K, V>[] {
    return [...this.#settings.listeners];
  }

  #with(changes: Partial<Settings<K, V>>): this {
    this.#settings = { ...this.#settings, ...changes };
    return this;
  }
}

brand({ MutableCacheEntryListenerConfiguration, MutableConfiguration });
