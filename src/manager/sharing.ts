import type { Connection, LocalParts, Sharing } from '../backend/connection';
import type { Link } from '../cluster/redis/link';
import type { RedisOptions } from '../cluster/redis/options';
import type { RedisTarget } from '../cluster/redis/target';
import type { ReplicationSettings } from '../cluster/replication/replicator';
import type { Configuration } from '../config/configuration';
import { isClustered } from '../config/effective';
import type { CacheSettings, FactorySettings } from '../config/generated/settings';
import { locationOf } from '../config/origin';
import { InvalidConfigurationException } from '../core/errors';
import type { Log } from '../core/logger';
import { didYouMean } from '../core/spelling';
import { type ClassResolver, parseProperties } from './class-resolver';

/** The path is that of the built file. */
const cluster = (): typeof import('../cluster/index') => require('./cluster.js') as typeof import('../cluster/index');

const REDIS_URL = /^rediss?:\/\//i;

/** Connects a manager's replicated and clustered caches to Redis. It connects when the first of them starts. */
export class SharingBuilder {
  readonly #options: RedisOptions | undefined;
  #target: RedisTarget | undefined;
  #link: Link | undefined;

  constructor(
    private readonly configuration: Configuration,
    options: RedisOptions | undefined,
    private readonly classes: ClassResolver,
    private readonly log: Log,
  ) {
    const url = process.env.EHCACHE_REDIS_URL || this.#urlInFile();
    this.#options = options ?? (url === undefined ? undefined : { url });
    if (options !== undefined) this.#checkedTarget();
  }

  /** Throws what connecting would, before the cache has started. */
  check(settings: CacheSettings): void {
    const replicator = this.#replicatorOf(settings);
    if ((replicator !== undefined || isClustered(settings)) && this.#options !== undefined) this.#checkedTarget();
  }

  keepsInRedis(settings: CacheSettings): boolean {
    return isClustered(settings) && this.#options !== undefined;
  }

  /** `log` is the cache's own. */
  planFor(settings: CacheSettings, log: Log): Sharing {
    const replicator = this.#replicatorOf(settings);
    if (replicator === undefined && !isClustered(settings)) {
      if (this.wantsPeers(settings)) log.warn('Its bootstrap loader has no effect without a replicator.');
      return { mode: 'none' };
    }
    const mode = isClustered(settings) ? 'clustered' : 'replicated';
    if (this.#options === undefined) {
      const remedy = 'Give the manager the redis option, or set EHCACHE_REDIS_URL';
      const message = `No Redis is configured, so ${mode} caches (first "${settings.name}") run locally, and are not shared.`;
      this.log.warnOnce(mode, `${message} ${remedy}.`);
      return { mode: mode === 'clustered' ? 'none' : mode };
    }
    const connect = (local: LocalParts): Connection => {
      const { ClusteredConnection, Link, Replicator } = cluster();
      const link = (this.#link ??= new Link(this.#checkedTarget(), this.log));
      const name = this.configuration.getName()!;
      if (mode === 'clustered') return new ClusteredConnection(link, name, local);
      return new Replicator(link, name, local, replicationSettingsOf(replicator!, log));
    };
    return { mode, connect };
  }

  /** Whether the cache is to be filled from another process. */
  wantsPeers(settings: CacheSettings): boolean {
    return this.classes.builtIn(settings.bootstrapCacheLoaderFactory?.class) === 'replication';
  }

  close(): void {
    this.#link?.close();
  }

  #checkedTarget(): RedisTarget {
    if (!this.configuration.getName()) {
      const reason = 'Processes share by the name of their manager, so using Redis needs one';
      const place = locationOf(this.configuration.settings);
      throw new InvalidConfigurationException([{ ...place, message: `${reason}: <ehcache name="…">.` }]);
    }
    return (this.#target ??= new (cluster().RedisTarget)(this.#options!));
  }

  #replicatorOf(settings: CacheSettings): FactorySettings | undefined {
    return settings.cacheEventListenerFactory?.find((factory) => this.classes.builtIn(factory.class) === 'replication');
  }

  /** Any other address in the file is one of RMI, JGroups, JMS or Terracotta, and is never contacted. */
  #urlInFile(): string | undefined {
    const { settings } = this.configuration;
    const caches = [
      this.configuration.getDefaultCacheConfiguration(),
      ...this.configuration.getCacheConfigurations().values(),
    ];
    const replicators = caches.flatMap((cache) => (cache === null ? [] : (this.#replicatorOf(cache.settings) ?? [])));
    const factories = [...(settings.cacheManagerPeerProviderFactory ?? []), ...replicators];
    const values = factories.flatMap((factory) => Object.values(parseProperties(factory)));
    return [settings.terracottaConfig?.url?.trim() ?? '', ...values].find((value) => REDIS_URL.test(value));
  }
}

function replicationSettingsOf(factory: FactorySettings, log: Log): ReplicationSettings {
  const settings: Record<string, boolean | number> = { ...cluster().REPLICATION_DEFAULTS };
  const names = Object.keys(settings);
  for (const [written, text] of Object.entries(parseProperties(factory))) {
    const name = names.find((each) => each.toLowerCase() === written.toLowerCase());
    const isBoolean = name !== undefined && typeof settings[name] === 'boolean';
    if (name === undefined) {
      if (!REDIS_URL.test(text)) log.warn(`A replicator has no property "${written}".${didYouMean(written, names)}`);
    } else if (isBoolean ? /^(true|false)$/i.test(text) : /^\d+$/.test(text)) {
      settings[name] = isBoolean ? text.toLowerCase() === 'true' : Number(text);
    } else log.warn(`The replicator's ${name} is "${text}", which makes no sense. ${settings[name]} is used.`);
  }
  return settings as ReplicationSettings;
}
