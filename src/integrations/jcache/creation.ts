// Between JCache's configuration of a cache and Ehcache's.
import type { Operations } from '../../cache/operations';
import { CacheConfiguration } from '../../config/cache-configuration';
import type { Configuration } from '../../config/configuration';
import { FAILSAFE_FILE } from '../../config/read/source';
import { IllegalArgumentException } from '../../core/errors';
import type { ExpiryPolicy } from '../../core/plug-ins';
import { MutableConfiguration } from './configuration';
import { EternalExpiryPolicy } from './expiry-policies';
import { FactoryBuilder } from './factory';

/** The file's template for the name, with the policy in place of its lifetimes. Without a template it has no limit. */
export function nativeConfigurationFor(
  name: string,
  file: Configuration,
  policy: ExpiryPolicy | undefined,
): CacheConfiguration {
  const native = (file.defaultsFor(name)?.clone() ?? new CacheConfiguration(name, 0)).name(name);
  // Nobody chose the failsafe's lifetimes, so JCache's default holds there.
  if (policy === undefined && file.file !== FAILSAFE_FILE) return native;
  const isEternal = policy === undefined || policy.constructor === EternalExpiryPolicy;
  delete native.settings.expiryPolicyFactory;
  return native
    .expiryPolicy(isEternal ? null : policy)
    .eternal(false)
    .timeToLiveSeconds(0)
    .timeToIdleSeconds(0);
}

/** For a cache that JCache did not create. It stores by value, unless both kinds of copying are turned off by name. */
export function configurationOf({ configuration, registered }: Operations): MutableConfiguration {
  const { copyOnRead, copyOnWrite, statistics } = configuration.settings;
  const factoryOf = <T>(plugIn: T | null | undefined): { create(): T } | null =>
    plugIn === null || plugIn === undefined ? null : FactoryBuilder.factoryOf(plugIn);
  return new MutableConfiguration()
    .setStoreByValue(copyOnRead !== false || copyOnWrite !== false)
    .setStatisticsEnabled(statistics === true)
    .setExpiryPolicyFactory(factoryOf(configuration.getExpiryPolicy()))
    .setCacheLoaderFactory(factoryOf(registered.loaders[0]))
    .setReadThrough(registered.loaders.length > 0)
    .setCacheWriterFactory(factoryOf(registered.writer))
    .setWriteThrough(registered.writer !== null);
}

/** Gives a cache that has started the loader and writer of its configuration, or lends that the template's. */
export function connect(operations: Operations, configuration: MutableConfiguration): object[] {
  const { registered } = operations;
  const loader = configuration.getCacheLoaderFactory()?.create();
  const writer = configuration.getCacheWriterFactory()?.create();
  if (configuration.getCacheLoaderFactory() === null) {
    if (registered.loaders.length > 0) configuration.setReadThrough(true);
  } else {
    for (const each of registered.loaders) registered.removeLoader(each);
    registered.addLoader(loader!);
  }
  if (configuration.getCacheWriterFactory() !== null) registered.setWriter(writer ?? ({} as never));
  else if (registered.writer !== null) configuration.setWriteThrough(true);

  if (configuration.isReadThrough() && registered.loaders.length === 0) {
    throw new IllegalArgumentException('A cache that reads through needs a loader. Call setCacheLoaderFactory.');
  }
  if (configuration.isWriteThrough() && registered.writer === null) {
    throw new IllegalArgumentException('A cache that writes through needs a writer. Call setCacheWriterFactory.');
  }
  if (writer !== undefined && !configuration.isWriteThrough()) {
    operations.log.warn('JCache never calls its writer, without setWriteThrough(true).');
  }
  // So that its instances can be copied.
  if (configuration.isStoreByValue()) operations.environment.codec.classes.addIfPossible(configuration.getValueType());
  return [loader, writer].filter((each) => each !== undefined);
}
