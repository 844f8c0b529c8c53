// What a call changes in its caches. Each function returns a promise only if a cache did.
import { hooksOf } from '../../cache/async-cache';
import { isPromiseLike } from '../../core/arguments';
import { keyOf } from '../../core/keys';
import { logOf } from '../any-cache';
import type { Call } from './call';
import type { ChangeWatch } from './change-watch';
import { isAmong } from './operation';
import type { Step } from './step';

type Done = Promise<void> | undefined;

/** The evictions that come before the method. */
export function evictEarly(call: Call): Done {
  if (call.evictions.length === 0) return undefined;
  return inOrder(call.evictions, (step) => step.operation.beforeInvocation && evict(call, step));
}

/** What follows a result: lookups store it if it came with a `watch`, and then come the puts, and the evictions. */
export function finish(call: Call, result: unknown, watch?: ChangeWatch): Done {
  if (watch === undefined && call.puts.length + call.evictions.length === 0) return undefined;
  return inOrder([...(watch === undefined ? [] : call.lookups), ...call.puts, ...call.evictions], (step) => {
    const { kind, beforeInvocation } = step.operation;
    if (kind === 'evict') return !beforeInvocation && evict(call, step, result);
    return kind === 'put' ? put(call, step, result) : fill(call, step, result, watch!);
  });
}

/** The evictions that `evictFor` and `noEvictFor` ask for after an error. */
export function evictForError(call: Call, error: unknown): Done {
  return inOrder(call.evictions, (step) => {
    const { evictFor = [], noEvictFor = [] } = step.operation;
    if (evictFor.length + noEvictFor.length === 0 || !isAmong(error, evictFor, noEvictFor)) return undefined;
    return logged(step, `An eviction after the error of ${call.method.title}`, () => evict(call, step));
  });
}

/** Keeps the method's error, where an `exceptionCacheName` asks for it. */
export function storeError(call: Call, error: unknown, watch: ChangeWatch): Done {
  return inOrder([...call.lookups, ...call.puts], (step) => {
    const { exceptionCache, operation } = step;
    if (exceptionCache === undefined || error === undefined) return undefined;
    if (!isAmong(error, operation.cachedExceptions, operation.nonCachedExceptions)) return undefined;
    const store = (): unknown => !watch.isOvertaken(step) && exceptionCache.put(keyOf(call.idFor(step)), error);
    return logged(step, `Caching the error of ${call.method.title}`, store);
  });
}

function fill(call: Call, step: Step, result: unknown, watch: ChangeWatch): unknown {
  const { loading, values } = hooksOf(step.cache);
  const isKeptOut = result === undefined || call.isVetoed(step.operation, result) || watch.isOvertaken(step);
  if (isKeptOut || call.isSingleUse(result, step)) return loading.dropStale(keyOf(step.id!));
  const value = values.isolate(result);
  return loading.asLoad(() => step.cache.put(keyOf(step.id!), value));
}

function put(call: Call, step: Step, result: unknown): unknown {
  const { operation, cache } = step;
  if (call.isVetoed(operation, result)) return undefined;
  if (operation.keyFromResult !== undefined && (result === undefined || result === null)) return undefined;
  const [key, value] = [keyOf(call.idFor(step, result)), call.valueFor(operation, result)];
  // If the value cannot be stored, what the cache has is out of date all the same.
  if (value === undefined || cache.isDisabled() || call.isSingleUse(value, step)) return cache.remove(key);
  return cache.put(key, hooksOf(cache).values.isolate(value));
}

function evict(call: Call, step: Step, result?: unknown): unknown {
  return step.operation.allEntries ? step.cache.removeAll() : step.cache.remove(keyOf(call.idFor(step, result)));
}

/** The caller is to get the method's own error, so one more can only be logged. */
function logged({ cache }: Step, what: string, action: () => unknown): unknown {
  return cache.getStatus() === 'STATUS_ALIVE' && logOf(cache).attempt(what, action);
}

/** A step that fails does not stop the others, since an eviction left out would leave a wrong value. Throws the first error. */
function inOrder(steps: readonly Step[], action: (step: Step) => unknown, from = 0, errors: unknown[] = []): Done {
  for (let index = from; index < steps.length; index++) {
    try {
      const done = action(steps[index]);
      if (!isPromiseLike(done)) continue;
      return Promise.resolve(done)
        .catch((error) => errors.push(error))
        .then(() => inOrder(steps, action, index + 1, errors));
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
  return undefined;
}
