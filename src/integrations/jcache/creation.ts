// Between JCache's configuration of a cache and Ehcache's.
import type { CacheHooks } from '../../cache/hooks';
import { CacheConfiguration } from '../../config/cache-configuration';
import type { Configuration } from '../../config/configuration';
import { isClustered, isPersistent } from '../../config/effective';
import { FAILSAFE_FILE } from '../../config/read/source';
import { checkMethods } from '../../core/arguments';
import { isDirectInstance } from '../../core/copies';
import { Duration } from '../../core/duration';
import { IllegalArgumentException } from '../../core/errors';
import type { ExpiryPolicy } from '../../core/plug-ins';
import type { AnyCache } from '../any-cache';
import { MutableConfiguration } from './configuration';
import { EternalExpiryPolicy, ModifiedExpiryPolicy, TouchedExpiryPolicy } from './expiry-policies';
import { FACTORY_RULE, FactoryBuilder } from './factory';

/** The file's template for the name, with the policy in place of its lifetimes. Without a template it has no limit. */
export function nativeConfigurationFor(
  name: string,
  file: Configuration,
  policy: ExpiryPolicy | undefined,
): CacheConfiguration {
  const native = (file.defaultsFor(name)?.clone() ?? new CacheConfiguration(name, 0)).name(name);
  // Nobody chose the failsafe's lifetimes, so JCache's default holds there.
  if (policy === undefined && file.file !== FAILSAFE_FILE) return native;
  const isEternal = policy === undefined || isDirectInstance(policy, EternalExpiryPolicy);
  delete native.settings.expiryPolicyFactory;
  return native
    .expiryPolicy(isEternal ? null : policy)
    .eternal(false)
    .timeToLiveSeconds(0)
    .timeToIdleSeconds(0);
}

/** For a cache that JCache did not create. It stores by value, unless both kinds of copying are turned off by name. */
export function configurationOf(cache: AnyCache): MutableConfiguration {
  const configuration = cache.getCacheConfiguration();
  const [loaders, writer] = [cache.getRegisteredCacheLoaders(), cache.getRegisteredCacheWriter()];
  const { copyOnRead, copyOnWrite, statistics } = configuration.settings;
  const factoryOf = <T>(plugIn: T | null | undefined): { create(): T } | null =>
    plugIn === null || plugIn === undefined ? null : FactoryBuilder.factoryOf(plugIn);
  return new MutableConfiguration()
    .setStoreByValue(copyOnRead !== false || copyOnWrite !== false)
    .setStatisticsEnabled(statistics === true)
    .setExpiryPolicyFactory(factoryOf(configuration.getExpiryPolicy()))
    .setCacheLoaderFactory(factoryOf(loaders[0]))
    .setReadThrough(loaders.length > 0)
    .setCacheWriterFactory(factoryOf(writer))
    .setWriteThrough(writer !== null);
}

/** Gives a cache that has started the loader and writer of its configuration, or lends that the template's. */
export function connect(cache: AnyCache, hooks: CacheHooks, configuration: MutableConfiguration): object[] {
  const loader = configuration.getCacheLoaderFactory()?.create();
  const writer = configuration.getCacheWriterFactory()?.create();
  if (configuration.getCacheLoaderFactory() === null) {
    if (cache.getRegisteredCacheLoaders().length > 0) configuration.setReadThrough(true);
  } else {
    if (typeof loader !== 'function') checkMethods(`A loader that is no function${FACTORY_RULE}`, loader, ['load']);
    for (const each of cache.getRegisteredCacheLoaders()) cache.unregisterCacheLoader(each);
    cache.registerCacheLoader(loader!);
  }
  if (configuration.getCacheWriterFactory() !== null) cache.registerCacheWriter(writer ?? ({} as never));
  else if (cache.getRegisteredCacheWriter() !== null) configuration.setWriteThrough(true);

  if (configuration.isReadThrough() && cache.getRegisteredCacheLoaders().length === 0) {
    throw new IllegalArgumentException('A cache that reads through needs a loader. Call setCacheLoaderFactory.');
  }
  if (configuration.isWriteThrough() && cache.getRegisteredCacheWriter() === null) {
    throw new IllegalArgumentException('A cache that writes through needs a writer. Call setCacheWriterFactory.');
  }
  if (writer !== undefined && !configuration.isWriteThrough()) {
    hooks.log.warn('JCache never calls its writer, without setWriteThrough(true).');
  }
  registerValueType(hooks, configuration);
  return [loader, writer].filter((each) => each !== undefined);
}

/** So that its instances can be copied. */
export function registerValueType({ values }: CacheHooks, configuration: MutableConfiguration): void {
  if (configuration.isStoreByValue()) values.registerClass(configuration.getValueType());
}

/** The policy in force, or the one of JCache's that is nearest to the lifetimes. Null if entries are eternal. */
export function expiryPolicyOf(native: CacheConfiguration): ExpiryPolicy | null {
  const [policy, live, idle] = [native.getExpiryPolicy(), native.getTimeToLiveSeconds(), native.getTimeToIdleSeconds()];
  if (policy !== null || native.isEternal() || live + idle === 0) return policy;
  return live > 0
    ? new ModifiedExpiryPolicy(Duration.ofSeconds(live))
    : new TouchedExpiryPolicy(Duration.ofSeconds(idle));
}

/** For a cache whose entries outlive it: enough to open them again, with none of its plug-ins. */
export function reopeningConfigurationOf(native: CacheConfiguration): CacheConfiguration | undefined {
  if (!isPersistent(native.settings) && !isClustered(native.settings)) return undefined;
  const reopening = native.clone();
  for (const name of Object.keys(reopening.settings)) {
    if (name.endsWith('Factory') || name === 'cacheWriter') Reflect.deleteProperty(reopening.settings, name);
  }
  return reopening;
}
