// How a call is answered from its caches.
import { hooksOf, isInRedis } from '../../cache/async-cache';
import { Cache } from '../../cache/cache';
import type { Ehcache } from '../../cache/ehcache';
import { LoaderResult } from '../../loading/loader-result';
import { BlockingCache } from '../../constructs/blocking-cache';
import { Element } from '../../core/element';
import { keyOf } from '../../core/keys';
import type { LoadContext, LoaderFunction } from '../../core/plug-ins';
import type { Call } from './call';
import { ChangeWatch } from './change-watch';
import { invokeTracked } from './reentry';
import type { Step } from './step';
import { storeError } from './writing';

/** A run that began before the method was known to return a promise. */
export interface StartedRun {
  readonly result: Promise<unknown>;
  readonly watch: ChangeWatch;
  /** Whether the caches were asked, and have counted their miss. */
  readonly hasMissed: boolean;
}

/** The first value that a synchronous cache has, or undefined. Throws an error that was cached, unless a stale copy answers. */
export function readNow(call: Call): unknown {
  const { lookups } = call;
  for (const { cache, id } of lookups) {
    const value = (cache as Ehcache).getValue(keyOf(id!));
    if (value !== undefined) return value;
  }
  const duringBackoff = staleNow(call);
  if (duringBackoff !== undefined) return duringBackoff;
  for (const { exceptionCache, id } of lookups) {
    const error = (exceptionCache as Ehcache | undefined)?.getValue(keyOf(id!));
    if (error === undefined) continue;
    const copy = staleNow(call, { error });
    if (copy === undefined) throw error as Error;
    return copy;
  }
  return undefined;
}

/** For a synchronous method: the first stale copy that answers for its error or, with none, during the back-off after one. */
export function staleNow({ lookups }: Call, failure?: { readonly error: unknown }): unknown {
  for (const { cache, id } of lookups) {
    const copies = hooksOf(cache).loading.staleCopies();
    const value = failure ? copies?.afterError(keyOf(id!), failure.error) : copies?.duringBackoff(keyOf(id!));
    if (value !== undefined) return value;
  }
  return undefined;
}

/** The first value that a cache has, or else the method's. The load of each cache asks the next, and the last one runs it. */
export function load(call: Call, started: StartedRun | undefined): Promise<unknown> {
  // A later cache may answer instead, with its entry or its stale copy. Neither is stored in an earlier one.
  let result: unknown;
  const run = async (context: LoadContext | undefined): Promise<unknown> => {
    for (const step of started === undefined ? call.lookups : []) if (step.exceptionCache) await throwCachedError(step);
    const batched = started === undefined && context !== undefined ? loadInBatch(call, context) : undefined;
    return (result = (batched && (await batched)) ?? (await resultOf(call, started)));
  };
  const from = (index: number, outer?: LoadContext): Promise<unknown> => {
    const step = call.lookups.at(index);
    if (step === undefined) return run(outer);
    return getOrLoad(step, started?.hasMissed === true, async (_, context) => {
      const value = await from(index + 1, context);
      if (value === undefined) return undefined;
      if (!isResult(value, result, call, index)) return new LoaderResult(value, 'callers');
      if (call.isSingleUse(value, step) || call.haveArgumentsChanged(step))
        return new LoaderResult(value, 'first caller');
      const isKeptOut = call.isVetoed(step.operation, value) || started?.watch.isOvertaken(step);
      return new LoaderResult(value, isKeptOut ? 'callers' : 'cache');
    });
  };
  return from(0);
}

/**
 * Whether what came from the lookups after `index` is the method's result, or a copy of it. The method may end while a stale
 * copy is on its way from Redis, so it is not enough that there is a result.
 */
function isResult(value: unknown, result: unknown, { lookups }: Call, index: number): boolean {
  if (result === undefined || Object.is(value, result)) return result !== undefined;
  const keeping = lookups
    .slice(index + 1)
    .find(({ cache }) => cache.getCacheConfiguration().getStaleIfErrorSeconds() > 0);
  return keeping === undefined || hooksOf(keeping.cache).values.equals(value, result);
}

function loadInBatch({ lookups, method }: Call, context: LoadContext): Promise<unknown> | undefined {
  const step = lookups.find(({ operation }) => operation.batch);
  const batch = step?.operation.batch;
  if (!batch) return undefined;
  const loading = hooksOf(step.cache).loading.loadInBatch(keyOf(step.id!), context, batch, method.body);
  return loading.then((loaded) => (loaded instanceof Element ? (loaded.value as unknown) : loaded));
}

/** What the method resolves to. */
export async function resultOf(call: Call, started: StartedRun | undefined): Promise<unknown> {
  const keepsErrors = call.method.operations.some(({ exceptionCacheName }) => exceptionCacheName !== undefined);
  const watch = started?.watch ?? (keepsErrors ? new ChangeWatch(call) : undefined);
  try {
    return await (started?.result ?? invokeTracked(call));
  } catch (error) {
    if (watch !== undefined) await storeError(call, error, watch);
    throw error;
  } finally {
    if (started === undefined) watch?.stop();
  }
}

function getOrLoad(
  { cache, id, operation }: Step,
  hasMissed: boolean,
  loader: LoaderFunction<unknown, unknown>,
): Promise<unknown> {
  const [key, { maxLockMillis, softTimeoutMillis, batch }] = [keyOf(id!), operation];
  const options =
    (maxLockMillis ?? softTimeoutMillis ?? batch) === undefined
      ? undefined
      : { maxLockMillis, softTimeoutMillis, batch };
  if (batch) hooksOf(cache).loading.batchingItself(loader);
  // An exception handler would turn the method's error into undefined. It takes none from a decorator's loads.
  const isHandled = (cache instanceof Cache || isInRedis(cache)) && cache.getCacheExceptionHandler() !== null;
  if (hasMissed || isHandled) return hooksOf(cache).loading.getOrLoad(key, loader, options, hasMissed);
  return cache.getOrLoad(key, loader, options);
}

async function throwCachedError({ exceptionCache: cache, id }: Step): Promise<void> {
  // A miss from the `get` of a BlockingCache would hold the key.
  const found = await (cache instanceof BlockingCache ? cache.getQuiet(keyOf(id!)) : cache!.get(keyOf(id!)));
  if (found !== null) throw found.value as Error;
}
