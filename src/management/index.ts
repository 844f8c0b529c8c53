/**
 * The management page and its API, metrics for Prometheus and OpenTelemetry, and traces.
 *
 * @module ehcache-ts/management
 */

export { createManagementHandler, type ManagementHandlerOptions } from './http/handler';
export { type Meter as OpenTelemetryMeter, registerOpenTelemetryMetrics } from './metrics/open-telemetry';
export { registerPrometheusMetrics, type Registry as PrometheusRegistry } from './metrics/prometheus';
export type { MetricsOptions } from './metrics/sources';
export { type OpenTelemetryTracer, registerOpenTelemetryTracing, type TracingOptions } from './tracing';

// eslint-disable-next-line no-restricted-imports -- a user's compiler can name those types only once it has read that file
export type {} from '../index';
