import { hooksOf } from '../cache/async-cache';
import type { CacheMonitor } from '../cache/hooks';
import type { AsyncEhcache } from '../cache/generated/async-ehcache';
import type { CacheConfiguration } from '../config/cache-configuration';
import { show } from '../core/arguments';
import { IllegalArgumentException } from '../core/errors';
import type { Log } from '../core/logger';
import { Status } from '../core/status';
import { CacheManager } from '../manager/cache-manager';

/** One running cache, whether it is plain, decorated or clustered. */
export interface ManagedCache {
  readonly name: string;
  /** The names of decorators over it. They have no figures of their own, so listing them apart would count it twice. */
  readonly decorators: string[];
  /** What its name stands for. */
  readonly front: AsyncEhcache;
  /** The same object for as long as the cache runs. */
  readonly configuration: CacheConfiguration;
  readonly monitor: CacheMonitor;
  readonly log: Log;
}

/** Refuses anything but a manager. `user` is the function that needs one. */
export function checkManager(user: string, manager: unknown): void {
  if (manager instanceof CacheManager) return;
  throw new IllegalArgumentException(`${user} needs a CacheManager; got ${show(manager)}.`);
}

/** Whether a manager or a cache is running. */
export function isAlive(subject: { getStatus(): Status }): boolean {
  return subject.getStatus() === Status.STATUS_ALIVE;
}

/** The caches that a manager has now, in the order in which they were added. None once it is shut down. */
export function cachesOf(manager: CacheManager): ManagedCache[] {
  const caches = new Map<CacheConfiguration, ManagedCache>();
  for (const name of isAlive(manager) ? manager.getCacheNames() : []) {
    const front = manager.getAsyncCache(name);
    if (!isAlive(front)) continue;
    const [configuration, { monitor, log }] = [front.getCacheConfiguration(), hooksOf(front)];
    const known = caches.get(configuration);
    if (known === undefined) caches.set(configuration, { name, decorators: [], front, configuration, monitor, log });
    else known.decorators.push(name);
  }
  return [...caches.values()];
}
