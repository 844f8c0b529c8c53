import type { AsyncEhcache } from '../../cache/generated/async-ehcache';
import { show } from '../../core/arguments';
import { checkTag } from '../../core/entry-options';
import { idOf } from '../../core/keys';
import { didYouMean } from '../../core/spelling';
import type { CacheManager } from '../../manager/cache-manager';
import type { History } from '../history';
import { cachesOf, isAlive, type ManagedCache } from '../managed-caches';
import { usageOf } from '../tier-usage';
import type { CacheDetail, CacheSummary, Overview } from '../views';
import type { Body } from './body';
import { changeSettings, liveSettingsOf, POLICIES } from './live-settings';
import { HttpError } from './http-error';

/** So that the list of all caches does not grow with `sampleHistorySize`. */
const RECENT_SAMPLES = 30;

/** A request that has been let in. */
export interface Call {
  /** The cache that the query string names. */
  readonly name: string | null;
  readonly body: Body;
  /** The client's address, for the log. */
  readonly client: string;
}

/** What each route does. Nothing here reads an entry, so no answer can hold a cached value or list a key. */
export class Api {
  constructor(
    private readonly manager: CacheManager,
    private readonly history: History,
    private readonly isReadOnly: boolean,
  ) {}

  overview(): Overview {
    const caches = this.#caches().map((cache) => this.#summaryOf(cache));
    return { manager: this.manager.getName(), isReadOnly: this.isReadOnly, policies: POLICIES, caches };
  }

  detail(call: Call): CacheDetail {
    const cache = this.#find(call);
    const { configuration } = cache;
    return {
      ...this.#summaryOf(cache),
      history: this.history.of(configuration),
      settings: liveSettingsOf(configuration),
      isFrozen: configuration.isFrozen(),
    };
  }

  configure(call: Call): CacheDetail {
    const cache = this.#find(call);
    const { configuration } = cache;
    const before = liveSettingsOf(configuration);
    changeSettings(configuration, call.body, (message) => cache.log.warn(message));
    const changes = Object.entries(liveSettingsOf(configuration))
      .filter(([name, value]) => name in call.body || value !== before[name])
      .map(([name, value]) => `${name} from ${before[name]} to ${value}`);
    record(cache, call, `changed ${changes.join(', ')}`);
    return this.detail(call);
  }

  async remove(call: Call): Promise<{ removed: number }> {
    const cache = this.#find(call);
    const { key, tag } = call.body;
    const member = Object.keys(call.body).join();
    if (member !== 'key' && member !== 'tag')
      throw new HttpError(400, 'The body must have just a "key", or just a "tag".');
    if (member === 'key') idOf(key);
    else checkTag(tag);
    record(cache, call, `asked to remove the ${member} ${show(call.body[member])}`);
    const removed = await confirmed<boolean | number>(cache, (front) =>
      member === 'key' ? front.remove(key) : front.removeByTag(tag as string),
    );
    return { removed: Number(removed) };
  }

  async clear(call: Call): Promise<{ cleared: true }> {
    const cache = this.#find(call);
    if (call.body.confirm !== call.name || Object.keys(call.body).length > 1) {
      throw new HttpError(400, `To clear the cache, send just ${JSON.stringify({ confirm: call.name })}.`);
    }
    record(cache, call, 'asked to clear it');
    await confirmed(cache, (front) => front.removeAll());
    return { cleared: true };
  }

  #caches(): ManagedCache[] {
    if (!isAlive(this.manager)) throw new HttpError(503, 'The cache manager has been shut down.');
    return cachesOf(this.manager);
  }

  #find({ name }: Call): ManagedCache {
    if (name === null) throw new HttpError(400, 'Say which cache, with ?name= in the address.');
    const found = this.#caches().find((cache) => cache.name === name || cache.decorators.includes(name));
    if (found !== undefined) return { ...found, front: this.manager.getAsyncCache(name) };
    throw new HttpError(404, `There is no cache named ${show(name)}.${didYouMean(name, this.manager.getCacheNames())}`);
  }

  #summaryOf({ name, decorators, front, configuration, monitor }: ManagedCache): CacheSummary {
    const statistics = front.getStatistics();
    const recent = this.history.of(configuration).slice(-RECENT_SAMPLES);
    return {
      name,
      decorators,
      isClustered: monitor.isClustered,
      statistics,
      tiers: usageOf(monitor, statistics),
      recentHitRatios: recent.map(({ hitRatio }) => hitRatio),
    };
  }
}

/** `<nonstop>` may let a removal pass that never reached Redis. The operator must not take it for done. */
async function confirmed<T>(cache: ManagedCache, remove: (front: AsyncEhcache) => Promise<T>): Promise<T> {
  const dropped = cache.monitor.droppedWrites();
  const result = await remove(cache.front);
  if (cache.monitor.droppedWrites() === dropped) return result;
  throw new HttpError(503, 'Redis did not answer. This process makes the removal when Redis is back.');
}

/**
 * It is a warning, since the default logger shows nothing less. A removal is recorded before it is made, since one that
 * Redis does not answer may have been made all the same.
 */
function record({ log }: ManagedCache, { client }: Call, what: string): void {
  log.warn(`The management client at ${client} ${what}.`, { client });
}
