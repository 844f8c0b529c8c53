import type { CacheMonitor } from '../../cache/hooks';

type Kind = 'get' | 'put' | 'remove';

const zeroes = (): Record<Kind, number> => ({ get: 0, put: 0, remove: 0 });

/** JCache's statistics of one cache, live. They count what was done through JCache, while they were enabled. */
export class CacheStatistics {
  #isEnabled = false;
  #counts = zeroes();
  #millis = zeroes();
  #hits = 0;
  #evictions = 0;
  #evictionsSeen = 0;
  readonly #monitor: CacheMonitor;

  /** @internal */
  constructor(monitor: CacheMonitor) {
    this.#monitor = monitor;
  }

  /** How many reads found a value. */
  getCacheHits(): number {
    return this.#hits;
  }

  /** How many reads found no value in the cache. */
  getCacheMisses(): number {
    return this.#counts.get - this.#hits;
  }

  /** How many reads there were, hits and misses together. */
  getCacheGets(): number {
    return this.#counts.get;
  }

  /** The share of reads that were hits, from 0 to 100. It is 0 before any read. */
  getCacheHitPercentage(): number {
    return (100 * this.getCacheHits()) / (this.getCacheGets() || 1);
  }

  /** The share of reads that were misses, from 0 to 100. It is 0 before any read. */
  getCacheMissPercentage(): number {
    return (100 * this.getCacheMisses()) / (this.getCacheGets() || 1);
  }

  /** How many entries were created or updated. Loads are not counted. */
  getCachePuts(): number {
    return this.#counts.put;
  }

  /** How many entries were removed, not counting evictions and expiries. */
  getCacheRemovals(): number {
    return this.#counts.remove;
  }

  /** How many entries left the cache for lack of room. */
  getCacheEvictions(): number {
    this.#catchUp();
    return this.#evictions;
  }

  /** The mean time of a read, in microseconds. A loader's time is not counted. */
  getAverageGetTime(): number {
    return this.#average('get');
  }

  /** The mean time of a put, in microseconds. */
  getAveragePutTime(): number {
    return this.#average('put');
  }

  /** The mean time of a removal, in microseconds. */
  getAverageRemoveTime(): number {
    return this.#average('remove');
  }

  /** Sets all the counters to zero. */
  clear(): void {
    this.#catchUp();
    [this.#counts, this.#millis] = [zeroes(), zeroes()];
    this.#hits = this.#evictions = 0;
  }

  /** @internal */
  get isEnabled(): boolean {
    return this.#isEnabled;
  }

  /** @internal */
  set isEnabled(isEnabled: boolean) {
    this.#catchUp();
    this.#isEnabled = isEnabled;
  }

  /** @internal For `count`. */
  start(): number {
    return this.#isEnabled ? performance.now() : NaN;
  }

  /** @internal */
  count(event: 'hit' | 'miss' | 'put' | 'remove', start: number): void {
    if (!this.#isEnabled || Number.isNaN(start)) return;
    const kind = event === 'hit' || event === 'miss' ? 'get' : event;
    this.#hits += Number(event === 'hit');
    this.#counts[kind]++;
    this.#millis[kind] += performance.now() - start;
  }

  #average(kind: Kind): number {
    return (1000 * this.#millis[kind]) / (this.#counts[kind] || 1);
  }

  /** Evictions are counted by the cache beneath. */
  #catchUp(): void {
    const { evictions } = this.#monitor.totals();
    if (this.#isEnabled) this.#evictions += evictions - this.#evictionsSeen;
    this.#evictionsSeen = evictions;
  }
}
