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
});
