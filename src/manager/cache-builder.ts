import type { Cache } from '../cache/cache';
import type { OwningManager } from '../cache/ehcache';
import type { CacheEventListener } from '../cache/events';
import type { CachePlugIns } from '../cache/operations';
import type { Configuration } from '../config/configuration';
import type { CacheSettings, FactorySettings } from '../config/generated/settings';
import { labelOf, Report } from '../config/report';
import { checkMethods } from '../core/arguments';
import { systemClock } from '../core/clock';
import type { Log } from '../core/logger';
import type { CopyStrategy, ElementValueComparator } from '../core/plug-ins';
import { ClassRegistry } from '../store/codec/class-registry';
import { ValueCodec } from '../store/codec/value-codec';
import { DiskDirectory } from '../store/disk/disk-directory';
import { Notices } from '../store/notices';
import type { StoreEnvironment } from '../store/store-options';
import { Pool } from '../store/tiers/pool';
import { ClassResolver } from './class-resolver';
import type { CacheManagerOptions } from './options';
import { UnbuiltFeatures } from './unbuilt-features';

/** Turns a manager's configuration and options into running caches. */
export class CacheBuilder {
  readonly classes: ClassResolver;
  readonly environment: StoreEnvironment;
  readonly unbuilt: UnbuiltFeatures;

  /** @throws InvalidConfigurationException with every `class=` that cannot be resolved. */
  constructor(
    private readonly manager: OwningManager,
    configuration: Configuration,
    private readonly options: CacheManagerOptions,
    private readonly log: Log,
  ) {
    this.classes = new ClassResolver(options, configuration.file, log);
    this.unbuilt = new UnbuiltFeatures(this.classes, log);
    this.environment = {
      clock: options.clock ?? systemClock,
      codec: new ValueCodec(new ClassRegistry(options.classes)),
      directory: new DiskDirectory(configuration.getDiskStoreConfiguration()?.getPath(), configuration.getName(), log),
      notices: new Notices(log),
      pools: {
        heap: new Pool(() => configuration.unsharedBytes('maxBytesLocalHeap')),
        offHeap: new Pool(() => configuration.unsharedBytes('maxBytesLocalOffHeap')),
        disk: new Pool(() => configuration.unsharedBytes('maxBytesLocalDisk')),
      },
    };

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

  /** Gives a cache its plug-ins and starts it. If that fails, the cache is left as it was. */
  start(cache: Cache): void {
    const { settings } = cache.getCacheConfiguration();
    const report = new Report();
    this.#resolveClasses(settings, report);
    report.throwIfFaulty();
    this.unbuilt.checkCache(settings);

    const plugIns: CachePlugIns = { weigher: this.options.weigher };
    this.classes.make<CopyStrategy>(settings.copyStrategy, cache, (strategy) => {
      checkMethods('A copy strategy', strategy, ['copyForRead', 'copyForWrite']);
      plugIns.copyStrategy = strategy;
    });
    this.classes.make<ElementValueComparator>(settings.elementValueComparator, cache, (comparator) => {
      checkMethods('A comparator', comparator, ['equals']);
      plugIns.comparator = comparator;
    });
    const events = cache.getCacheEventNotificationService();
    const made: CacheEventListener[] = [];
    try {
      for (const factory of settings.cacheEventListenerFactory ?? []) {
        this.classes.make<CacheEventListener>(factory, cache, (listener) => {
          if (events.add(listener, factory.listenFor ?? 'all')) made.push(listener);
        });
      }
      cache.start(this.manager, this.environment, this.log, plugIns);
    } catch (error) {
      for (const listener of made) events.remove(listener);
      throw error;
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
      cache.copyStrategy,
      cache.elementValueComparator,
      cache.cacheWriter?.cacheWriterFactory,
      cache.searchable?.searchAttribute,
    ];
    for (const factory of factories.flat()) this.classes.resolve(factory, report.inCache(labelOf(cache, isDefault)));
  }
}
