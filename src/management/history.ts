import type { Operations } from '../engine/engine';
import type { TotalStatistics } from '../cache/totals';
import type { CacheManager } from '../manager/cache-manager';
import { cachesOf, isAlive } from './managed-caches';
import type { Sample } from './views';

/** `setInterval` fires at once when given more than this. */
const LONGEST_INTERVAL_MILLIS = 2 ** 31 - 1;

/** Samples every cache of a manager, until that is shut down. Its timer never holds the process open. */
export class History {
  /** A cache's track goes with it, so a new cache of the same name starts afresh. */
  readonly #tracks = new WeakMap<Operations, { last: TotalStatistics; readonly samples: Sample[] }>();
  readonly #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly manager: CacheManager,
    private readonly size: number,
    intervalSeconds: number,
  ) {
    if (size === 0 || intervalSeconds === 0) return;
    this.#timer = setInterval(() => this.#sample(), Math.min(intervalSeconds * 1000, LONGEST_INTERVAL_MILLIS)).unref();
    this.#sample();
  }

  /** Oldest first. */
  of(cache: Operations): Sample[] {
    return this.#tracks.get(cache)?.samples ?? [];
  }

  #sample(): void {
    if (!isAlive(this.manager)) clearInterval(this.#timer);
    for (const { operations } of cachesOf(this.manager)) {
      const now = operations.totals.read();
      const track = this.#tracks.get(operations);
      if (track === undefined) this.#tracks.set(operations, { last: now, samples: [] });
      else {
        if (track.samples.push(between(track.last, now, operations.environment.clock())) > this.size)
          track.samples.shift();
        track.last = now;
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
