import { checkMethods } from '../../core/arguments';
import { shared } from '../../core/copies';
import type { CacheManager } from '../../manager/cache-manager';
import { METRICS } from './catalog';
import { checkSource, type MetricsOptions, Sources } from './sources';

/** @inline */
type Attributes = Record<string, string>;

/** @inline */
type Observer = {
  observe(instrument: object, value: number, attributes: Attributes): void;
};

/** The part of OpenTelemetry's `Meter` that is used, so that these types need no `@opentelemetry/api`. */
export interface Meter {
  /** Makes the instrument for a count that only grows, such as that of hits. */
  createObservableCounter(name: string, options: { description: string; unit: string }): object;
  /** Makes the instrument for a level, such as the number of entries. */
  createObservableUpDownCounter(name: string, options: { description: string; unit: string }): object;
  /** Has `callback` report the values of these instruments at each collection. */
  addBatchObservableCallback(callback: (observer: Observer) => void, instruments: object[]): void;
}

const sourcesByMeter = shared('meters', () => new WeakMap<Meter, Sources>());

/**
 * Reports a manager's caches to an OpenTelemetry meter. They are read at each collection, so using them costs nothing
 * more. Several managers can share a meter. One that is shut down leaves it.
 * @returns what stops the reporting sooner.
 */
export function registerOpenTelemetryMetrics(
  manager: CacheManager,
  meter: Meter,
  options: MetricsOptions = {},
): () => void {
  checkSource('registerOpenTelemetryMetrics', manager, options);
  const methods = ['createObservableCounter', 'createObservableUpDownCounter', 'addBatchObservableCallback'];
  checkMethods('An OpenTelemetry meter', meter, methods);
  const sources = sourcesByMeter.get(meter) ?? instrument(meter);
  sourcesByMeter.set(meter, sources);
  return sources.add(manager, options);
}

function instrument(meter: Meter): Sources {
  const sources = new Sources();
  const instruments = METRICS.map(({ type, openTelemetry: name, help: description, unit }) =>
    type === 'counter'
      ? meter.createObservableCounter(name, { description, unit })
      : meter.createObservableUpDownCounter(name, { description, unit }),
  );
  // The SDK repeats the last value of a series that is no longer observed. So a level that has gone is brought to 0.
  let levels = new Map<string, { instrument: object; attributes: Attributes }>();

  meter.addBatchObservableCallback((observer) => {
    const gone = levels;
    levels = new Map();
    for (const reading of sources.read()) {
      const names = { 'ehcache.manager.name': reading.manager, 'ehcache.cache.name': reading.cache };
      METRICS.forEach((metric, index) => {
        for (const { value, tier } of metric.points(reading)) {
          const attributes = tier === undefined ? names : { ...names, 'ehcache.tier': tier };
          observer.observe(instruments[index], value, attributes);
          if (metric.type === 'counter') continue;
          const series = JSON.stringify([index, attributes]);
          levels.set(series, { instrument: instruments[index], attributes });
          gone.delete(series);
        }
      });
    }
    for (const { instrument, attributes } of gone.values()) observer.observe(instrument, 0, attributes);
  }, instruments);
  return sources;
}
