export { createManagementHandler, type ManagementHandlerOptions } from './http/handler';
export { registerOpenTelemetryMetrics } from './metrics/open-telemetry';
export { registerPrometheusMetrics } from './metrics/prometheus';
export type { MetricsOptions } from './metrics/sources';
export { registerOpenTelemetryTracing, type TracingOptions } from './tracing';
