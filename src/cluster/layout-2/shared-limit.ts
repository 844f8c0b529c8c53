import { keepAliveFor } from '../../core/clock';
import type { Bucket } from './bucket';
import type { Outcome } from './commands';
import type { BatchScript } from './lua/batch';
import { PAGE } from './entry-scripts';
import { EVICT, OLDEST } from './upkeep-scripts';

/** From this many entries for each bucket, the hash shares them out evenly enough for each to keep to its own part. */
const LEAST_OWN_SHARE = 1024;
/** A put waits for the eviction that it causes, but no longer than this for a shard that is not its own. */
const PATIENCE_MILLIS = 200;

/** What each bucket may hold of `maxEntriesInCache`. 0 is for no limit, and for one that `SharedLimit` keeps. */
export function shareOf(limit: number, buckets: number): number {
  return buckets === 1 || limit >= buckets * LEAST_OWN_SHARE ? Math.floor(limit / buckets) : 0;
}

/**
 * Keeps the buckets of a Cluster to a small `maxEntriesInCache` together. It evicts all that were last used before some moment,
 * so two processes that do it at once evict no more than one would.
 */
export class SharedLimit {
  #running: Promise<void> | undefined;
  #next: Promise<void> | undefined;

  constructor(
    private readonly buckets: readonly Bucket[],
    private readonly limit: () => number,
  ) {}

  /** Undefined if the cache is known to be within its limit. It never rejects. */
  enforce(isAfterWrite: boolean): Promise<void> | undefined {
    const limit = this.limit();
    if (limit === 0 || shareOf(limit, this.buckets.length) > 0) return undefined;
    const usable = this.buckets.filter(({ route }) => route.isReady && route.delay === undefined);
    const count = usable.reduce((sum, { head }) => sum + head.count, 0);
    if (count <= limit && (!isAfterWrite || usable.every(({ feed }) => feed.isSynced))) return undefined;
    if (this.#running !== undefined) {
      return (this.#next ??= this.#running.then(() => ((this.#next = undefined), this.enforce(true))));
    }
    return (this.#running = trim(usable, limit, count - limit)
      .catch(() => {})
      .finally(() => (this.#running = undefined)));
  }
}

/** Undefined if the bucket does not answer in time. It is then left out, as one that is down would be. */
function ask(bucket: Bucket, script: BatchScript, argument: number): Promise<Outcome | undefined> {
  return new Promise((resolve, reject) => {
    const timer = keepAliveFor(
      PATIENCE_MILLIS,
      () => ((bucket.route.delay ??= 'it is slow to answer'), resolve(undefined)),
    );
    void bucket
      .run(script, [String(argument)], 'background')
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

async function trim(buckets: readonly Bucket[], limit: number, excess: number): Promise<void> {
  for (;;) {
    const most = Math.min(Math.max(excess, 1), PAGE);
    const replies = await Promise.all(buckets.map((bucket) => ask(bucket, OLDEST, most)));
    const found = replies.map((reply) => (reply?.payload ?? [0, []]) as [count: number, stamps: number[]]);
    excess = found.reduce((sum, [count]) => sum + count, 0) - limit;
    const stamps = found.flatMap(([, each]) => each).sort((a, b) => a - b);
    if (excess <= 0 || stamps.length === 0) return;
    const last = stamps[Math.min(excess, most, stamps.length) - 1];
    const affected = buckets.filter((_, at) => found[at][1][0] <= last);
    await Promise.all(affected.map((bucket) => ask(bucket, EVICT, last)));
    if ((excess -= most) <= 0) return;
  }
}
