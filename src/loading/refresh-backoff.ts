// Reloads old entries in the background, while readers are served what is there.
import type { Element } from '../core/element';
import { idOf, type KeyId } from '../core/keys';
import { limitMillis } from '../core/lifespan';
import type { Operations } from '../engine/engine';
import { operationsOf } from '../cache/operations-registry';
import { loadEach, type LoadRequest, loadThrough } from './load-coordinator';

const FIRST_PAUSE_MILLIS = 1000;
const LONGEST_PAUSE_MILLIS = 60_000;

/** Whether the entry is that old, is not being loaded, and has no recent failure to wait out. */
export function isDue(source: object, key: unknown, element: Element, seconds: number): boolean {
  const { store, flights, backOffs } = operationsOf(source);
  if (seconds !== 0 && store.lifetimes.tick() < element.getCreationTime() + limitMillis(seconds)) return false;
  const id = idOf(key);
  return flights.find(id, source) === undefined && backOffs.findCurrent(id, source) === undefined;
}

/** For a hit: begins a reload if the request has a `refreshAfterSeconds`, and the entry is due. */
export function refreshIfDue<K, V>(request: LoadRequest<K, V>, key: K, element: Element<K, V>): void {
  const seconds = request.options.refreshAfterSeconds;
  if (seconds === undefined || !isDue(request.source, key, element, seconds)) return;
  const reload = inBackground({ ...request, removesOn: ['not found'] });
  void follow(reload, key, loadThrough(reload, key));
}

/** Reloads some different keys together. It never rejects. */
export async function refreshEach<K, V>(request: LoadRequest<K, V>, keys: readonly K[]): Promise<void> {
  const reload = inBackground(request);
  await Promise.all(loadEach(reload, keys).map((result, index) => follow(reload, keys[index], result)));
}

/** The reader's signal is for its own wait, which is over. */
function inBackground<K, V>(request: LoadRequest<K, V>): LoadRequest<K, V> {
  const options = { ...request.options, signal: undefined, cacheErrorSeconds: 0 };
  return { ...request, options, isReload: true, isBackground: true };
}

/** Backs off from a refresh that came to nothing, and reports one that failed. */
export function follow<K, V>({ source }: LoadRequest<K, V>, key: K, result: Promise<Element | null>): Promise<void> {
  const [operations, id] = [operationsOf(source), idOf(key)];
  return result.then(
    (found) => {
      if (found === null) backOff(operations, id, source);
    },
    (error) => {
      backOff(operations, id, source);
      operations.reportLoadFailure('A background refresh', key, error);
    },
  );
}

function backOff(operations: Operations, id: KeyId, via: object): void {
  if (operations.isStopping) return;
  const count = (operations.backOffs.find(id, via)?.count ?? 0) + 1;
  const pause = Math.min(FIRST_PAUSE_MILLIS * 2 ** (count - 1), LONGEST_PAUSE_MILLIS);
  const until = operations.store.lifetimes.tick() + pause;
  operations.backOffs.remember(id, { via, until, forgetAt: until + LONGEST_PAUSE_MILLIS, count });
}
