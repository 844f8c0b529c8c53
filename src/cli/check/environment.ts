// What a manager would make of the disk, Redis and its management service here. It asks the manager's own parts, and makes
// no file or connection.
import { tiersOf } from '../../config/tiers';
import type { Configuration } from '../../config/configuration';
import type { CacheSettings } from '../../config/generated/settings';
import { labelOf, type Report } from '../../config/report';
import { Log } from '../../core/logger';
import { planOf } from '../../management/service-settings';
import { ClassResolver } from '../../manager/class-resolver';
import { SharingBuilder } from '../../manager/sharing';
import { DiskDirectory } from '../../store/disk/disk-directory';
import { cachesOf, featuresOf } from './settings';

const ANY_CLUSTERED_CACHE = { terracotta: {} } as CacheSettings;

/** What `manager.getDiskStorePath()` would return to this user in this project. */
export function findDiskStore(configuration: Configuration, report: Report): string {
  const warn = (_: object, message: string): void => {
    if (!cachesOf(configuration).some((cache) => tiersOf(cache).includes('disk'))) return;
    report.warn(configuration.settings, 'diskStore', message);
  };
  const configured = configuration.getDiskStoreConfiguration()?.getPath();
  return new DiskDirectory(configured, configuration.getName(), new Log({ warn, error: warn })).path;
}

/** @throws InvalidConfigurationException if the caches are to be shared, and cannot be. */
export function checkSharing(configuration: Configuration, report: Report): void {
  const shared = cachesOf(configuration).filter((cache) =>
    featuresOf(cache).some((feature) => feature === 'clustered' || feature === 'replicated'),
  );
  if (shared.length === 0) return;
  const log = new Log(undefined);
  const sharing = new SharingBuilder(configuration, undefined, new ClassResolver({}, configuration.file, log), log);
  if (!sharing.keepsInRedis(ANY_CLUSTERED_CACHE)) {
    const [{ settings }] = shared;
    const which = shared.length === 1 ? 'it is' : `it and ${shared.length - 1} more are`;
    const cause = 'no Redis is named in the file or by EHCACHE_REDIS_URL';
    report
      .inCache(labelOf(settings, shared[0] === configuration.getDefaultCacheConfiguration()))
      .warn(settings, undefined, `${cause}, so ${which} not shared, unless the manager has the "redis" option.`);
  } else if (!configuration.getName()) {
    // With a name, the builder would go on to load the Redis client.
    for (const cache of configuration.getCacheConfigurations().values()) sharing.check(cache.settings);
  }
}

export function checkManagementService({ settings }: Configuration, report: Report): void {
  const service = settings.managementRESTService;
  if (service?.enabled) planOf(service, (message) => report.warn(service, undefined, message));
}
