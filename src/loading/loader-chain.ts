// Asks a list of loaders, in order, until one finds the key.
import { show } from '../core/arguments';
import { isPlainObject } from '../core/built-ins';
import { Element } from '../core/element';
import { IllegalArgumentException } from '../core/errors';
import { KeyMap } from '../core/key-map';
import { idOf } from '../core/keys';
import type { CacheLoader, LoadContext, Loaded, Loader } from '../core/plug-ins';
import { initOf } from '../core/plug-in-lifecycle';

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

export async function askInTurn<K, V>(
  loaders: readonly Loader<K, V>[],
  key: K,
  context: LoadContext,
): Promise<Loaded<K, V>> {
  for (const loader of loaders) {
    if (initOf(loader) !== undefined) await initOf(loader);
    const loaded = await (typeof loader === 'function' ? loader(key, context) : loader.load(key, context));
    if (isFound(loaded)) return loaded;
    if (loader !== loaders.at(-1)) context.signal.throwIfAborted();
  }
  return null;
}

interface Request<K, V> {
  readonly key: K;
  readonly context: LoadContext;
  readonly resolve: (loaded: Loaded<K, V> | Promise<Loaded<K, V>>) => void;
}

/** Gathers the keys of loads that begin together, so that a loader with `loadAll` is asked once for all. */
export class Batch {
  readonly #requests: Request<unknown, unknown>[] = [];
  #willSend = true;

  private constructor(private readonly loaders: readonly Loader<unknown, unknown>[]) {}

  /** The keys that `begin` adds go at once. Those that first had to wait for a lease go together, a turn later. */
  static gather<T>(loaders: readonly Loader<unknown, unknown>[], begin: (batch: Batch) => T): T {
    const batch = new Batch(loaders);
    const result = begin(batch);
    batch.#send();
    return result;
  }

  add(key: unknown, context: LoadContext): Promise<unknown> {
    if (!this.#willSend) setImmediate(() => this.#send());
    this.#willSend = true;
    return new Promise((resolve) => this.#requests.push({ key, context, resolve }));
  }

  #send(): void {
    this.#willSend = false;
    askTogether(this.loaders, this.#requests.splice(0));
  }
}

function askTogether<K, V>([loader, ...rest]: readonly Loader<K, V>[], requests: Request<K, V>[]): void {
  if (requests.length === 0) return;
  const all = (loader as CacheLoader<K, V> | undefined)?.loadAll && askForAll(loader as CacheLoader<K, V>, requests);
  const missing: Request<K, V>[] = [];
  const passOn = (): void => askTogether(rest, missing.splice(0));
  const answers = requests.map(async (request) => {
    const { key, context, resolve } = request;
    const answer = all?.then((lookUp) => lookUp(key)) ?? askInTurn(loader === undefined ? [] : [loader], key, context);
    const isSettled = await answer.then(isFound, () => true);
    if (isSettled || rest.length === 0 || context.signal.aborted) resolve(answer);
    // Those that have been answered do not wait for one that hangs.
    else if (missing.push(request) === 1) setImmediate(passOn);
  });
  void Promise.all(answers).then(passOn);
}

async function askForAll<K, V>(
  loader: CacheLoader<K, V>,
  requests: Request<K, V>[],
): Promise<(key: K) => Loaded<K, V>> {
  if (initOf(loader) !== undefined) await initOf(loader);
  // Loads that begin together time out one after another, so the last one's signal tells that none is wanted.
  const found: unknown = await loader.loadAll!(
    requests.map(({ key }) => key),
    requests.at(-1)!.context,
  );
  if (typeof (found as Partial<Map<K, V>> | null)?.get !== 'function') {
    const hint = isPlainObject(found) ? ' Use new Map(Object.entries(…)).' : '';
    throw new IllegalArgumentException(`loadAll must return a Map from key to value; got ${show(found)}.${hint}`);
  }
  const byId = new KeyMap([...(found as Map<K, V>)].map(([key, loaded]) => [idOf(key), loaded]));
  return (key) => byId.get(idOf(key));
}
