// Tells a call that it is made from within the load of the very entry that it asks for. Joining that load would deadlock.
import { shared } from '../../core/copies';
import { CallFrames, settledOnce } from '../call-frames';
import { loadSourceOf } from './caches';
import type { Step } from './step';

const frames = shared('cached method frames', () => new CallFrames<readonly Step[]>());

/** Whether two steps would share a load. */
export function isSameEntry(a: Step, b: Step): boolean {
  return a.id === b.id && loadSourceOf(a.cache) === loadSourceOf(b.cache);
}

/** Whether a method that led to this call is still producing the step's entry. */
export function isLoadedByCaller(step: Step): boolean {
  return frames.some((steps) => steps.some((other) => isSameEntry(step, other)));
}

/** Runs the method so that the calls it leads to can be told. */
export function invokeTracked(call: { readonly lookups: readonly Step[]; invoke(): unknown }): unknown {
  return call.lookups.length === 0 ? settledOnce(call.invoke()) : frames.run(call.lookups, () => call.invoke());
}
