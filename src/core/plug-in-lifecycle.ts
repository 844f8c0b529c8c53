// One loader, writer or extension may serve several caches. It is started for the first, and disposed of after the last.
import type { Log } from './logger';
import type { CacheExtension } from './plug-ins';

interface Life {
  users: number;
  /** Until an asynchronous `init` has settled. It never rejects. */
  starting?: PromiseLike<unknown>;
}

const lives = new WeakMap<object, Life>();

export function beginUsing(plugIn: object, log: Log): void {
  const life = lives.get(plugIn) ?? { users: 0 };
  life.users++;
  if (lives.has(plugIn)) return;
  lives.set(plugIn, life);
  const started = log.attempt("A plug-in's init", () => (plugIn as CacheExtension).init?.());
  life.starting = started?.then(() => (life.starting = undefined));
}

/** What a call of the plug-in has to wait for, if anything. */
export function startOf(plugIn: object): PromiseLike<unknown> | undefined {
  return lives.get(plugIn)?.starting;
}

/** Without a `log`, the plug-in is not disposed of. Returns a promise, which never rejects, only if it has to wait. */
export function stopUsing(plugIn: object, log?: Log): PromiseLike<unknown> | undefined {
  const life = lives.get(plugIn);
  if (life === undefined || --life.users > 0) return undefined;
  lives.delete(plugIn);
  const dispose = (): PromiseLike<unknown> | undefined =>
    log?.attempt("A plug-in's dispose", () => (plugIn as CacheExtension).dispose?.());
  return life.starting?.then(dispose) ?? dispose();
}
