// Asks a list of loaders, in order, until one finds the key.
import { show } from '../core/arguments';
import { type AsyncContext, currentContext, inSharedContext } from '../core/async-context';
import { isPlainObject } from '../core/built-ins';
import { Element } from '../core/element';
import { IllegalArgumentException, IllegalStateException } from '../core/errors';
import { KeyMap } from '../core/key-map';
import { idOf } from '../core/keys';
import type { CacheLoader, LoadContext, Loaded, Loader } from '../core/plug-ins';
import { initOf, isDisposed } from '../core/plug-in-lifecycle';

export function isLoader(candidate: unknown): boolean {
  return typeof candidate === 'function' || typeof (candidate as { load?: unknown } | null)?.load === 'function';
}

export function checkLoader(loader: unknown): void {
  if (isLoader(loader)) return;
  throw new IllegalArgumentException(`A loader must be a function or have a load method; got ${show(loader)}.`);
}

export function isFound(loaded: unknown): boolean {
  const value: unknown = loaded instanceof Element ? loaded.value : loaded;
  return value !== null && value !== undefined;
}

/** Returns a promise only if the loader has yet to start. Throws or rejects if it must not be called any more. */
export function untilCallable(loader: object, context: LoadContext): PromiseLike<void> | undefined {
  if (isDisposed(loader))
    throw new IllegalStateException('The cache is shutting down, and its loader was disposed of.');
  return initOf(loader)?.then(() => (context.signal.throwIfAborted(), untilCallable(loader, context)));
}

export async function loadInOrder<K, V>(
  loaders: readonly Loader<K, V>[],
  key: K,
  context: LoadContext,
): Promise<Loaded<K, V>> {
  for (const loader of loaders) {
    const starting = untilCallable(loader, context);
    if (starting !== undefined) await starting;
    const loaded = await (typeof loader === 'function' ? loader(key, context) : loader.load(key, context));
    if (isFound(loaded)) return loaded;
    if (loader !== loaders.at(-1)) context.signal.throwIfAborted();
  }
  return null;
}

interface Request<K, V> {
  readonly key: K;
  readonly context: LoadContext;
  /** That of the caller whom the key is loaded for. */
  readonly asyncContext: AsyncContext;
  readonly resolve: (loaded: Loaded<K, V> | Promise<Loaded<K, V>>) => void;
}

/** Gathers the keys of loads that begin together, so that a loader with `loadAll` is asked once for all. */
export class Batch {
  readonly #requests: Request<unknown, unknown>[] = [];
  readonly #asyncContext = currentContext();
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
  add(key: unknown, context: LoadContext, asyncContext = this.#asyncContext): Promise<unknown> {
    if (!this.#willSend) setImmediate(() => this.#send(stillWanted));
    this.#willSend = true;
    return new Promise((resolve) => this.#requests.push({ key, context, asyncContext, resolve }));
  }

  #send(select = (all: Request<unknown, unknown>[]) => all): void {
    this.#willSend = false;
    loadTogether(this.loaders, select(this.#requests.splice(0)));
  }
}

/** A load that has timed out, or that a shutdown has ended, asks nobody any more. */
function stillWanted<K, V>(requests: Request<K, V>[]): Request<K, V>[] {
  return requests.filter(({ context }) => !context.signal.aborted);
}

function loadTogether<K, V>([loader, ...rest]: readonly Loader<K, V>[], requests: Request<K, V>[]): void {
  if (requests.length === 0) return;
  const contexts = requests.map(({ asyncContext }) => asyncContext);
  const bulk = loader as CacheLoader<K, V> | undefined;
  const all = bulk?.loadAll && inSharedContext(contexts, () => callLoadAll(bulk, requests));
  const missing: Request<K, V>[] = [];
  const passOn = (): void => loadTogether(rest, stillWanted(missing.splice(0)));
  const answers = requests.map(async (request) => {
    const { key, context, asyncContext, resolve } = request;
    const askAlone = (): Promise<Loaded<K, V>> => loadInOrder(loader === undefined ? [] : [loader], key, context);
    const answer = all?.then((lookUp) => lookUp(key)) ?? asyncContext.runInAsyncScope(askAlone);
    const isSettled = await answer.then(isFound, () => true);
    if (isSettled || rest.length === 0 || context.signal.aborted) resolve(answer);
    // Those that have been answered do not wait for one that hangs.
    else if (missing.push(request) === 1) setImmediate(passOn);
  });
  void Promise.all(answers).then(passOn);
}

async function callLoadAll<K, V>(
  loader: CacheLoader<K, V>,
  requests: Request<K, V>[],
): Promise<(key: K) => Loaded<K, V>> {
  // Loads that begin together time out one after another, so the last one's signal tells that none is wanted.
  const { context } = requests.at(-1)!;
  const starting = untilCallable(loader, context);
  if (starting !== undefined) await starting;
  const found: unknown = await loader.loadAll!(
    requests.map(({ key }) => key),
    context,
  );
  if (typeof (found as Partial<Map<K, V>> | null)?.get !== 'function') {
    const hint = isPlainObject(found) ? ' Use new Map(Object.entries(…)).' : '';
    throw new IllegalArgumentException(`loadAll must return a Map from key to value; got ${show(found)}.${hint}`);
  }
  const byId = new KeyMap([...(found as Map<K, V>)].map(([key, loaded]) => [idOf(key), loaded]));
  return (key) => byId.get(idOf(key));
}
