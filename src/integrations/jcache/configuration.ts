import { checkBoolean, checkFunction, show } from '../../core/arguments';
import { brand } from '../../core/copies';
import { IllegalArgumentException } from '../../core/errors';
import type { CacheWriter, ExpiryPolicy, Loader } from '../../core/plug-ins';
import type { CacheEntryEventFilter, CacheEntryListener } from './events';
import { EternalExpiryPolicy } from './expiry-policies';
import { type Factory, factoryFrom, type Source } from './factory';
import type { RunTimeType, TypeOf } from './values';

/** A listener, with how it is to be withWriterErrors. */
export class MutableCacheEntryListenerConfiguration<K = unknown, V = unknown> {
  readonly #listener: Factory<CacheEntryListener<K, V>>;
  readonly #filter: Factory<CacheEntryEventFilter<K, V>> | null;
  readonly #isOldValueRequired: boolean;
  readonly #isSynchronous: boolean;

  /** An operation waits for a synchronous listener, and rejects if that fails. */
  constructor(
    listener: Source<CacheEntryListener<K, V>>,
    filter: Source<CacheEntryEventFilter<K, V>> | null = null,
    isOldValueRequired = false,
    isSynchronous = false,
  ) {
    this.#listener = factoryFrom('The listener', listener);
    this.#filter = filter === null ? null : factoryFrom('The filter', filter);
    this.#isOldValueRequired = checkBoolean('isOldValueRequired', isOldValueRequired);
    this.#isSynchronous = checkBoolean('isSynchronous', isSynchronous);
  }

  getCacheEntryListenerFactory(): Factory<CacheEntryListener<K, V>> {
    return this.#listener;
  }

  getCacheEntryEventFilterFactory(): Factory<CacheEntryEventFilter<K, V>> | null {
    return this.#filter;
  }

  isOldValueRequired(): boolean {
    return this.#isOldValueRequired;
  }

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
  ): MutableConfiguration<unknown extends K ? TypeOf<KT> : K, unknown extends V ? TypeOf<VT> : V> {
    checkFunction('The key type', keyType);
    checkFunction('The value type', valueType);
    return this.#with({ keyType, valueType }) as never;
  }

  getKeyType(): RunTimeType {
    return this.#settings.keyType;
  }

  getValueType(): RunTimeType {
    return this.#settings.valueType;
  }

  /** Whether values are copied on their way in and out. Default: true. */
  setStoreByValue(isStoreByValue: boolean): this {
    return this.#with({ isStoreByValue: checkBoolean('isStoreByValue', isStoreByValue) });
  }

  isStoreByValue(): boolean {
    return this.#settings.isStoreByValue;
  }

  /** Whether a miss is loaded. Without it, only `loadAll` uses the loader. */
  setReadThrough(isReadThrough: boolean): this {
    return this.#with({ isReadThrough: checkBoolean('isReadThrough', isReadThrough) });
  }

  isReadThrough(): boolean {
    return this.#settings.isReadThrough;
  }

  /** Whether the writer is withWriterErrors of each change before the cache makes it. */
  setWriteThrough(isWriteThrough: boolean): this {
    return this.#with({ isWriteThrough: checkBoolean('isWriteThrough', isWriteThrough) });
  }

  isWriteThrough(): boolean {
    return this.#settings.isWriteThrough;
  }

  /** Whether `cache.getStatistics()` counts. Default: false. */
  setStatisticsEnabled(isEnabled: boolean): this {
    return this.#with({ isStatisticsEnabled: checkBoolean('isEnabled', isEnabled) });
  }

  isStatisticsEnabled(): boolean {
    return this.#settings.isStatisticsEnabled;
  }

  /** Accepted, with no effect: there is no JMX. */
  setManagementEnabled(isEnabled: boolean): this {
    return this.#with({ isManagementEnabled: checkBoolean('isEnabled', isEnabled) });
  }

  isManagementEnabled(): boolean {
    return this.#settings.isManagementEnabled;
  }

  /** With null, the lifetimes of the file's default cache hold, and without those entries are eternal. */
  setExpiryPolicyFactory(factory: Source<ExpiryPolicy<K, V>> | null): this {
    return this.#with({ expiry: factory === null ? null : factoryFrom('The expiry policy', factory) });
  }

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

  /** The loader has `load(key)`, and perhaps `loadAll(keys)`, which gives a Map. */
  setCacheLoaderFactory(factory: Source<Loader<K, V>> | null): this {
    return this.#with({ loader: factory === null ? null : factoryFrom('The loader', factory) });
  }

  getCacheLoaderFactory(): Factory<Loader<K, V>> | null {
    return this.#settings.loader;
  }

  /** The writer has `write(entry)` and `delete(key)`, and perhaps `writeAll(entries)` and `deleteAll(keys)`. */
  setCacheWriterFactory(factory: Source<CacheWriter<K, V>> | null): this {
    return this.#with({ writer: factory === null ? null : factoryFrom('The writer', factory) });
  }

  getCacheWriterFactory(): Factory<CacheWriter<K, V>> | null {
    return this.#settings.writer;
  }

  /** @throws IllegalArgumentException if it has been added already. */
  addCacheEntryListenerConfiguration(listener: MutableCacheEntryListenerConfiguration<K, V>): this {
    if (!(listener instanceof MutableCacheEntryListenerConfiguration)) {
      throw new IllegalArgumentException(`Expected a MutableCacheEntryListenerConfiguration; got ${show(listener)}.`);
    }
    const { listeners } = this.#settings;
    if (listeners.includes(listener)) throw new IllegalArgumentException('That listener is registered already.');
    return this.#with({ listeners: [...listeners, listener] });
  }

  removeCacheEntryListenerConfiguration(listener: MutableCacheEntryListenerConfiguration<K, V>): this {
    return this.#with({ listeners: this.#settings.listeners.filter((each) => each !== listener) });
  }

  getCacheEntryListenerConfigurations(): MutableCacheEntryListenerConfiguration<K, V>[] {
    return [...this.#settings.listeners];
  }

  #with(changes: Partial<Settings<K, V>>): this {
    this.#settings = { ...this.#settings, ...changes };
    return this;
  }
}

brand({ MutableCacheEntryListenerConfiguration, MutableConfiguration });
