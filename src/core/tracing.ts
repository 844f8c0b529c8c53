import type { KeyId } from './keys';

/** A piece of work that a tracer may make a span of. */
export interface TracedWork {
  readonly name: 'load' | 'write' | 'delete' | 'commit' | 'redis';
  readonly cache?: string;
  /** What is asked of Redis. */
  readonly operation?: string;
  /** Its key or, if it is for several, their number. */
  readonly id?: KeyId;
  readonly count?: number;
}

/** Runs `work` inside a span, which ends when that has returned, thrown or settled. It passes the outcome on as it is. */
export type SpanRunner = <T>(about: TracedWork, work: () => T) => T;

/** One manager's tracer. Whoever might make a span tests for it first, so that having none costs only that. */
export class Tracing {
  runner: SpanRunner | undefined;

  run<T>(about: TracedWork, work: () => T): T {
    return this.runner === undefined ? work() : this.runner(about, work);
  }
}
