import type { TotalStatistics } from '../cache/hooks';
import type { CacheConfiguration } from '../config/cache-configuration';
import { withoutCaller } from '../core/async-context';
import { areAllTimersBeingRun } from '../core/fake-timers';
import type { CacheManager } from '../manager/cache-manager';
import { cachesOf, isAlive } from './managed-caches';
import type { Sample } from './views';

/** `setInterval` fires at once when given more than this. */
const LONGEST_INTERVAL_MILLIS = 2 ** 31 - 1;

/** Samples every cache of a manager, until that is shut down. Its timer never holds the process open. */
export class History {
  /** A cache's series goes with it, so a new cache of the same name starts afresh. */
  readonly #series = new WeakMap<CacheConfiguration, { last: TotalStatistics; readonly samples: Sample[] }>();
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly manager: CacheManager,
    private readonly size: number,
    intervalSeconds: number,
  ) {
    if (size === 0 || intervalSeconds === 0) return;
    const millis = Math.min(intervalSeconds * 1000, LONGEST_INTERVAL_MILLIS);
    this.#timer = withoutCaller(() => setInterval(() => this.#sample(), millis).unref());
    this.#sample();
  }

  /** Oldest first. */
  of(cache: CacheConfiguration): Sample[] {
    return this.#series.get(cache)?.samples ?? [];
  }

  #sample(): void {
    if (!isAlive(this.manager) || areAllTimersBeingRun(this.#timer!)) clearInterval(this.#timer);
    for (const { configuration, monitor } of cachesOf(this.manager)) {
      const now = monitor.totals();
      const series = this.#series.get(configuration);
      if (series === undefined) this.#series.set(configuration, { last: now, samples: [] });
      else {
        if (series.samples.push(between(series.last, now, monitor.now())) > this.size) series.samples.shift();
        series.last = now;
      }
    }
  }
}

function between(last: TotalStatistics, now: TotalStatistics, time: number): Sample {
  const [hits, misses, loads] = [now.hits - last.hits, now.misses - last.misses, now.loads - last.loads];
  return {
    time,
    hitRatio: hits + misses === 0 ? null : hits / (hits + misses),
    evictions: now.evictions - last.evictions,
    averageLoadMillis: loads === 0 ? null : (now.totalLoadMillis - last.totalLoadMillis) / loads,
  };
}
