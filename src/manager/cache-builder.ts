import type { AnyCache } from '../cache/async-cache';
import type { Cache } from '../cache/cache';
import type { OwningManager } from '../cache/ehcache';
import type { CacheExceptionHandler } from '../cache/exception-handler';
import type { StartedCache, Strategies } from '../cache/runtime';
import { checkEvictionAdvisor, checkExpiryPolicy } from '../config/cache-configuration';
import type { Configuration } from '../config/configuration';
import { isClustered, isTransactional, takesNoPart } from '../config/effective';
import type { CacheSettings, FactorySettings } from '../config/generated/settings';
import { labelOf, Report } from '../config/report';
import { checkMethods } from '../core/arguments';
import { systemClock } from '../core/clock';
import type { Log } from '../core/logger';
import type {
  AttributeExtractor,
  CacheExtension,
  CacheLoader,
  CacheWriter,
  CopyStrategy,
  ElementValueComparator,
  EvictionAdvisor,
  ExpiryPolicy,
} from '../core/plug-ins';
import { ClassRegistry } from '../store/codec/class-registry';
import { ValueCodec } from '../store/codec/value-codec';
import { DiskDirectory } from '../store/disk/disk-directory';
import { CallbackQueue } from '../store/callback-queue';
import type { StoreEnvironment } from '../store/store-options';
import { Pool } from '../store/tiers/pool';
import { Tracing } from '../core/tracing';
import { Transactions } from '../transactions/transactions';
import { asBootstrapLoader, type BootstrapCacheLoader, diskBootstrapLoader } from './bootstrap';
import { type BuiltInDecorator, isDecorator } from './built-in-classes';
import { makeDecorator } from './built-in-decorators';
import { checkIsCache } from './cache-registry';
import { ClassResolver } from './class-resolver';
import { addDeclaredListener } from './declared-listeners';
import { asLoaderAndWriter, type CacheLoaderWriter } from './loader-writer';
import type { CacheManagerOptions } from './options';
import { SharingBuilder } from './sharing';

export interface BuiltCache extends StartedCache {
  /** Calls each plug-in's `init`, and then the bootstrap loader. Returns a promise, which never rejects, if any of them did. */
  readonly startPlugIns: () => PromiseLike<unknown> | undefined;
}

/** Turns a manager's configuration and options into running caches. */
export class CacheBuilder {
  readonly classes: ClassResolver;
  readonly environment: StoreEnvironment;
  readonly sharing: SharingBuilder;
  readonly transactions: Transactions;
  readonly tracing = new Tracing();

  /** @throws InvalidConfigurationException with every `class=` that cannot be resolved. */
  constructor(
    private readonly manager: OwningManager,
    configuration: Configuration,
    readonly options: CacheManagerOptions,
    private readonly log: Log,
  ) {
    this.classes = new ClassResolver(options, configuration.file, log);
    this.environment = {
      clock: options.clock ?? systemClock,
      codec: new ValueCodec(new ClassRegistry(options.classes)),
      directory: new DiskDirectory(configuration.getDiskStoreConfiguration()?.getPath(), configuration.getName(), log),
      callbacks: new CallbackQueue(log),
      pools: {
        heap: new Pool(() => configuration.unsharedBytes('maxBytesLocalHeap')),
        offHeap: new Pool(() => configuration.unsharedBytes('maxBytesLocalOffHeap')),
        disk: new Pool(() => configuration.unsharedBytes('maxBytesLocalDisk')),
      },
    };
    this.transactions = new Transactions(this.environment, this.tracing, log);
    this.checkClasses(configuration);
    this.sharing = new SharingBuilder(configuration, options.redis, this.classes, log);
  }

  /** @throws InvalidConfigurationException with every `class=` that cannot be resolved. */
  checkClasses(configuration: Configuration): void {
    const report = new Report();
    const { settings } = configuration;
    const { cacheManagerPeerProviderFactory: providers = [], cacheManagerPeerListenerFactory: listeners = [] } =
      settings;
    for (const factory of [settings.cacheManagerEventListenerFactory, ...providers, ...listeners]) {
      this.classes.resolve(factory, report);
    }
    const defaults = configuration.getDefaultCacheConfiguration();
    if (defaults !== null) this.#resolveClasses(defaults.settings, report, true);
    for (const cache of configuration.getCacheConfigurations().values()) this.#resolveClasses(cache.settings, report);
    report.throwIfFaulty();
  }

  /** Gives a cache its plug-ins and starts it. What fills it is yet to run. */
  start(cache: Cache, remove: () => Promise<unknown>): BuiltCache {
    const { settings } = cache.getCacheConfiguration();
    const report = new Report();
    this.#resolveClasses(settings, report);
    report.throwIfFaulty();
    this.sharing.check(settings);

    const strategies = this.#makeStrategies(cache);
    let bootstrap: BootstrapCacheLoader | undefined;
    const isFromDisk = this.classes.builtIn(settings.bootstrapCacheLoaderFactory?.class) === 'disk bootstrap';
    this.classes.make<unknown>(
      settings.bootstrapCacheLoaderFactory,
      cache,
      (plugIn) => (bootstrap = asBootstrapLoader(plugIn)),
      isFromDisk ? (properties) => diskBootstrapLoader(properties, () => started.runtime) : undefined,
    );
    const undoings: (() => unknown)[] = [];
    let started: StartedCache;
    try {
      if (!this.sharing.keepsInRedis(settings)) this.#register(cache, undoings);
      const log = this.log.forCache(cache.getName());
      const sharing = this.sharing.planFor(settings, log);
      if (isTransactional(settings) && sharing.mode === 'replicated') log.warn(takesNoPart(settings, 'replicated'));
      const takesPart = isTransactional(settings) && sharing.mode === 'none' && !isClustered(settings);
      const { environment, tracing, transactions } = this;
      started = cache.start(this.manager, {
        environment,
        log,
        strategies,
        sharing,
        tracing,
        transactions,
        isTransactional: takesPart,
        remove,
      });
    } catch (error) {
      for (const undo of undoings) undo();
      throw error;
    }
    const { runtime, front } = started;
    const fromPeer = this.sharing.wantsPeers(settings)
      ? runtime.connection?.bootstrap?.bind(runtime.connection)
      : undefined;
    const loader = cache.getBootstrapCacheLoader() ?? (fromPeer ? { load: fromPeer } : bootstrap) ?? null;
    cache.setBootstrapCacheLoader(loader);
    const fill = loader === null ? undefined : () => loader.load(front as Cache);
    return { ...started, startPlugIns: () => runtime.startPlugIns(fill) };
  }

  /** Makes the decorators of a cache that has started. One that keeps the cache's name is what the next one decorates. */
  decorate(cache: AnyCache, isCopyOfDefault: boolean, use: (decorator: AnyCache, decorated: AnyCache) => void): void {
    const name = cache.getName();
    let front: AnyCache = cache;
    // Only now is there a cache to give to its factories: the local one is just its near tier.
    if (this.sharing.keepsInRedis(cache.getCacheConfiguration().settings)) this.#register(cache, []);
    for (const factory of cache.getCacheConfiguration().settings.cacheDecoratorFactory ?? []) {
      const builtIn = this.classes.builtIn(factory.class);
      const makeBuiltIn = (properties: Record<string, string>): AnyCache => {
        // Every copy of the default cache has this decorator, and each needs a name of its own.
        if (isCopyOfDefault && properties.name) properties.name = `${name}-${properties.name}`;
        return makeDecorator(builtIn as BuiltInDecorator, front, properties, this.log.forCache(name));
      };
      const take = (decorator: AnyCache): void => {
        checkIsCache(decorator);
        use(decorator, front);
        if (decorator.getName() === name) front = decorator;
      };
      this.classes.make(factory, front, take, isDecorator(builtIn) ? makeBuiltIn : undefined);
    }
  }

  #makeStrategies(cache: Cache): Strategies {
    const configuration = cache.getCacheConfiguration();
    const { settings, customCopyStrategy } = configuration;
    const extractors = new Map<string, AttributeExtractor>();
    const strategies: Strategies = { weigher: this.options.weigher, extractors };
    if (customCopyStrategy !== null) {
      strategies.copyStrategy = customCopyStrategy;
      if (!configuration.isCopyOnRead() && !configuration.isCopyOnWrite()) {
        this.log.forCache(cache.getName()).warn('Its copy strategy has no effect without copyOnRead or copyOnWrite.');
      }
    }
    this.classes.make<CopyStrategy>(customCopyStrategy ? undefined : settings.copyStrategy, cache, (strategy) => {
      checkMethods('A copy strategy', strategy, ['copyForRead', 'copyForWrite']);
      strategies.copyStrategy = strategy;
    });
    this.classes.make<ElementValueComparator>(settings.elementValueComparator, cache, (comparator) => {
      checkMethods('A comparator', comparator, ['equals']);
      strategies.comparator = comparator;
    });
    this.classes.make<ExpiryPolicy>(settings.expiryPolicyFactory, cache, (policy) => {
      configuration.expiry ??= checkExpiryPolicy(policy);
    });
    this.classes.make<EvictionAdvisor>(settings.evictionAdvisorFactory, cache, (advisor) => {
      configuration.advisor ??= checkEvictionAdvisor(advisor);
    });
    for (const attribute of settings.searchable?.searchAttribute ?? []) {
      this.classes.make<AttributeExtractor>(attribute, cache, (extractor) => {
        if (typeof extractor !== 'function')
          checkMethods('An extractor that is no function', extractor, ['attributeFor']);
        extractors.set(attribute.name, extractor);
      });
    }
    return strategies;
  }

  /** Registers what users can also register in code. A writer or handler from code wins over the file's. */
  #register(cache: AnyCache, undoings: (() => unknown)[]): void {
    const { classes } = this;
    const { settings } = cache.getCacheConfiguration();
    const events = cache.getCacheEventNotificationService();
    for (const factory of settings.cacheEventListenerFactory ?? []) {
      classes.make(factory, cache, (listener) => undoings.push(addDeclaredListener(events, factory, listener)));
    }
    for (const factory of settings.cacheLoaderFactory ?? []) {
      classes.make<CacheLoader>(factory, cache, (loader) => {
        cache.registerCacheLoader(loader);
        undoings.push(() => cache.unregisterCacheLoader(loader));
      });
    }
    for (const factory of settings.cacheExtensionFactory ?? []) {
      classes.make<CacheExtension>(factory, cache, (extension) => {
        cache.registerCacheExtension(extension);
        undoings.push(() => cache.unregisterCacheExtension(extension));
      });
    }
    if (cache.getRegisteredCacheWriter() === null) {
      classes.make<CacheWriter>(settings.cacheWriter?.cacheWriterFactory, cache, (writer) =>
        cache.registerCacheWriter(writer),
      );
    }
    classes.make<CacheLoaderWriter>(settings.loaderWriterFactory, cache, (plugIn) => {
      const both = asLoaderAndWriter(plugIn);
      cache.registerCacheLoader(both);
      undoings.push(() => cache.unregisterCacheLoader(both));
      if (cache.getRegisteredCacheWriter() === null) cache.registerCacheWriter(both);
    });
    if (cache.getCacheExceptionHandler() === null) {
      classes.make<CacheExceptionHandler>(settings.cacheExceptionHandlerFactory, cache, (handler) =>
        cache.setCacheExceptionHandler(handler),
      );
    }
  }

  #resolveClasses(cache: CacheSettings, report: Report, isDefault = false): void {
    const factories: (FactorySettings | FactorySettings[] | undefined)[] = [
      cache.cacheEventListenerFactory,
      cache.cacheExtensionFactory,
      cache.cacheLoaderFactory,
      cache.cacheDecoratorFactory,
      cache.bootstrapCacheLoaderFactory,
      cache.cacheExceptionHandlerFactory,
      cache.expiryPolicyFactory,
      cache.copyStrategy,
      cache.elementValueComparator,
      cache.cacheWriter?.cacheWriterFactory,
      cache.searchable?.searchAttribute,
    ];
    for (const factory of factories.flat()) this.classes.resolve(factory, report.inCache(labelOf(cache, isDefault)));
    for (const factory of [cache.loaderWriterFactory, cache.evictionAdvisorFactory]) {
      this.classes.resolve(factory, report.inCache(labelOf(cache, isDefault)), true);
    }
  }
}
