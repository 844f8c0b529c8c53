import { CacheConfiguration } from '../config/cache-configuration';
import { checkBoolean, listOf, show } from '../core/arguments';
import { Element } from '../core/element';
import { checkTag, NO_TAGS, type PutOptions } from '../core/entry-options';
import { CacheException, IllegalArgumentException, IllegalStateException } from '../core/errors';
import { idOf, keyOf } from '../core/keys';
import { Log } from '../core/logger';
import type { CacheExtension, CacheWriter, EvictionPolicy, Loader } from '../core/plug-ins';
import type { CacheStatistics } from '../core/statistics';
import { Status } from '../core/status';
import { NONE } from '../store/columns';
import type { StoreEnvironment } from '../store/store-options';
import type { Ehcache, OwningManager, SureLoader } from './ehcache';
import { type CacheEvent, type ElementEvent, RegisteredEventListeners } from './events';
import { type CacheExceptionHandler, handleExceptions } from './exception-handling';
import type { KeyRecording, RecordKeysOptions } from '../engine/key-recorder';
import type { LoadOptions } from '../loading/load-options';
import { getAllWithLoader, getOrLoad, getWithLoader, type LoaderArguments, loadMissing } from './api/loads';
import { acquireLock, type LockedAction, type LockOptions, releaseLock, tryLock, withLock } from './api/locks';
import { type CachePlugIns, Operations } from '../engine/engine';
import { registerOperations } from './operations-registry';
import { Registered } from './api/plug-ins';
import { Attribute } from '../search/attribute';
import { Query } from '../search/query';
import { Searchable } from '../search/searchable';
import { loadSnapshot, saveSnapshot } from './api/snapshots';
import { checkValue, writeFrom, writesFrom } from '../engine/mutation';

/** A named local cache. It runs once it belongs to a manager: get one from there, or make one and add it. */
export class Cache<K = unknown, V = unknown> implements Ehcache<K, V> {
  readonly #configuration: CacheConfiguration;
  readonly #events: RegisteredEventListeners<K, V>;
  #log = new Log(undefined);
  readonly #registered = new Registered(() => this.#log);
  #manager: OwningManager | null = null;
  #running: Operations | undefined;
  #isDisabled = false;
  #hasDynamicFeatures = true;

  /** A cache with a copy of `configuration`. */
  constructor(configuration: CacheConfiguration);
  /** Ehcache's short form. */
  constructor(
    name: string,
    maxEntriesLocalHeap: number,
    overflowToDisk?: boolean,
    eternal?: boolean,
    timeToLiveSeconds?: number,
    timeToIdleSeconds?: number,
    diskPersistent?: boolean,
    diskExpiryThreadIntervalSeconds?: number,
  );
  constructor(first: CacheConfiguration | string, ...rest: unknown[]) {
    this.#configuration = first instanceof CacheConfiguration ? first.clone() : shortForm(first, rest);
    if (this.#configuration.getName() === null) throw new IllegalArgumentException('A cache needs a name.');
    this.#events = new RegisteredEventListeners(this, () => this.#log);
    registerOperations(this, () => this.#operations);
  }

  /** @internal */
  start(manager: OwningManager, environment: StoreEnvironment, managerLog: Log, plugIns: CachePlugIns): void {
    this.#log = managerLog.forCache(this.getName());
    const events = this.#events as RegisteredEventListeners;
    const operations = new Operations(this.#configuration, events, this.#registered, environment, this.#log, plugIns);
    operations.isDisabled = this.#isDisabled;
    this.#manager = manager;
    this.#running = operations;
    this.#configuration.onChange = () => this.#running?.retune();
    operations.open();
  }

  /** @internal Returns a promise only if a plug-in has to be waited for. */
  dispose(): Promise<unknown> | undefined {
    return this.#running?.close(() => (this.#running = undefined));
  }

  get #operations(): Operations {
    return this.#running ?? this.#refuse();
  }

  #refuse(): never {
    const state =
      this.#manager === null ? 'has not been added to a manager: call manager.addCache(cache)' : 'has been shut down';
    throw new IllegalStateException(`The cache "${this.getName()}" ${state}.`);
  }

  put(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): void;
  put(key: K, value: V, options?: PutOptions): void;
  put(first: unknown, second?: unknown, options?: unknown): void {
    if (options !== undefined || typeof first === 'object') this.#put(first, second, options, false);
    else this.#operations.put(idOf(first), checkValue(second), undefined, NO_TAGS, false);
  }

  putQuiet(element: Element<K, V>): void;
  putQuiet(key: K, value: V, options?: PutOptions): void;
  putQuiet(first: unknown, second?: unknown, options?: unknown): void {
    this.#put(first, second, options, true);
  }

  #put(first: unknown, second: unknown, options: unknown, isQuiet: boolean): void {
    const write = writeFrom(first, second, options);
    if (write.times !== undefined || write.isLocalOnly) this.#operations.putWrite(write, isQuiet);
    else this.#operations.put(write.id, write.value, write.own, write.tags, isQuiet);
  }

  putAll(entries: Iterable<Element<K, V> | readonly [K, V]>, options?: PutOptions): void {
    const writes = writesFrom(entries, options);
    this.#operations.putAll(writes);
  }

  putIfAbsent(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): Element<K, V> | null;
  putIfAbsent(key: K, value: V, options?: PutOptions): Element<K, V> | null;
  putIfAbsent(first: unknown, second?: unknown, options?: unknown): Element | null {
    return this.#operations.putIf(writeFrom(first, second, options), (found) => found === null)[0];
  }

  replace(element: Element<K, V>): Element<K, V> | null;
  replace(old: Element<K, V>, element: Element<K, V>): boolean;
  replace(key: K, value: V, options?: PutOptions): Element<K, V> | null;
  replace(first: unknown, second?: unknown, options?: unknown): Element | null | boolean {
    const operations = this.#operations;
    if (!(first instanceof Element && second instanceof Element)) {
      return operations.putIf(writeFrom(first, second, options), (found) => found !== null)[0];
    }
    const write = writeFrom(second, options, undefined);
    if (idOf(first.key) !== write.id)
      throw new IllegalArgumentException('The two elements of replace() must have the same key.');
    return operations.putIf(write, (found) => operations.holdsValue(found, first.value))[1];
  }

  replaceIf(key: K, oldValue: V, value: V, options?: PutOptions): boolean {
    const operations = this.#operations;
    return operations.putIf(writeFrom(key, value, options), (found) => operations.holdsValue(found, oldValue))[1];
  }

  get(key: K): Element<K, V> | null {
    return this.#operations.get(idOf(key), false) as Element<K, V> | null;
  }

  getValue(key: K): V | undefined {
    return this.#operations.getValue(idOf(key)) as V | undefined;
  }

  getQuiet(key: K): Element<K, V> | null {
    return this.#operations.get(idOf(key), true) as Element<K, V> | null;
  }

  getAll(keys: Iterable<K>): Map<K, Element<K, V> | null> {
    const operations = this.#operations;
    const ids = new Map(listOf('The keys', keys).map((key) => [key, idOf(key)]));
    return new Map([...ids].map(([key, id]) => [key, operations.get(id, false) as Element<K, V> | null]));
  }

  getOrLoad(key: K, loader: SureLoader<K, V>, options?: LoadOptions): Promise<V>;
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined>;
  getOrLoad(key: K, loader: Loader<K, V>, options?: LoadOptions): Promise<V | undefined> {
    return getOrLoad(this, key, loader, options);
  }

  remove(key: K, doNotNotifyCacheReplicators?: boolean): boolean {
    const operations = this.#operations;
    const id = idOf(key);
    const isLocalOnly = doNotNotifyCacheReplicators === true && operations.hasReplicator;
    return isLocalOnly ? operations.localOnly(() => operations.remove(id, false)) : operations.remove(id, false);
  }

  removeQuiet(key: K): boolean {
    return this.#operations.remove(idOf(key), true);
  }

  removeElement(element: Element<K, V>): boolean;
  removeElement(key: K, value: V): boolean;
  removeElement(first: unknown, second?: unknown): boolean {
    const { id, value } = writeFrom(first, second, undefined);
    return this.#operations.removeIfEqual(id, value);
  }

  removeAll(keys?: Iterable<K> | boolean): void {
    if (keys === true) this.#operations.localOnly(() => this.#operations.removeAll());
    else if (keys === undefined || keys === false) this.#operations.removeAll();
    else this.#operations.removeEach(listOf('The keys', keys).map(idOf));
  }

  removeByTag(tag: string): number {
    return this.#operations.removeByTag(checkTag(tag));
  }

  has(key: K): boolean {
    return this.#operations.has(idOf(key));
  }

  isKeyInCache(key: K): boolean {
    return this.#operations.store.table.find(idOf(key)) !== NONE;
  }

  isValueInCache(value: V): boolean {
    const operations = this.#operations;
    return operations.store.table.keys().some((id) => operations.holdsValue(operations.get(id, true), value));
  }

  isElementInMemory(key: K): boolean {
    return this.#operations.store.isOn('heap', idOf(key));
  }

  isElementOnDisk(key: K): boolean {
    return this.#operations.store.isOn('disk', idOf(key));
  }

  isExpired(element: Element<K, V>): boolean {
    if (!(element instanceof Element)) throw new IllegalArgumentException(`Expected an Element; got ${show(element)}.`);
    const { lifetimes } = this.#operations.store;
    return lifetimes.tick() > element.deadlineUnder(lifetimes.defaults);
  }

  getKeys(): K[] {
    return this.#operations.store.table.keys().map(keyOf) as K[];
  }

  getKeysWithExpiryCheck(): K[] {
    this.evictExpiredElements();
    return this.getKeys();
  }

  getSize(): number {
    return this.#operations.store.table.size;
  }

  getMemoryStoreSize(): number {
    return this.#operations.store.heap.entries;
  }

  getOffHeapStoreSize(): number {
    return this.getStatistics().offHeap.entries;
  }

  getDiskStoreSize(): number {
    return this.#operations.store.disk?.entries ?? 0;
  }

  evictExpiredElements(): void {
    this.#operations.store.evictExpired();
  }

  flush(): void {
    this.#operations.flush();
  }

  saveSnapshot(path: string | URL): number {
    return saveSnapshot(this.#operations, path);
  }

  loadSnapshot(path: string | URL): number {
    return loadSnapshot(this.#operations, path);
  }

  *[Symbol.iterator](): Iterator<[K, V]> {
    for (const key of this.getKeys()) {
      const element = this.getQuiet(key);
      if (element !== null) yield [key, element.value];
    }
  }

  async replicated(): Promise<void> {
    await this.#operations.replication?.replicated();
  }

  registerCacheLoader(loader: Loader<K, V>): void {
    this.#registered.addLoader(loader as Loader<unknown, unknown>);
  }

  unregisterCacheLoader(loader: Loader<K, V>): void {
    this.#registered.removeLoader(loader as Loader<unknown, unknown>);
  }

  getRegisteredCacheLoaders(): Loader<K, V>[] {
    return [...this.#registered.loaders] as Loader<K, V>[];
  }

  getWithLoader(key: K, ...rest: LoaderArguments<K, V>): Promise<Element<K, V> | null> {
    return getWithLoader(this, key, rest);
  }

  getAllWithLoader(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<Map<K, V | null>> {
    return getAllWithLoader(this, keys, rest);
  }

  load(key: K, ...rest: LoaderArguments<K, V>): Promise<void> {
    return loadMissing(this, [key], rest, false);
  }

  loadAll(keys: Iterable<K>, ...rest: LoaderArguments<K, V>): Promise<void> {
    return loadMissing(this, keys, rest, true);
  }

  registerCacheWriter(writer: CacheWriter<K, V>): void {
    this.#registered.setWriter(writer);
  }

  unregisterCacheWriter(): void {
    this.#registered.setWriter(null);
  }

  getRegisteredCacheWriter(): CacheWriter<K, V> | null {
    return this.#registered.writer;
  }

  putWithWriter(element: Element<K, V>): Promise<void>;
  putWithWriter(key: K, value: V, options?: PutOptions): Promise<void>;
  async putWithWriter(first: unknown, second?: unknown, options?: unknown): Promise<void> {
    await this.#operations.writing.put(writeFrom(first, second, options));
  }

  async removeWithWriter(key: K): Promise<boolean> {
    return this.#operations.writing.remove(idOf(key));
  }

  withReadLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T> {
    return withLock(this, 'read', key, action, options);
  }

  withWriteLock<T>(key: K, action: LockedAction<T>, options?: LockOptions): Promise<T> {
    return withLock(this, 'write', key, action, options);
  }

  acquireReadLockOnKey(key: K, options?: LockOptions): Promise<void> {
    return acquireLock(this, 'read', key, options);
  }

  acquireWriteLockOnKey(key: K, options?: LockOptions): Promise<void> {
    return acquireLock(this, 'write', key, options);
  }

  tryReadLockOnKey(key: K, timeoutMillis?: number): Promise<boolean> {
    return tryLock(this, 'read', key, timeoutMillis);
  }

  tryWriteLockOnKey(key: K, timeoutMillis?: number): Promise<boolean> {
    return tryLock(this, 'write', key, timeoutMillis);
  }

  releaseReadLockOnKey(key: K): void {
    void releaseLock(this, 'read', key);
  }

  releaseWriteLockOnKey(key: K): void {
    void releaseLock(this, 'write', key);
  }

  registerCacheExtension(extension: CacheExtension): void {
    this.#registered.addExtension(extension);
  }

  unregisterCacheExtension(extension: CacheExtension): void {
    this.#registered.removeExtension(extension);
  }

  getRegisteredCacheExtensions(): CacheExtension[] {
    return [...this.#registered.extensions];
  }

  setCacheExceptionHandler(handler: CacheExceptionHandler<K, V> | null): void {
    handleExceptions(this as Ehcache, handler as CacheExceptionHandler | null);
    this.#registered.exceptionHandler = handler as CacheExceptionHandler | null;
  }

  getCacheExceptionHandler(): CacheExceptionHandler<K, V> | null {
    return this.#registered.exceptionHandler as CacheExceptionHandler<K, V> | null;
  }

  isSearchable(): boolean {
    return this.#configuration.settings.searchable !== undefined;
  }

  createQuery(): Query<K, V> {
    this.#searchable();
    return new Query(() => this.#searchable());
  }

  getSearchAttribute<T = unknown>(name: string): Attribute<T> {
    this.#searchable().checkAttribute(name);
    return new Attribute(name);
  }

  getSearchAttributes(): Attribute[] {
    return this.#searchable().names.map((name) => new Attribute(name));
  }

  #searchable(): Searchable {
    return new Searchable(this.#operations, this.#operations.plugIns.extractors);
  }

  getName(): string {
    return this.#configuration.getName()!;
  }

  getStatus(): Status {
    if (this.#running !== undefined) return Status.STATUS_ALIVE;
    return this.#manager === null ? Status.STATUS_UNINITIALISED : Status.STATUS_SHUTDOWN;
  }

  getCacheManager(): OwningManager | null {
    return this.#manager;
  }

  getCacheConfiguration(): CacheConfiguration {
    return this.#configuration;
  }

  getMemoryStoreEvictionPolicy(): string {
    return this.#configuration.getMemoryStoreEvictionPolicy();
  }

  setMemoryStoreEvictionPolicy(policy: string | EvictionPolicy<K>): void {
    this.#configuration.setMemoryStoreEvictionPolicy(policy);
  }

  getStatistics(): CacheStatistics {
    const { counters, store, writing } = this.#operations;
    return counters.snapshot(store, writing.queueLength);
  }

  clearStatistics(): void {
    this.#operations.totals.keep();
    this.#operations.counters.clear(this.#operations.store);
  }

  recordKeys(path: string | URL, options: RecordKeysOptions = {}): KeyRecording {
    return this.#operations.recordKeys(path, options);
  }

  getCacheEventNotificationService(): RegisteredEventListeners<K, V> {
    return this.#events;
  }

  on(event: Exclude<ElementEvent, 'removed'>, handler: (element: Element<K, V>) => unknown): this;
  on(event: ElementEvent, handler: (element: Element<K, V | null>) => unknown): this;
  on(event: 'removeAll', handler: () => unknown): this;
  on(event: CacheEvent, handler: (element: Element<K, V>) => unknown): this {
    this.#events.on(event, handler);
    return this;
  }

  off(event: CacheEvent, handler: (element: Element<K, V>) => unknown): this {
    this.#events.off(event, handler);
    return this;
  }

  setDisabled(disabled: boolean): void {
    if (!this.#hasDynamicFeatures)
      throw new CacheException('setDisabled is refused: disableDynamicFeatures() was called.');
    this.#isDisabled = checkBoolean('disabled', disabled);
    if (this.#running !== undefined) this.#running.isDisabled = disabled;
  }

  isDisabled(): boolean {
    return this.#isDisabled;
  }

  disableDynamicFeatures(): void {
    this.#hasDynamicFeatures = false;
    this.#configuration.freeze();
    this.#events.freeze();
  }
}

const SHORT_FORM = [
  'maxEntriesLocalHeap',
  'overflowToDisk',
  'eternal',
  'timeToLiveSeconds',
  'timeToIdleSeconds',
  'diskPersistent',
  'diskExpiryThreadIntervalSeconds',
] as const;

function shortForm(name: string, values: unknown[]): CacheConfiguration {
  if (values.length > SHORT_FORM.length)
    throw new IllegalArgumentException('Too many arguments: use a CacheConfiguration.');
  const configuration = new CacheConfiguration(name);
  SHORT_FORM.forEach((setting, index) => values[index] !== undefined && configuration[setting](values[index] as never));
  return configuration;
}
