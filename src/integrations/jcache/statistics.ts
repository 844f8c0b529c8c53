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

  getCacheHits(): number {
    return this.#hits;
  }

  getCacheMisses(): number {
    return this.#counts.get - this.#hits;
  }

  /** Hits and misses together. */
  getCacheGets(): number {
    return this.#counts.get;
  }

  getCacheHitPercentage(): number {
    return (100 * this.getCacheHits()) / (this.getCacheGets() || 1);
  }

  getCacheMissPercentage(): number {
    return (100 * this.getCacheMisses()) / (this.getCacheGets() || 1);
  }

  /** Creations and updates, but not loads. */
  getCachePuts(): number {
    return this.#counts.put;
  }

  getCacheRemovals(): number {
    return this.#counts.remove;
  }

  getCacheEvictions(): number {
    this.#catchUp();
    return this.#evictions;
  }

  /** In microseconds, like the other times. A loader's time is not counted. */
  getAverageGetTime(): number {
    return this.#average('get');
  }

  getAveragePutTime(): number {
    return this.#average('put');
  }

  getAverageRemoveTime(): number {
    return this.#average('remove');
  }

  /** Sets all to zero. */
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
