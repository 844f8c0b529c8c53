// Applications keep the tenant, the database transaction and the trace in `AsyncLocalStorage`. Timers, sockets and promises
// take on the context that they are made in, and keep it alive. So work that is queued must carry its caller's context, and
// work that belongs to no caller must be started outside all of them.
import { AsyncResource } from 'node:async_hooks';
import { shared } from './copies';

/** The context of one moment, in which work can be run later. */
export type AsyncContext = Pick<AsyncResource, 'runInAsyncScope'>;

export function currentContext(): AsyncContext {
  return new AsyncResource('ehcache-ts');
}

/** That of the first copy of the library, since a later one may be loaded for a request. */
const LIBRARY = shared('context', currentContext);

/** Runs `work` in the context in which the library was loaded. */
export function withoutCaller<T>(work: () => T): T {
  // In a copy, which a user's `enterWith` may change without harm.
  return LIBRARY.runInAsyncScope(currentContext).runInAsyncScope(work);
}

/** Runs `work` in the context that all those whom it is for share. If they share none, it runs in none of theirs. */
export function inSharedContext<T>(contexts: readonly AsyncContext[], work: () => T): T {
  const [first] = contexts;
  return contexts.every((context) => context === first) ? first.runInAsyncScope(work) : withoutCaller(work);
}
