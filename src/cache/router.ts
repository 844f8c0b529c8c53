import { Element } from '../core/element';
import type { ErrorHandling } from '../engine/error-handling';
import type { Statistics } from '../engine/statistics';
import type { Loads } from './api/loads';
import type { Locks } from './api/locks';
import type { Queries } from './api/queries';
import type { Reads } from './api/reads';
import type { Recording } from './api/recording';
import type { Snapshots } from './api/snapshots';
import type { Storage } from './api/storage';
import type { Writes } from './api/writes';
import { OPERATIONS } from './operation-table';

/** Who serves the operations of a running cache, over one backend. Each checks arguments, makes key ids and hands over. */
export interface Parts {
  readonly reads: Reads;
  readonly writes: Writes;
  readonly loads: Loads;
  readonly locks: Locks;
  readonly storage: Storage;
  readonly snapshots: Snapshots;
  readonly queries: Queries;
  readonly statistics: Statistics;
  readonly recording: Recording;
}

/** How the generated methods of a cache reach its parts. */
export class Router {
  /** Undefined before the cache has started, and after it has been shut down. */
  running: Parts | undefined;

  constructor(
    readonly errors: ErrorHandling,
    private readonly refuse: () => never,
  ) {}

  get parts(): Parts {
    return this.running ?? this.refuse();
  }

  /** Runs an operation of a cache that has an exception handler, which takes its error. */
  guarded(name: keyof typeof OPERATIONS, args: readonly unknown[], waits: boolean): unknown {
    const { part, hasKey, afterError } = OPERATIONS[name];
    const run = (): unknown => {
      const server = this.parts[part as keyof Parts];
      return Reflect.apply(Reflect.get(server, name) as () => unknown, server, args);
    };
    const [{ errors }, [first]] = [this, args];
    const [key, since] = [!hasKey ? null : first instanceof Element ? (first.key as unknown) : first, errors.throws];
    if (waits) {
      const handle = (error: unknown): unknown => errors.handleAsync(key, error, since).then(() => afterError!(args));
      return new Promise((resolve) => resolve(run())).catch(handle);
    }
    try {
      return run();
    } catch (error) {
      errors.handle(key, error, since);
      return afterError!(args);
    }
  }
}
