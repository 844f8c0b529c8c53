// Usage: node open-telemetry.mjs [metrics]
import assert from 'node:assert/strict';
import * as tracing from '@opentelemetry/sdk-trace-base';
import { CacheManager } from 'ehcache-ts';
import { registerOpenTelemetryMetrics, registerOpenTelemetryTracing } from 'ehcache-ts/management';

const manager = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="9"/></ehcache>');
const exporter = new tracing.InMemorySpanExporter();
const processor = new tracing.SimpleSpanProcessor(exporter);
const tracers = new tracing.BasicTracerProvider({ spanProcessors: [processor] });
tracers.addSpanProcessor?.(processor);
registerOpenTelemetryTracing(manager, tracers.getTracer('app'));
await manager.requireCache('c').getOrLoad('k', async () => 1);
await tracers.forceFlush();
assert.equal(exporter.getFinishedSpans()[0].name, 'ehcache.load');

if (process.argv[2] === 'metrics') {
  const { MeterProvider, MetricReader } = await import('@opentelemetry/sdk-metrics');
  const reader = new (class extends MetricReader {})();
  const meters = new MeterProvider({ readers: [reader] });
  meters.addMetricReader?.(reader);
  registerOpenTelemetryMetrics(manager, meters.getMeter('app'));
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
  assert.equal(metrics.find(({ descriptor }) => descriptor.name.endsWith('misses')).dataPoints[0].value, 1);
}
