// One loader, writer or extension may serve several caches. It is started for the first, and disposed of after the last.
import { shared } from './copies';
import type { Log } from './logger';
import type { CacheExtension } from './plug-ins';

interface Usage {
  users: number;
  /** Until an asynchronous `init` has settled. It never rejects. */
  starting?: PromiseLike<unknown>;
}

const usages = shared('plug-in usages', () => new WeakMap<object, Usage>());

/** Those that were disposed of by a cache that is still draining, and so can still be asked to load. */
const disposed = shared('disposed plug-ins', () => new WeakSet<object>());

export function beginUsing(plugIn: object, log: Log): void {
  disposed.delete(plugIn);
  const usage = usages.get(plugIn) ?? { users: 0 };
  usage.users++;
  if (usages.has(plugIn)) return;
  usages.set(plugIn, usage);
  const started = log.attempt("A plug-in's init", () => (plugIn as CacheExtension).init?.());
  usage.starting = started?.then(() => (usage.starting = undefined));
}

/** What a call of the plug-in has to wait for, if anything. */
export function initOf(plugIn: object): PromiseLike<unknown> | undefined {
  return usages.get(plugIn)?.starting;
}

/** Without a `log`, the plug-in is not disposed of. Returns a promise, which never rejects, only if it has to wait. */
export function stopUsing(plugIn: object, log?: Log): PromiseLike<unknown> | undefined {
  const usage = usages.get(plugIn);
  if (usage === undefined || --usage.users > 0) return undefined;
  usages.delete(plugIn);
  if (log !== undefined && typeof (plugIn as CacheExtension).dispose === 'function') disposed.add(plugIn);
  const dispose = (): PromiseLike<unknown> | undefined =>
    log?.attempt("A plug-in's dispose", () => (plugIn as CacheExtension).dispose?.());
  return usage.starting?.then(dispose) ?? dispose();
}

export function isDisposed(plugIn: object): boolean {
  return disposed.has(plugIn);
}

/** Its cache has closed. Whoever passes it to another one from now on knows best whether it still works. */
export function forgetDisposal(plugIn: object): void {
  disposed.delete(plugIn);
}
