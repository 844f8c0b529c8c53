import { checkBoolean, checkMethods, checkOptions, isPromiseLike } from '../core/arguments';
import { messageOf } from '../core/errors';
import { keyOf, printKey } from '../core/keys';
import type { SpanRunner, TracedWork } from '../core/tracing';
import type { CacheManager } from '../manager/cache-manager';
import { checkManager } from './managed-caches';

/** What `registerOpenTelemetryTracing` may put into its spans. */
export interface TracingOptions {
  /** Puts keys into the spans, and the messages of errors, which often hold keys. Values are never put there. Default: false. */
  includeKeys?: boolean;
}

/** @inline */
type Attributes = Record<string, string | number>;

/** @inline */
type Span = {
  setAttribute(name: string, value: string): unknown;
  setStatus(status: { code: number; message?: string }): unknown;
  end(): void;
};

/** The part of OpenTelemetry's `Tracer` that is used, so that these types need no `@opentelemetry/api`. */
export interface OpenTelemetryTracer {
  /** Starts a span, and runs `work` with that span as the active one. */
  startActiveSpan(
    name: string,
    options: { kind: number; attributes: Attributes },
    work: (span: Span) => unknown,
  ): unknown;
}

/** OpenTelemetry's `SpanKind` and `SpanStatusCode`. */
const [INTERNAL, CLIENT, ERROR] = [0, 2, 2];

/**
 * Makes a span of each load, call of a writer, commit and call of Redis, under the span of the caller. A hit in memory makes
 * none. A manager has one tracer: a later one takes its place.
 * @returns what stops the tracing.
 */
export function registerOpenTelemetryTracing(
  manager: CacheManager,
  tracer: OpenTelemetryTracer,
  options: TracingOptions = {},
): () => void {
  checkManager('registerOpenTelemetryTracing', manager);
  checkMethods('An OpenTelemetry tracer', tracer, ['startActiveSpan']);
  checkOptions(options, ['includeKeys']);
  const includeKeys = checkBoolean('includeKeys', options.includeKeys ?? false);
  const { tracing } = manager;

  const runner: SpanRunner = <T>(about: TracedWork, work: () => T): T => {
    const { name, operation } = about;
    const attributes = { 'ehcache.manager.name': manager.getName(), ...attributesOf(about, includeKeys) };
    const title = operation === undefined ? `ehcache.${name}` : `ehcache.${name}.${operation}`;
    const kind = name === 'redis' ? CLIENT : INTERNAL;
    return tracer.startActiveSpan(title, { kind, attributes }, (span) => endAfter(span, work, includeKeys)) as T;
  };
  tracing.runner = runner;
  return () => {
    if (tracing.runner === runner) tracing.runner = undefined;
  };
}

function attributesOf({ cache, operation, id, count }: TracedWork, includeKeys: boolean): Attributes {
  const attributes: Attributes = {};
  if (cache !== undefined) attributes['ehcache.cache.name'] = cache;
  if (count !== undefined) attributes['ehcache.key.count'] = count;
  if (operation !== undefined) Object.assign(attributes, { 'db.system.name': 'redis', 'db.operation.name': operation });
  const key = includeKeys && id !== undefined ? keyOf(id) : undefined;
  if (key !== undefined) attributes['ehcache.key'] = typeof key === 'string' ? key : printKey(key);
  return attributes;
}

function endAfter(span: Span, work: () => unknown, includesMessage: boolean): unknown {
  const fail = (error: unknown): void => {
    span.setAttribute('error.type', error instanceof Error ? error.name : '_OTHER');
    span.setStatus(includesMessage ? { code: ERROR, message: messageOf(error) } : { code: ERROR });
    span.end();
  };
  try {
    const result = work();
    if (isPromiseLike(result)) result.then(() => span.end(), fail);
    else span.end();
    return result;
  } catch (error) {
    fail(error);
    throw error;
  }
}
