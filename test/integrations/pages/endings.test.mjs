// Renders that end badly, or later than their response.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { gunzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import { expect } from 'chai';
import { cacheFetchHandler, fastifyPageCache, pageCache } from 'ehcache-ts/http';
import express from 'express';
import Fastify from 'fastify';
import { deferred, openCache, range, scratchDirectory } from '../../support/index.mjs';
import { eventually, sleep } from '../../support/redis.mjs';
import { listen } from './sites.mjs';

const SLOW_ORIGIN = 'timeToLiveSeconds="60" staleIfErrorSeconds="600" softTimeoutMillis="1"';
const siteOf = (...middleware) => listen(express().set('env', 'test').use(middleware.flat()));
const untilFresh = (cache) => eventually(() => cache.getKeysWithExpiryCheck().length === 1);

/** `respond` is the second render. `pause` resolves once a stale copy has answered for it. */
async function behindCopy(respond, earlier = []) {
  const { cache, clock } = openCache(SLOW_ORIGIN);
  const [gate, ended] = [deferred(), deferred()];
  let renders = 0;
  const get = await siteOf(earlier, pageCache(cache), async (req, res) =>
    ++renders === 2 ? ended.resolve(await respond(req, res, gate.promise)) : res.send(renders === 1 ? 'old' : 'later'),
  );
  await get();
  clock.advance(61);
  expect((await get()).text).to.equal('old');
  await sleep(5).then(gate.resolve);
  await ended.promise;
  return { cache, get };
}

describe('a render for the page cache', () => {
  it('gives the first answer of an application that goes on after its 5xx', async () => {
    const get = await siteOf(pageCache(openCache().cache), (_, res) => {
      res.status(500).send('failed');
      res.status(200).send('what came after the missing return');
    });
    expect(await get()).to.include({ status: 500, text: 'failed' });

    const app = Fastify();
    await app.register(fastifyPageCache(openCache().cache));
    app.get('/', async (_, reply) => (reply.code(500).send('failed'), 'what came after'));
    await app.ready();
    expect(await (await listen(app.routing))()).to.include({ status: 500, text: 'failed' });
  });

  for (const [title, respond] of Object.entries({
    'ends with what is no body': (res) => res.end({ an: 'object' }),
    'writes nothing at all': (res) => res.write(undefined),
    'is destroyed and then ended': (res) => (res.write('half'), res.destroy(), res.end()),
    'is ended when its socket has gone': (res) => (res.write('half'), res.socket.destroy(), res.end()),
    'turns into an error page': (res) => (res.write('half'), res.status(500).end('failed')),
  })) {
    it(`is not stored if it ${title}`, async () => {
      let renders = 0;
      const get = await siteOf(pageCache(openCache().cache), (_, res) =>
        renders++ ? res.send('whole') : respond(res),
      );
      await get().catch(() => {});
      expect((await get()).text).to.equal('whole');
    });
  }

  it('that destroys its response has the waiters render side by side', async () => {
    const [first, others] = [deferred(), deferred()];
    let [renders, arrivals] = [0, 0];
    const get = await siteOf(pageCache(openCache().cache), async (_, res) => {
      await (renders++ ? others : first).promise;
      res.destroy();
    });
    get.server.on('request', () => arrivals++);
    const answers = Promise.allSettled(range(4).map(() => get()));
    await eventually(() => arrivals === 4);
    first.resolve();
    await eventually(() => renders === 4);
    others.resolve();
    await answers;
  });

  describe('behind a stale copy', () => {
    for (const [title, respond] of Object.entries({
      async 'would stop for a client that has left'(req, res, pause) {
        let hasLeft = false;
        for (const message of [req, res]) message.on('close', () => (hasLeft = true));
        await pause;
        res.write('new ');
        if (!hasLeft && !res.destroyed && !req.destroyed) res.write('page');
        res.end();
        await eventually(() => hasLeft && res.destroyed);
      },
      'is a pipeline': (_, res, pause) => pipeline(Readable.from([pause.then(() => 'new '), 'page']), res),
      async 'is a file'(_, res, pause) {
        const file = join(scratchDirectory(), 'page.txt');
        writeFileSync(file, 'new page');
        await pause;
        res.sendFile(file, { maxAge: '1m', dotfiles: 'allow' });
      },
    })) {
      it(`is stored whole if it ${title}`, async () => {
        const { cache, get } = await behindCopy(respond);
        await untilFresh(cache);
        expect((await get()).text).to.equal('new page');
      });
    }

    it('is not stored with an error page at its end', async () => {
      for (const fail of [
        (res) => res.send('failed'),
        (res) => res.writeHead(500).end(),
        (res) => res.destroy().end(),
      ]) {
        const { get } = await behindCopy((_, res, pause) => pause.then(() => (res.write('half'), fail(res))));
        expect((await get()).text).to.equal('old');
      }
    });

    it('hears of the end as soon as it cannot be stored', () =>
      behindCopy(async (_, res, pause) => {
        await pause;
        res.type('text/event-stream').write('data: 1\n\n');
        await new Promise((resolve) => res.on('close', resolve));
      }));

    it('varies by what earlier middleware names at the last moment', async () => {
      const earlier = (_, res, next) => {
        const { writeHead } = res;
        res.writeHead = (...args) => writeHead.apply(res.vary('x-tenant'), args);
        next();
      };
      const { cache, get } = await behindCopy((_, res, pause) => pause.then(() => res.send('new')), earlier);
      await untilFresh(cache);
      expect([(await get()).text, (await get('/', { 'x-tenant': 'other' })).text]).to.eql(['new', 'later']);
    });

    it('is stored if Fastify compresses it as a stream', async () => {
      const [{ cache, clock }, app, gzip] = [openCache(SLOW_ORIGIN), Fastify(), { 'accept-encoding': 'gzip' }];
      let page = 'old';
      await app.register(fastifyPageCache, { cache });
      await app.register(fastifyCompress);
      app.get('/', async () => (await page).repeat(100_000));
      await app.ready();
      const [get, gate] = [await listen(app.routing), deferred()];
      await get('/', gzip);
      clock.advance(61);
      page = gate.promise;
      await get('/', gzip);
      await sleep(5).then(() => gate.resolve('new'));
      await untilFresh(cache);
      expect(gunzipSync((await get('/', gzip)).bytes).toString()).to.equal('new'.repeat(100_000));
    });

    it('is not aborted with the request that a fetch handler has answered', async () => {
      const [{ cache, clock }, gate, client] = [openCache(SLOW_ORIGIN), deferred(), new AbortController()];
      let page = 'old';
      const handler = cacheFetchHandler(
        cache,
        async ({ signal }) => new Response((await page) + (signal.aborted ? '' : ' page')),
      );
      const ask = async (signal) => (await handler(new Request('http://shop.test/', { signal }))).text();
      await ask();
      clock.advance(61);
      page = gate.promise;
      expect(await ask(client.signal)).to.equal('old page');
      client.abort();
      gate.resolve('new');
      await untilFresh(cache);
      expect(await ask()).to.equal('new page');
    });
  });
});
