import type { Backend } from '../backend/backend';
import { CacheConfiguration } from '../config/cache-configuration';
import { checkBoolean } from '../core/arguments';
import { brand } from '../core/copies';
import type { Element } from '../core/element';
import { NO_TAGS, type PutOptions } from '../core/entry-options';
import { CacheException, IllegalArgumentException, IllegalStateException } from '../core/errors';
import { idOf } from '../core/keys';
import { Log } from '../core/logger';
import type { EvictionPolicy } from '../core/plug-ins';
import { Status } from '../core/status';
import type { Engine } from '../engine/engine';
import { ErrorHandling } from '../engine/error-handling';
import { checkValue, PUT } from '../engine/mutation';
import type { CacheEvent, ElementEvent } from '../engine/subscriptions';
import { PlugIns } from './api/plug-ins';
import { AsyncCache } from './async-cache';
import type { Ehcache, OwningManager } from './ehcache';
import { RegisteredEventListeners } from './events';
import type { CacheExceptionHandler } from './exception-handler';
import { EXTENSION_POINT, type ExtensionPoint } from './extension-point';
import { CacheMethods } from './generated/cache-methods';
import { Router } from './router';
import { CacheRuntime, type Resources, type StartedCache } from './runtime';
import { IntentCarrier } from './write-intent';

/** A named local cache. It runs once it belongs to a manager: get one from there, or make one and add it. */
export class Cache<K = unknown, V = unknown> extends CacheMethods<K, V> implements Ehcache<K, V> {
  readonly #configuration: CacheConfiguration;
  readonly #events: RegisteredEventListeners<K, V>;
  readonly #plugIns: PlugIns;
  /** Its own, and then those of a clustered cache's asynchronous views. */
  readonly #routers: Router[];
  #log = new Log(undefined);
  #manager: OwningManager | null = null;
  #runtime: CacheRuntime | undefined;
  #remove: Resources['remove'] | undefined;
  #extensionPoint: ExtensionPoint | undefined;
  /** Set while the cache runs, has no exception handler and is not transactional. Hits and plain puts then go straight to the engine. */
  #engine: Engine | undefined;
  readonly #intents = new IntentCarrier();
  #isDisabled = false;
  #hasStatistics = true;
  #hasDynamicFeatures = true;

  /** Makes a cache from a copy of `configuration`. Start it with `manager.addCache(cache)`. */
  constructor(configuration: CacheConfiguration);
  /** Makes a cache from Ehcache's list of arguments. Each is the `<cache>` attribute of the same name. */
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
    const log = (): Log => this.#log;
    const errors = new ErrorHandling(() => this.#events.cache, log);
    const [router, plugIns] = [new Router(errors, () => this.#refuse()), new PlugIns(errors, log)];
    super(router, plugIns);
    this.#configuration = first instanceof CacheConfiguration ? first.clone() : shortForm(first, rest);
    if (this.#configuration.getName() === null) throw new IllegalArgumentException('A cache needs a name.');
    this.#events = new RegisteredEventListeners(this, log);
    this.#plugIns = plugIns;
    this.#routers = [router];
  }

  /** @internal `resources.log` is the cache's own. */
  start(manager: OwningManager, resources: Resources): StartedCache {
    const [router] = this.#routers;
    const [configuration, events] = [this.#configuration, this.#events as RegisteredEventListeners];
    this.#log = resources.log;
    this.#remove = resources.remove;
    const state = { configuration, events, plugIns: this.#plugIns, intents: this.#intents, errors: router.errors };
    const runtime = new CacheRuntime({ ...state, checkIsRunning: () => router.parts }, resources);
    const { parts, extensionPoint } = runtime.wire(runtime.localBackend);
    // A subclass may override how entries are read and written, as a decorator does.
    this.#extensionPoint = this.constructor === Cache ? extensionPoint : extensionPoint.through(this as Ehcache);
    router.running = { ...parts, loads: this.#extensionPoint.loads };
    this.#manager = manager;
    this.#runtime = runtime;
    this.#updateFastPath();
    runtime.local.engine.isDisabled = this.#isDisabled;
    parts.statistics.setEnabled(this.#hasStatistics);
    const front = runtime.connection?.backends && this.#clusteredView(runtime, runtime.connection.backends);
    if (front !== undefined) events.cache = front as unknown as Ehcache;
    configuration.onChange = () => this.#runtime?.configure();
    runtime.configure();
    return { runtime, front: front ?? (this as Ehcache), close: () => this.#close() };
  }

  /** Does what `manager.removeCache` does, and resolves when the cache has closed. */
  async dispose(): Promise<void> {
    await this.#remove?.();
  }

  /** @internal */
  [EXTENSION_POINT](): ExtensionPoint {
    return this.#extensionPoint ?? this.#refuse();
  }

  /** A snapshot of the entry, or null on a miss. */
  override get(key: K): Element<K, V> | null {
    const engine = this.#engine;
    return engine === undefined ? super.get(key) : (engine.get(idOf(key), false) as Element<K, V> | null);
  }

  /** The value, or undefined on a miss. */
  override getValue(key: K): V | undefined {
    const engine = this.#engine;
    return engine === undefined ? super.getValue(key) : (engine.getValue(idOf(key)) as V | undefined);
  }

  /** Stores an element's key and value, and starts the entry's lifetime. `null` is a value, but `undefined` is not. */
  override put(element: Element<K, V>, doNotNotifyCacheReplicators?: boolean): void;
  /** Stores a value under a key, and starts the entry's lifetime. `null` is a value, but `undefined` is not. */
  override put(key: K, value: V, options?: PutOptions): void;
  override put(first: unknown, second?: unknown, options?: PutOptions): void {
    const engine = this.#engine;
    if (
      engine === undefined ||
      options !== undefined ||
      typeof first === 'object' ||
      this.#intents.pending !== undefined
    )
      super.put(first as K, second as V, options);
    else engine.put(idOf(first), checkValue(second), undefined, NO_TAGS, PUT);
  }

  /** Sets what takes the errors of the cache's operations; null lets them reach their callers. */
  override setCacheExceptionHandler(handler: CacheExceptionHandler<K, V> | null): void {
    super.setCacheExceptionHandler(handler);
    this.#updateFastPath();
  }

  *[Symbol.iterator](): Iterator<[K, V]> {
    for (const key of this.getKeys()) {
      const element = this.getQuiet(key);
      if (element !== null) yield [key, element.value];
    }
  }

  isSearchable(): boolean {
    return this.#configuration.settings.searchable !== undefined;
  }

  getName(): string {
    return this.#configuration.getName()!;
  }

  getStatus(): Status {
    if (this.#runtime !== undefined) return Status.STATUS_ALIVE;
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
    if (this.#runtime !== undefined) this.#runtime.local.engine.isDisabled = disabled;
  }

  setStatisticsEnabled(enabled: boolean): void {
    this.#hasStatistics = checkBoolean('enabled', enabled);
    this.#routers[0].running?.statistics.setEnabled(enabled);
  }

  isStatisticsEnabled(): boolean {
    return this.#hasStatistics;
  }

  isTerracottaClustered(): boolean {
    return this.#configuration.isTerracottaClustered();
  }

  isDisabled(): boolean {
    return this.#isDisabled;
  }

  disableDynamicFeatures(): void {
    this.#hasDynamicFeatures = false;
    this.#configuration.freeze();
    this.#events.freeze();
  }

  #close(): Promise<unknown> | undefined {
    return this.#runtime?.close(() => {
      this.#runtime = this.#extensionPoint = this.#engine = undefined;
      for (const router of this.#routers) router.running = undefined;
    });
  }

  #updateFastPath(): void {
    const engine = this.#runtime?.local.engine;
    const isPlain = this.#routers[0].errors.handler === null && this.#runtime?.localBackend === engine;
    this.#engine = isPlain ? engine : undefined;
  }

  #clusteredView(runtime: CacheRuntime, { configured, strong }: Record<'configured' | 'strong', Backend>): AsyncCache {
    let strongView: AsyncCache | undefined;
    const viewOver = (backend: Backend): AsyncCache => {
      const { parts, extensionPoint } = runtime.wire(backend);
      const router = new Router(this.#routers[0].errors, () => this.#refuse());
      router.running = this.#runtime && parts;
      this.#routers.push(router);
      return new AsyncCache(this as Ehcache, undefined, {
        router,
        extensionPoint: () => (this.#runtime === undefined ? this.#refuse() : extensionPoint),
        strongView: () => (strongView ??= viewOver(strong)),
      });
    };
    return viewOver(configured);
  }

  #refuse(): never {
    const state =
      this.#manager === null ? 'has not been added to a manager: call manager.addCache(cache)' : 'has been shut down';
    throw new IllegalStateException(`The cache "${this.getName()}" ${state}.`);
  }
}

brand({ Cache });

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
