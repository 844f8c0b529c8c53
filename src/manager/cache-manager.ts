import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import type { AnyCache } from '../cache/async-cache';
import { Cache } from '../cache/cache';
import type { Ehcache } from '../cache/ehcache';
import { CacheConfiguration } from '../config/cache-configuration';
import type { Configuration } from '../config/configuration';
import { ConfigurationFactory, type ConfigurationSource } from '../config/configuration-factory';
import { UNNAMED_MANAGER } from '../config/effective';
import { cacheXml, managerXml, type WritableManager } from '../config/write-xml';
import { allOf, show } from '../core/arguments';
import { brand } from '../core/copies';
import { CacheException, IllegalArgumentException, IllegalStateException } from '../core/errors';
import type { Log } from '../core/logger';
import type { ValueClasses } from '../core/plug-ins';
import { Status } from '../core/status';
import type { Tracing } from '../core/tracing';
import { TransactionController } from '../transactions/transaction-controller';
import { CacheBuilder } from './cache-builder';
import { CacheLifecycle } from './cache-lifecycle';
import { CacheRegistry, checkIsCache } from './cache-registry';
import { liveManagers, type SingletonRequest } from './live-managers';
import { type ManagementService, startManagementService } from './management-service';
import { type CacheManagerEventListener, CacheManagerEventListenerRegistry } from './manager-events';
import { instanceFor, singletonFor } from './manager-lookup';
import { type CacheManagerOptions, checkManagerOptions } from './options';
import { Reloader, type ReloadResult } from './reloader';

declare module '../cache/ehcache' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- merges the manager's methods into the type
  interface OwningManager extends CacheManager {}
}

const live = liveManagers<CacheManager>();

/** Builds caches from a configuration, and owns them until it is shut down. */
export class CacheManager {
  /** The name of a manager whose configuration gives none. */
  static readonly DEFAULT_NAME = UNNAMED_MANAGER;
  /** Hands `create`'s request to the constructor, so that plug-ins find the singleton while it starts. */
  static #requested: SingletonRequest | undefined;

  /** @internal Whether `newInstance` has returned it. */
  isShared = false;
  readonly #configuration: Configuration;
  readonly #original: WritableManager;
  readonly #log: Log;
  readonly #builder: CacheBuilder;
  readonly #reloader: Reloader;
  readonly #registry = new CacheRegistry();
  readonly #listeners: CacheManagerEventListenerRegistry;
  readonly #lifecycle: CacheLifecycle;
  #service: ManagementService | undefined;
  #transactionController: TransactionController | undefined;
  #stopped: Promise<void> | undefined;
  /** Until then, writers that are being drained can still look caches up. */
  #isClosed = false;
  #status: Status = Status.STATUS_ALIVE;

  /**
   * A manager of its own, which never clashes with another. With no source it reads the file named by `EHCACHE_CONFIG`,
   * else `ehcache.xml` in the working directory or above it in the project, else the failsafe, with a warning.
   * @throws InvalidConfigurationException with every fault found.
   */
  constructor(source?: ConfigurationSource, options: CacheManagerOptions = {}) {
    const request = CacheManager.#requested;
    CacheManager.#requested = undefined;
    const configuration = ConfigurationFactory.parseConfiguration(source, options);
    checkManagerOptions(options);
    this.#configuration = configuration;
    this.#original = configuration.writable();
    this.#log = configuration.log!;
    this.#listeners = new CacheManagerEventListenerRegistry(this.#log);
    this.#builder = new CacheBuilder(this, configuration, options, this.#log);
    this.#lifecycle = new CacheLifecycle(this.#registry, configuration, this.#builder, {
      checkIsAlive: () => this.#checkIsAlive(),
      removeCache: (name) => this.removeCache(name),
      keepAlive: () => live.hold(this),
      onRemoved: (name) => this.#reloader.trackCache(name, undefined),
    });
    this.#reloader = new Reloader(
      configuration,
      { checkClasses: (next) => this.#builder.checkClasses(next), addAll: (caches) => this.#addAll(caches) },
      this.#log,
    );
    live.add(this, this.getName(), configuration.getName() !== null);
    if (request !== undefined) live.singleton = { manager: this, ...request };
    try {
      this.#start(options);
    } catch (error) {
      this.#stop();
      throw error;
    }
    this.#listeners.init();
    for (const { settings } of this.#original.caches) {
      if (this.#registry.has(settings.name!)) this.#listeners.notifyCacheAdded(settings.name!);
    }
  }

  /** The managers of the process that have not been shut down, oldest first. Each read gives a new list. */
  static get ALL_CACHE_MANAGERS(): readonly CacheManager[] {
    return Object.freeze(live.all());
  }

  /** The live manager of that name, or the oldest if there are several. Null if there is none. */
  static getCacheManager(name: string): CacheManager | null {
    return live.find(name ?? UNNAMED_MANAGER) ?? null;
  }

  /**
   * The singleton. At the first call that is the live manager which has the configuration's name, or else a new one. Later
   * calls register their `classes`, and warn if they ask for another source or other options.
   */
  static create(source?: ConfigurationSource, options?: CacheManagerOptions): CacheManager {
    return singletonFor(source, options, (configuration, request) => {
      CacheManager.#requested = request;
      return new CacheManager(configuration, options);
    });
  }

  /** The same as `create`. */
  static getInstance(source?: ConfigurationSource, options?: CacheManagerOptions): CacheManager {
    return CacheManager.create(source, options);
  }

  /**
   * The live manager that has the configuration's name, whatever else the configuration says, or else a new one. Either
   * way, `classes` are registered.
   */
  static newInstance(source?: ConfigurationSource, options?: CacheManagerOptions): CacheManager {
    return instanceFor(source, options, (configuration) => new CacheManager(configuration, options));
  }

  /** The cache of that name. Null if there is none or, as in Ehcache, if a synchronous decorator has taken the name. */
  getCache<K = unknown, V = unknown>(name: string): Cache<K, V> | null {
    const cache = this.#caches.synchronous(name);
    return cache instanceof Cache ? (cache as Cache<K, V>) : null;
  }

  /** Like `getCache`, but throws where that gives null, and suggests the nearest name. */
  requireCache<K = unknown, V = unknown>(name: string): Cache<K, V> {
    return this.#caches.undecorated(name) as Cache<K, V>;
  }

  /** The cache of that name, with its synchronous decorator if it has one. Null if there is none. */
  getEhcache<K = unknown, V = unknown>(name: string): Ehcache<K, V> | null {
    return this.#caches.synchronous(name) as Ehcache<K, V> | null;
  }

  /** The cache of that name with promises, whether it is plain, decorated or clustered. Throws if there is none. */
  getAsyncCache<K = unknown, V = unknown>(name: string): AsyncEhcache<K, V> {
    return this.#caches.asynchronous(name) as AsyncEhcache<K, V>;
  }

  /**
   * Adds a cache and starts it. A name alone makes a copy of `defaultCache`; as in Ehcache, an empty one does nothing.
   * @throws ObjectExistsException if the name is taken.
   */
  addCache<K, V>(cache: string | Cache<K, V> | CacheConfiguration): void {
    const name = nameOf(cache);
    this.#caches.checkIsFree(name);
    if (name === '') return;
    const isCopyOfDefault = typeof cache === 'string';
    const added =
      cache instanceof Cache ? (cache as Cache) : new Cache(isCopyOfDefault ? this.#defaultsFor(name) : cache);
    const open = this.#lifecycle.add(added, isCopyOfDefault);
    if (isCopyOfDefault) this.#reloader.trackCache(name, added.getCacheConfiguration());
    open();
    this.#listeners.notifyCacheAdded(name);
  }

  /** Like `addCache`, unless the name is taken. Returns what `getEhcache` then would. */
  addCacheIfAbsent<K = unknown, V = unknown>(cache: string | Cache<K, V> | CacheConfiguration): Ehcache<K, V> {
    const name = nameOf(cache);
    if (name === '') throw new IllegalArgumentException('A cache needs a name.');
    if (!this.cacheExists(name)) this.addCache(cache);
    return this.getEhcache<K, V>(name)!;
  }

  /** Registers a decorator under its own `getName()`, beside the cache that it decorates. */
  addDecoratedCache<K, V>(decorator: AnyCache<K, V>): void {
    checkIsCache(decorator as AnyCache);
    this.#caches.addDecorator(decorator as AnyCache);
    this.#listeners.notifyCacheAdded(decorator.getName());
  }

  /** Like `addDecoratedCache`, unless the name is taken. */
  addDecoratedCacheIfAbsent<K, V>(decorator: AnyCache<K, V>): void {
    checkIsCache(decorator as AnyCache);
    if (!this.cacheExists(decorator.getName())) this.addDecoratedCache(decorator);
  }

  /** Makes a cache's name stand for a decorator over it. */
  replaceCacheWithDecoratedCache<K, V>(cache: AnyCache<K, V>, decorator: AnyCache<K, V>): void {
    for (const each of [cache, decorator]) checkIsCache(each as AnyCache);
    this.#caches.replace(cache as AnyCache, decorator as AnyCache);
  }

  /** Shuts a cache down and forgets it, with its decorators. An unknown name is ignored. Its writer drains in the background. */
  removeCache(name: string): void {
    this.#checkIsAlive();
    for (const each of this.#lifecycle.remove(name)) this.#listeners.notifyCacheRemoved(each);
  }

  /** Calls `removeCache` for every cache and decorator. */
  removeAllCaches(): void {
    for (const name of this.getCacheNames()) this.removeCache(name);
  }

  /** Ehcache's older name for `removeAllCaches`. */
  removalAll(): void {
    this.removeAllCaches();
  }

  /** Whether a cache or decorator has that name. */
  cacheExists(name: string): boolean {
    return this.#caches.has(name);
  }

  /** The names of all caches and decorators, in the order in which they were added. */
  getCacheNames(): string[] {
    return this.#caches.names();
  }

  /** Calls `removeAll()` on every cache. A clustered one is emptied in the background. */
  clearAll(): void {
    this.#clear(this.#caches.bases());
  }

  /** Like `clearAll`, for the caches whose names begin with `prefix`. As in Ehcache, an empty one clears none. */
  clearAllStartingWith(prefix: string): void {
    if (typeof (prefix ?? '') !== 'string') {
      throw new IllegalArgumentException(`The prefix must be a string; got ${show(prefix)}.`);
    }
    if (prefix) this.#clear(this.#caches.startingWith(prefix));
  }

  /**
   * XML that reads back as the manager is now or, given a name, that cache's element. Tokens are filled in, so it may hold
   * passwords.
   * @throws CacheException if there is no such cache.
   */
  getActiveConfigurationText(cacheName?: string): string {
    if (cacheName !== undefined) return cacheXml(this.#caches.configurationOf(cacheName).writable());
    this.#checkIsAlive();
    return managerXml(this.#configuration.writable());
  }

  /**
   * The XML of the configuration that the manager started with or, given a name, that cache's element.
   * @throws CacheException if that configuration declared no such cache.
   */
  getOriginalConfigurationText(cacheName?: string): string {
    if (cacheName === undefined) return managerXml(this.#original);
    const declared = this.#original.caches.find(({ settings }) => settings.name === cacheName);
    if (declared !== undefined) return cacheXml(declared);
    throw new CacheException(`The manager started with no cache named ${show(cacheName)}.`);
  }

  /** The live configuration, whose setters retune the running manager. */
  getConfiguration(): Configuration {
    return this.#configuration;
  }

  /**
   * Applies the edits that the configuration file has had since it was last read, and adds its new caches. Entries stay.
   * A file that cannot be applied changes nothing: that is logged, and is the `error` of the result.
   * @throws IllegalStateException if the configuration did not come from a file.
   */
  reloadConfiguration(): ReloadResult {
    this.#checkIsAlive();
    return this.#reloader.reload();
  }

  /** The configured name, or `__DEFAULT__`. */
  getName(): string {
    return this.#configuration.getName() ?? UNNAMED_MANAGER;
  }

  /** Whether the configuration gives the manager a name. */
  isNamed(): boolean {
    return this.#configuration.getName() !== null;
  }

  /** Whether the manager is alive, or has been shut down. */
  getStatus(): Status {
    return this.#status;
  }

  /**
   * The directory under which each cache with a disk tier has its `<name>.data`. It is made when first needed. If
   * another manager owns the configured one's persistent files, this is a private directory inside it.
   */
  getDiskStorePath(): string {
    return this.#builder.environment.directory.path;
  }

  /** Where listeners for caches being added and removed are registered. */
  getCacheManagerEventListenerRegistry(): CacheManagerEventListenerRegistry {
    return this.#listeners;
  }

  /** As in Ehcache, this is the registry, which passes on what it hears to every listener. */
  getCacheManagerEventListener(): CacheManagerEventListenerRegistry {
    return this.#listeners;
  }

  /** Registers a listener. As in Ehcache, earlier ones stay. */
  setCacheManagerEventListener(listener: CacheManagerEventListener): void {
    this.#listeners.registerListener(listener);
  }

  /** @internal */
  get tracing(): Tracing {
    return this.#builder.tracing;
  }

  /** What runs transactions over this manager's caches that have a `transactionalMode`. */
  getTransactionController(): TransactionController {
    const seconds = this.#configuration.getDefaultTransactionTimeoutInSeconds();
    return (this.#transactionController ??= new TransactionController(this.#builder.transactions, seconds, () =>
      this.#checkIsAlive(),
    ));
  }

  /**
   * Resolves when bootstrap loaders and the `init` of plug-ins have finished, Redis is connected and the management
   * service listens, or the first attempt at those has failed. Caches can be used without waiting for it.
   */
  async ready(): Promise<void> {
    this.#checkIsAlive();
    await allOf([
      ...this.#lifecycle.starting(),
      this.#service?.started,
      ...this.#registry.caches().map(({ runtime }) => runtime.ready()),
    ]);
  }

  /**
   * Closes every cache and deletes temporary files. Waiting callers are rejected. It resolves when all queued writes are
   * done; if there are none, all is closed before it returns. It may be repeated.
   */
  async shutdown(): Promise<void> {
    if (this.#status === Status.STATUS_ALIVE) this.#stop();
    await this.#stopped;
  }

  /** Calls `shutdown` at the end of a block with `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.shutdown();
  }

  /** @internal Resolves when the caches that were removed have closed. */
  stopping(): Promise<unknown> {
    return this.#lifecycle.stopping();
  }

  /** @internal */
  registerClasses(classes: ValueClasses | undefined): void {
    if (classes !== undefined) this.#builder.environment.codec.classes.register(classes);
  }

  /** @internal Those that it was made with. */
  get options(): CacheManagerOptions {
    return this.#builder.options;
  }

  get #caches(): CacheRegistry {
    if (this.#isClosed) this.#checkIsAlive();
    return this.#registry;
  }

  #checkIsAlive(): void {
    if (this.#status !== Status.STATUS_ALIVE) throw new IllegalStateException('The cache manager has been shut down.');
  }

  #clear(caches: AnyCache[]): void {
    for (const cache of caches) {
      if (cache.getStatus() !== Status.STATUS_ALIVE) continue;
      const cleared = cache.removeAll();
      if (cleared !== undefined) this.#log.guard(`Emptying "${cache.getName()}"`, () => cleared);
    }
  }

  #start(options: CacheManagerOptions): void {
    const configuration = this.#configuration;
    const { classes, environment } = this.#builder;
    environment.directory.deleteOrphanedFiles();
    classes.make<CacheManagerEventListener>(configuration.settings.cacheManagerEventListenerFactory, this, (listener) =>
      this.#listeners.registerListener(listener),
    );
    const openings = [...configuration.getCacheConfigurations().values()].map((declared) => {
      // The cache runs on a copy, which takes the place of the declaration.
      configuration.detach(declared);
      return this.#lifecycle.add(new Cache(declared), false);
    });
    configuration.onChange = () => {
      for (const { cache } of this.#registry.caches()) cache.getCacheConfiguration().onChange!();
    };
    if (options.watch) this.#reloader.watch();
    this.#service = startManagementService(this);
    if (options.watch || this.#service !== undefined) live.hold(this);
    for (const open of openings) open();
  }

  /** Adds all or none. Returns what starts their plug-ins and announces them. */
  #addAll(configurations: readonly CacheConfiguration[]): () => void {
    const open = this.#lifecycle.addAll(configurations);
    return () => {
      open();
      for (const each of configurations) this.#listeners.notifyCacheAdded(each.getName()!);
    };
  }

  #defaultsFor(name: string): CacheConfiguration {
    const defaults = this.#configuration.defaultsFor(name);
    if (defaults !== null) return defaults.clone().name(name);
    throw new CacheException(
      `The cache "${name}" cannot be added by name: the configuration has no <defaultCache> to copy.`,
    );
  }

  #stop(): void {
    this.#status = Status.STATUS_SHUTDOWN;
    live.delete(this);
    this.#reloader.close();
    this.#service?.close();
    const finish = (): void => {
      this.#listeners.dispose();
      this.#builder.environment.directory.close();
      this.#builder.sharing.close();
      this.#builder.transactions.close();
    };
    this.#lifecycle.closeAll(() => (this.#isClosed = true));
    const isDraining = !this.#isClosed || this.#lifecycle.isDraining;
    this.#stopped = this.#lifecycle.stopping().then(() => (isDraining ? finish() : undefined));
    if (!isDraining) finish();
  }
}

brand({ CacheManager });

function nameOf(cache: unknown): string {
  if (typeof cache === 'string') return cache;
  const name = cache instanceof Cache || cache instanceof CacheConfiguration ? cache.getName() : null;
  if (name !== null) return name;
  const expected = 'a name, a Cache or a CacheConfiguration with a name (for a decorator, use addDecoratedCache)';
  throw new IllegalArgumentException(`Expected ${expected}; got ${show(cache)}.`);
}
