// One application under each framework. It is `render({ method, url, headers })`, which gives `{ status, headers, body }` or text.
// A body may be an async iterable.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { getRequestListener } from '@hono/node-server';
import { cacheFetchHandler, fastifyPageCache, pageCache } from 'ehcache-ts/http';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { afterTest } from '../../support/index.mjs';

const isStream = (body) => body?.[Symbol.asyncIterator] !== undefined;
const breakOff = () => {};

const underExpress = (express) => (cache, options, render) =>
  express()
    .set('env', 'test')
    .set('etag', false)
    .use(pageCache(cache, options))
    .use((req, res, next) =>
      render(req)
        .then(({ status, headers, body }) => {
          res.status(status).set(headers);
          return isStream(body) ? pipeline(body, res).catch(breakOff) : res.send(body);
        })
        .catch(next),
    );

export const FRAMEWORKS = {
  'node:http'(cache, options, render) {
    const cached = pageCache(cache, options);
    return (req, res) =>
      cached(req, res, async (error) => {
        if (error) return res.writeHead(500).end();
        const { status, headers, body } = await render(req);
        res.writeHead(status, headers);
        return isStream(body) ? pipeline(body, res).catch(breakOff) : res.end(body);
      });
  },
  'Express 4': underExpress(express4),
  'Express 5': underExpress(express5),
  async Fastify(cache, options, render) {
    const app = Fastify();
    await app.register(fastifyPageCache, { cache, ...options });
    app.all('/*', async (req, reply) => {
      const { status, headers, body } = await render(req);
      return reply
        .code(status)
        .headers(headers)
        .send(isStream(body) ? Readable.from(body) : body);
    });
    await app.ready();
    return app.routing;
  },
  Hono(cache, options, render) {
    const app = new Hono().onError((_, context) => context.text('failed', 500));
    app.all('*', async ({ req }) => {
      const { pathname, search } = new URL(req.url);
      const { status, headers, body } = await render({
        method: req.method,
        url: pathname + search,
        headers: req.header(),
      });
      return new Response(isStream(body) ? Readable.toWeb(Readable.from(body, { objectMode: false })) : body, {
        status,
        headers,
      });
    });
    // Its stand-ins for `Request` and `Response` would outlast the test.
    return getRequestListener(cacheFetchHandler(cache, app.fetch, options), {
      overrideGlobalObjects: false,
      errorHandler: () => new Response('failed', { status: 500 }),
    });
  },
};

/** Gives a function that makes a request. Its promise has `head`, which resolves sooner, and `hangUp`. */
export async function listen(listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close().closeAllConnections());
  const get = (path = '/', headers = {}, method = 'GET') => {
    const { port } = server.address();
    const sent = request({
      host: '127.0.0.1',
      port,
      path,
      method,
      headers: { host: 'shop.test', ...headers },
      agent: false,
    }).end();
    const head = once(sent, 'response').then(([response]) => response);
    const whole = head.then(async (response) => {
      const bytes = Buffer.concat(await response.toArray());
      const { statusCode: status, headers } = response;
      return {
        status,
        headers,
        bytes,
        text: bytes.toString(),
        outcome: headers['cache-status']?.replace('ehcache; ', ''),
      };
    });
    for (const each of [head, whole]) each.catch(() => {});
    return Object.assign(whole, { head, hangUp: () => sent.on('error', () => {}).destroy() });
  };
  return Object.assign(get, { server });
}

/** By default the pages are `page 1`, `page 2` and so on. `site.page` can be replaced. */
export async function openSite(framework, cache, options) {
  const site = { renders: 0, arrivals: 0, page: (_, count) => `page ${count}` };
  const render = async (req) => {
    const made = await site.page(req, ++site.renders);
    const { status = 200, headers, body } = typeof made === 'string' ? { body: made } : made;
    return { status, headers: { 'content-type': 'text/plain; charset=utf-8', ...headers }, body };
  };
  site.get = await listen(await FRAMEWORKS[framework](cache, options, render));
  site.get.server.on('request', () => site.arrivals++);
  site.text = async (...args) => (await site.get(...args)).text;
  return site;
}
