import { show } from '../core/arguments';
import { type AsyncContext, currentContext, inSharedContext } from '../core/async-context';
import { isPlainObject } from '../core/built-ins';
import { inNextTurn } from '../core/clock';
import { IllegalArgumentException } from '../core/errors';
import { KeyMap } from '../core/key-map';
import { idOf } from '../core/keys';
import type { CacheLoader, LoadContext, LoadResult, Loader } from '../core/plug-ins';
import { isFound, loadInOrder, untilCallable } from './loader-chain';

export interface Request<K = unknown, V = unknown> {
  readonly key: K;
  readonly context: LoadContext;
  /** That of the caller whom the key is loaded for. */
  readonly asyncContext: AsyncContext;
  readonly resolve: (loaded: LoadResult<K, V> | Promise<LoadResult<K, V>>) => void;
}

/** Gathers the keys of loads that begin together, so that a loader with `loadAll` is asked once for all. */
export class Batch {
  readonly #requests: Request<unknown, unknown>[] = [];
  readonly asyncContext = currentContext();
  #willSend = true;

  private constructor(private readonly loaders: readonly Loader<unknown, unknown>[]) {}

  /** The keys that `begin` adds go at once. Those that first had to wait for a lease go together, a turn later. */
  static gather<T>(loaders: readonly Loader<unknown, unknown>[], begin: (batch: Batch) => T): T {
    const batch = new Batch(loaders);
    const result = begin(batch);
    batch.#send();
    return result;
  }

  /** `asyncContext` is for a key that is another caller's than the batch. */
  add(key: unknown, context: LoadContext, asyncContext = this.asyncContext): Promise<unknown> {
    if (!this.#willSend) inNextTurn(() => this.#send(stillWanted));
    this.#willSend = true;
    return new Promise((resolve) => this.#requests.push({ key, context, asyncContext, resolve }));
  }

  #send(select = (all: Request<unknown, unknown>[]) => all): void {
    this.#willSend = false;
    loadTogether(this.loaders, select(this.#requests.splice(0)));
  }
}

/** A load that has timed out, or that a shutdown has ended, asks nobody any more. */
export function stillWanted<K, V>(requests: Request<K, V>[]): Request<K, V>[] {
  return requests.filter(({ context }) => !context.signal.aborted);
}

export function loadTogether<K, V>([loader, ...rest]: readonly Loader<K, V>[], requests: Request<K, V>[]): void {
  if (requests.length === 0) return;
  const contexts = requests.map(({ asyncContext }) => asyncContext);
  const bulk = loader as CacheLoader<K, V> | undefined;
  const all = bulk?.loadAll && inSharedContext(contexts, () => callLoadAll(bulk, requests));
  const missing: Request<K, V>[] = [];
  const passOn = (): void => loadTogether(rest, stillWanted(missing.splice(0)));
  const answers = requests.map(async (request) => {
    const { key, context, asyncContext, resolve } = request;
    const askAlone = (): Promise<LoadResult<K, V>> => loadInOrder(loader === undefined ? [] : [loader], key, context);
    const answer = all?.then((lookUp) => lookUp(key)) ?? asyncContext.runInAsyncScope(askAlone);
    const isSettled = await answer.then(isFound, () => true);
    if (isSettled || rest.length === 0 || context.signal.aborted) resolve(answer);
    // Those that have been answered do not wait for one that hangs.
    else if (missing.push(request) === 1) inNextTurn(passOn);
  });
  void Promise.all(answers).then(passOn);
}

async function callLoadAll<K, V>(
  loader: CacheLoader<K, V>,
  requests: Request<K, V>[],
): Promise<(key: K) => LoadResult<K, V>> {
  const context = sharedContextOf(requests);
  const starting = untilCallable(loader, context);
  if (starting !== undefined) await starting;
  // A key is there twice if it was removed, and then asked for again.
  const keys = new KeyMap(requests.map(({ key }) => [idOf(key), key]));
  const found: unknown = await loader.loadAll!([...keys.values()], context);
  if (typeof (found as Partial<Map<K, V>> | null)?.get !== 'function') {
    const hint = isPlainObject(found) ? ' Use new Map(Object.entries(…)).' : '';
    throw new IllegalArgumentException(`loadAll must return a Map from key to value; got ${show(found)}.${hint}`);
  }
  const byId = new KeyMap([...(found as Map<K, V>)].map(([key, loaded]) => [idOf(key), loaded]));
  return (key) => byId.get(idOf(key));
}

/** Its signal aborts when none of the keys is wanted any more. The requests have one argument. */
function sharedContextOf(requests: readonly { readonly context: LoadContext }[]): LoadContext {
  let signal: AbortSignal | undefined;
  return {
    argument: requests[0].context.argument,
    get signal(): AbortSignal {
      return (signal ??= whenAllAborted(requests.map(({ context }) => context.signal)));
    },
  };
}

function whenAllAborted(signals: readonly AbortSignal[]): AbortSignal {
  const [controller, open] = [new AbortController(), signals.filter(({ aborted }) => !aborted)];
  let left = open.length;
  for (const signal of open) signal.addEventListener('abort', () => --left === 0 && controller.abort(signal.reason));
  return left === 0 ? signals[0] : controller.signal;
}
