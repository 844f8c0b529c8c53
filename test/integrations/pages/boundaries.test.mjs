// What stands before, behind and around the page cache, and must not be overruled by it.
import { getRequestListener } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { expect } from 'chai';
import { cacheFetchHandler, fastifyPageCache, pageCache } from 'ehcache-ts/http';
import express from 'express';
import Fastify from 'fastify';
import { deferred, openCache } from '../../support/index.mjs';
import { listen } from './sites.mjs';

describe('the page cache and its surroundings', () => {
  it('comes after a hook that a later Fastify plug-in adds to a route', async () => {
    const app = Fastify();
    const refuse = (name) => async (request, reply) => request.headers[name] && reply.code(401).send('refused');
    await app.register(fastifyPageCache(openCache().cache));
    app.addHook('onRoute', (route) => void route.preHandler.push(refuse('x-a')));
    app.addHook('onRoute', (route) => void (route.preHandler = [...route.preHandler, refuse('x-b')]));
    app.get('/', async () => 'secret');
    await app.ready();
    const get = await listen(app.routing);
    await get();
    expect((await get()).outcome).to.equal('hit');
    for (const method of ['GET', 'HEAD'])
      for (const name of ['x-a', 'x-b']) expect((await get('/', { [name]: '1' }, method)).status).to.equal(401);
  });

  it('keeps hosts apart that differ in the Host field and not in the URL', async () => {
    const handler = cacheFetchHandler(openCache().cache, ({ headers }) => new Response(headers.get('host')));
    for (const host of ['a.test', 'b.test', 'a.test'])
      expect(await (await handler(new Request('http://localhost/', { headers: { host } }))).text()).to.equal(host);
  });

  it('does not share a page that a second page cache on the way has a key for', async () => {
    const { cache, logger } = openCache();
    const inner = pageCache(cache, { key: (req) => req.get('x-user') });
    const get = await listen(express().use(pageCache(cache), inner, (req, res) => res.send(req.get('x-user'))));
    for (const user of ['ada', 'grace']) expect((await get('/', { 'x-user': user })).text).to.equal(user);
    expect(logger.warnings.join()).to.match(/behind another page cache/);
  });

  it('does not wait for itself in a fetch handler that is wrapped twice', async () => {
    const { cache } = openCache();
    let renders = 0;
    const inner = cacheFetchHandler(cache, () => new Response(`page ${++renders}`), { maxLockMillis: 0 });
    const handler = cacheFetchHandler(cache, inner, { maxLockMillis: 0 });
    const ask = async () => (await handler(new Request('http://shop.test/'))).text();
    expect([await ask(), await ask()]).to.eql(['page 1', 'page 1']);
  });

  it('is purged by a write whose client has left', async () => {
    const [{ cache }, reached, ended] = [openCache(), deferred(), deferred()];
    const respond = (req, res) =>
      req.method === 'GET'
        ? res.send('page')
        : (res.on('close', () => ended.resolve(res.send('done'))), reached.resolve());
    const get = await listen(express().use(pageCache(cache), respond));
    await get();
    const write = get('/', {}, 'DELETE');
    await reached.promise;
    write.hangUp();
    await ended.promise;
    expect(cache.getSize()).to.equal(0);
  });

  it('leaves out of a hit the earlier fields that the application has removed', async () => {
    const earlier = (_, res, next) => (res.set('x-frame-options', 'DENY'), next());
    const respond = (_, res) => (res.removeHeader('x-frame-options'), res.send('widget'));
    const get = await listen(express().use(earlier, pageCache(openCache().cache), respond));
    await get();
    const { outcome, headers } = await get();
    expect([outcome, headers['x-frame-options']]).to.eql(['hit', undefined]);
  });

  it("does not store Hono's stand-in for a response that has been sent already", async () => {
    const handler = cacheFetchHandler(
      openCache().cache,
      (_, { outgoing }) => (outgoing.end('raw'), RESPONSE_ALREADY_SENT),
    );
    const get = await listen(getRequestListener(handler, { overrideGlobalObjects: false }));
    expect([(await get()).text, (await get()).text]).to.eql(['raw', 'raw']);
  });
});
