// Tells a call that it is made from within the load of the very entry that it asks for. Joining that load would deadlock.
import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromiseLike } from '../../core/arguments';
import type { Call, Step } from './call';
import { sourceOf } from './caches';

interface Frame {
  /** Emptied when the method has settled: a timer that it started keeps the frame. */
  steps: readonly Step[];
  readonly caller: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame>();
let running = 0;

/** Whether two steps would share a load. */
export function isSameEntry(a: Step, b: Step): boolean {
  return a.id === b.id && sourceOf(a.cache) === sourceOf(b.cache);
}

/** Whether a method that led to this call is still producing the step's entry. */
export function isLoadedByCaller(step: Step): boolean {
  if (running === 0) return false;
  for (let frame = frames.getStore(); frame !== undefined; frame = frame.caller)
    if (frame.steps.some((other) => isSameEntry(step, other))) return true;
  return false;
}

/** Runs the method so that the calls it leads to can be told. A thenable becomes a promise, and so runs only once. */
export function invokeTracked(call: Call): unknown {
  if (call.lookups.length === 0) return settledOnce(call.invoke());
  let caller = frames.getStore();
  while (caller?.steps.length === 0) caller = caller.caller;
  const frame = { steps: call.lookups, caller };
  const end = (): void => {
    frame.steps = [];
    // Before Node 24, every promise in the process is slower while a storage is enabled.
    if (--running === 0) frames.disable();
  };
  let result: unknown;
  running++;
  try {
    return (result = frames.run(frame, () => settledOnce(call.invoke())));
  } finally {
    if (isPromiseLike(result)) result.then(end, end);
    else end();
  }
}

function settledOnce(result: unknown): unknown {
  return isPromiseLike(result) ? Promise.resolve(result) : result;
}
