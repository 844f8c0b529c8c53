import { checkMethods } from '../../core/arguments';
import { inMicrotask } from '../../core/clock';
import { brand } from '../../core/copies';
import type { CacheManager } from '../../manager/cache-manager';
import { type Metric, METRICS, type CacheSample } from './catalog';
import { checkSource, type MetricsOptions, Sources } from './sources';

/** The part of prom-client's `Registry` that is used, so that these types need no prom-client. */
export interface Registry {
  /** Adds a metric, which the registry reads at each scrape. */
  registerMetric(metric: object): void;
  /** The registered metric of that name, if there is one. */
  getSingleMetric(name: string): unknown;
}

/**
 * Reports a manager's caches to a prom-client registry. They are read at each scrape, so using them costs nothing more.
 * Several managers can share a registry. One that is shut down leaves it.
 * @returns what stops the reporting sooner.
 */
export function registerPrometheusMetrics(
  manager: CacheManager,
  registry: Registry,
  options: MetricsOptions = {},
): () => void {
  checkSource('registerPrometheusMetrics', manager, options);
  checkMethods('A prom-client registry', registry, ['registerMetric', 'getSingleMetric']);
  const present = METRICS.map(({ prometheus }) => registry.getSingleMetric(prometheus));
  const scrape = present.find((each) => each instanceof Family)?.scrape ?? new Scrape();
  METRICS.forEach((metric, index) => {
    if (!(present[index] instanceof Family)) registry.registerMetric(new Family(metric, scrape));
  });
  return scrape.sources.add(manager, options);
}

/** A registry asks all its metrics in one go, so they share one reading of the caches, and agree with each other. */
class Scrape {
  readonly sources = new Sources();
  #readings: CacheSample[] | undefined;

  get readings(): CacheSample[] {
    if (this.#readings === undefined) inMicrotask(() => (this.#readings = undefined));
    return (this.#readings ??= this.sources.read());
  }
}

/**
 * A metric as a registry uses one. prom-client's own classes would keep a copy of every value, under a key in which
 * labels with commas and colons can collide.
 */
class Family {
  /** An OpenMetrics registry takes `_total` off this, and adds it to each line. */
  name: string;
  readonly help: string;
  readonly type: string;
  readonly aggregator = 'sum';

  constructor(
    private readonly metric: Metric,
    readonly scrape: Scrape,
  ) {
    ({ prometheus: this.name, help: this.help, type: this.type } = metric);
  }

  async get(): Promise<object> {
    const { name, help, type, aggregator } = this;
    const values = this.scrape.readings.flatMap((reading) => {
      const { manager, cache } = reading;
      return this.metric.points(reading).map(({ value, ...tier }) => ({ value, labels: { manager, cache, ...tier } }));
    });
    return { name, help, type, aggregator, values };
  }

  /** `registry.resetMetrics()` calls this. The counts are the caches', so there is nothing here to reset. */
  reset(): void {}
}

brand({ Family });
