import type { TotalStatistics } from '../cache/hooks';
import type { CacheConfiguration } from '../config/cache-configuration';
import { BackgroundTask } from '../core/clock';
import type { CacheManager } from '../manager/cache-manager';
import { cachesOf, isAlive } from './managed-caches';
import type { Sample } from './views';

/** `setTimeout` fires at once when given more than this. */
const LONGEST_INTERVAL_MILLIS = 2 ** 31 - 1;

/** Samples every cache of a manager, until that is shut down. Its timer never holds the process open. */
export class History {
  /** A cache's series goes with it, so a new cache of the same name starts afresh. */
  readonly #series = new WeakMap<CacheConfiguration, { last: TotalStatistics; readonly samples: Sample[] }>();
  readonly #sampling = new BackgroundTask(() => this.#sample());
  readonly #intervalMillis: number;

  constructor(
    private readonly manager: CacheManager,
    private readonly size: number,
    intervalSeconds: number,
  ) {
    this.#intervalMillis = Math.min(intervalSeconds * 1000, LONGEST_INTERVAL_MILLIS);
    if (size > 0 && intervalSeconds > 0) this.#sample();
  }

  /** Oldest first. */
  of(cache: CacheConfiguration): Sample[] {
    return this.#series.get(cache)?.samples ?? [];
  }

  #sample(): void {
    if (isAlive(this.manager)) this.#sampling.repeat(this.#intervalMillis);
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
