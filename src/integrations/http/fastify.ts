import type { IncomingMessage, ServerResponse } from 'node:http';
import { isCache } from '../../cache/async-cache';
import type { UntypedCache } from '../any-cache';
import { serve } from './node/exchange';
import type { PageCacheOptions } from './pages/options';
import { Pages } from './pages/pages';

/** What is used of Fastify's request, reply and instance. They are spelt out so that these types need no `fastify`. */
interface Request {
  readonly raw: IncomingMessage;
  readonly routeOptions: { readonly config?: object };
}

interface Reply {
  readonly raw: ServerResponse;
  getHeaders(): Record<string, number | string | string[] | undefined>;
}

interface Route {
  preHandler?: unknown;
  config?: object;
}

interface Instance {
  addHook(name: 'onRoute', hook: (route: Route) => void): unknown;
  addHook(name: 'preHandler', hook: (request: Request, reply: Reply, done: (error?: unknown) => void) => void): unknown;
}

/** The options of `fastifyPageCache`, whose functions are given Fastify's request and reply. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Fastify's own types, with whatever other plug-ins have added
export type FastifyPageCacheOptions = PageCacheOptions<any, any>;

/** Makes a Fastify plug-in that caches pages as `pageCache` does: `await app.register(fastifyPageCache(cache))`. */
export function fastifyPageCache(
  cache: UntypedCache,
  options?: FastifyPageCacheOptions,
): (fastify: object) => Promise<void>;
/** The function is also a plug-in itself: `await app.register(fastifyPageCache, { cache, ...options })`. */
export function fastifyPageCache(
  fastify: object,
  options: FastifyPageCacheOptions & { cache: UntypedCache },
): Promise<void>;
export function fastifyPageCache(
  first: object,
  given: FastifyPageCacheOptions & { cache?: UntypedCache } = {},
): unknown {
  const { cache, ...options } = given;
  if (!isCache(first) && typeof (first as Partial<Instance> | null)?.addHook === 'function')
    return (async () => install(first as Instance, new Pages<Request, Reply>('fastifyPageCache', cache!, options)))();
  const pages = new Pages<Request, Reply>('fastifyPageCache', first as UntypedCache, given);
  return asPlugIn(async (fastify: Instance) => install(fastify, pages));
}

asPlugIn(fastifyPageCache);

/** Its hooks then belong to the context that registers it, and not to one of its own. */
function asPlugIn<F extends object>(plugIn: F): F {
  return Object.assign(plugIn, {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'ehcache-ts',
  });
}

/** The cache comes after every hook that could refuse a request: last of a route's own, where it sees the route being added. */
function install(fastify: Instance, pages: Pages<Request, Reply>): void {
  const hasOwnHook = Symbol('page cache');
  const hook = (request: Request, reply: Reply, next: (error?: unknown) => void): void => {
    // Fastify keeps the headers of earlier hooks to itself until it sends, which it does not for a hit.
    for (const [name, field] of Object.entries(reply.getHeaders()))
      if (field !== undefined) reply.raw.setHeader(name, field);
    serve(pages, { request, response: reply, raw: { request: request.raw, response: reply.raw }, next });
  };
  fastify.addHook('onRoute', (route) => {
    keepLast(route, hook);
    route.config = { ...route.config, [hasOwnHook]: true };
  });
  fastify.addHook('preHandler', (request, reply, next) =>
    hasOwnHook in (request.routeOptions.config ?? {}) ? next() : hook(request, reply, next),
  );
}

/** Plug-ins that see the route later may add hooks of their own, by either changing the list or replacing it. */
function keepLast(route: Route, hook: unknown): void {
  let hooks: unknown[] = [];
  const set = (given: unknown): unknown => (hooks = [given ?? []].flat());
  const get = (): unknown[] => {
    hooks.splice(0, hooks.length, ...hooks.filter((each) => each !== hook), hook);
    return hooks;
  };
  set(route.preHandler);
  Object.defineProperty(route, 'preHandler', { get, set, enumerable: true, configurable: true });
}
