import { type AsyncContext, currentContext, withoutCaller } from '../core/async-context';
import type { BatchOptions } from '../core/batch-options';
import { isPlainObject } from '../core/built-ins';
import { inNextTurn, keepAliveFor } from '../core/clock';
import { Gathering } from '../core/gathering';
import type { Log } from '../core/logger';
import type { LoadContext, Loader } from '../core/plug-ins';
import { loadTogether, type Request, stillWanted } from './batch';
import { hasLoadAll, loadInOrder } from './loader-chain';

type Loaders = readonly Loader<unknown, unknown>[];

interface OpenBatch extends Required<BatchOptions> {
  readonly loaders: Loaders;
  readonly requests: Request[];
  cancelTimer?: () => void;
}

const BATCHING_ITSELF = new WeakSet<object>();

/** Marks a loader that joins a batch on its own. With `batch`, its misses still come back from Redis together. */
export function batchingItself(loader: object): void {
  BATCHING_ITSELF.add(loader);
}

/**
 * Gathers the single misses of callers who asked for `batch`. Two go together only if one call would serve both: they have
 * the same loaders, argument and options.
 */
export class Batcher {
  /** By the first loader that has `loadAll`, and then by argument. */
  readonly #open = new Map<unknown, Map<unknown, OpenBatch[]>>();
  #turn: Gathering | undefined;

  constructor(private readonly log: Log) {}

  /** The same object until this turn of the event loop ends. Through it, what was asked of Redis together comes back together. */
  get turn(): Gathering {
    if (this.#turn === undefined) withoutCaller(() => inNextTurn(() => (this.#turn = undefined)));
    return (this.#turn ??= new Gathering());
  }

  /** After the loads have been ended, so that no window holds the process open. */
  close(): void {
    for (const byArgument of this.#open.values())
      for (const { cancelTimer } of [...byArgument.values()].flat()) cancelTimer!();
    this.#open.clear();
  }

  /** Resolves to what the loaders found for the key. */
  add(
    loaders: Loaders,
    key: unknown,
    context: LoadContext,
    options: true | BatchOptions,
    asyncContext: AsyncContext = currentContext(),
  ): Promise<unknown> {
    const bulk = loaders.find(hasLoadAll);
    if (bulk === undefined) {
      if (!BATCHING_ITSELF.has(loaders[0]))
        this.log.warnOnce('batch', 'batch has no effect, since the loader has no loadAll. Give { load, loadAll }.');
      return loadInOrder(loaders, key, context);
    }
    const { maxSize = Infinity, windowMillis = 0 } = options === true ? {} : options;
    const name = isPlainObject(bulk) ? (bulk as Record<string, unknown>).loadAll : bulk;
    const byArgument = this.#open.get(name) ?? new Map<unknown, OpenBatch[]>();
    const batches = byArgument.get(context.argument) ?? [];
    this.#open.set(name, byArgument.set(context.argument, batches));
    const isLike = (other: OpenBatch): boolean =>
      other.maxSize === maxSize && other.windowMillis === windowMillis && areSame(other.loaders, loaders);
    const batch =
      batches.findLast(isLike) ?? batches[batches.push({ loaders, maxSize, windowMillis, requests: [] }) - 1];

    const send = (): void => {
      batch.cancelTimer!();
      batches.splice(batches.indexOf(batch), 1);
      if (batches.length === 0) byArgument.delete(context.argument);
      if (byArgument.size === 0) this.#open.delete(name);
      loadTogether(loaders, stillWanted(batch.requests));
    };
    batch.cancelTimer ??= withoutCaller(() => after(windowMillis, send));
    return new Promise((resolve) => {
      if (batch.requests.push({ key, context, asyncContext, resolve }) === maxSize) send();
    });
  }
}

/** Returns what cancels it. */
function after(millis: number, work: () => void): () => void {
  if (millis > 0) return clearTimeout.bind(null, keepAliveFor(millis, work));
  return inNextTurn(work);
}

/** `{ load, loadAll }` is often written out at each call. Two instances of a class are never the same: they may be two tenants'. */
function areSame(some: Loaders, others: Loaders): boolean {
  const isSame = (a: unknown, b: unknown): boolean => {
    if (a === b || !isPlainObject(a) || !isPlainObject(b)) return a === b;
    const names = Reflect.ownKeys(a);
    const isEqual = (name: PropertyKey): boolean => Object.is(Reflect.get(a, name), Reflect.get(b, name));
    return names.length === Reflect.ownKeys(b).length && names.every(isEqual);
  };
  return some.length === others.length && some.every((loader, at) => isSame(loader, others[at]));
}
