// The page cache among other middleware, and over each kind of cache.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import http2 from 'node:http2';
import { join } from 'node:path';
import { brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import { expect } from 'chai';
import compression from 'compression';
import { cacheFetchHandler, fastifyPageCache, pageCache } from 'ehcache-ts/http';
import express from 'express';
import session from 'express-session';
import Fastify from 'fastify';
import { overEveryKindOfCache, PERSISTENT, runExample, withRedis } from '../../support/every-cache.mjs';
import { afterTest, deferred, errorOf, openCache, range, scratchDirectory } from '../../support/index.mjs';
import { describeWithRedis, eventually, sleep } from '../../support/redis.mjs';
import { FRAMEWORKS, listen, openSite } from './sites.mjs';

const LONG = 'a page that is worth compressing. '.repeat(100);
const SLOW_ORIGIN = 'timeToLiveSeconds="60" staleIfErrorSeconds="600" softTimeoutMillis="1"';
const sessions = () => session({ secret: 'secret', resave: false, saveUninitialized: false });
const DECODERS = { gzip: gunzipSync, br: brotliDecompressSync, undefined: (same) => same };
const decoded = ({ bytes, headers }) => DECODERS[headers['content-encoding']](bytes).toString();

async function expectRightBodies(get) {
  for (const encoding of ['gzip', undefined, 'br', 'gzip', undefined, 'br']) {
    const answer = await get('/', encoding && { 'accept-encoding': encoding });
    expect([decoded(answer), answer.headers['content-encoding']]).to.eql([LONG, encoding]);
    expect(answer.headers.vary ?? 'accept-encoding').to.match(/^accept-encoding$/i);
  }
}

describe('the page cache among other middleware', () => {
  for (const order of ['before', 'after']) {
    const around = (other, cached) => (order === 'before' ? [other, cached] : [cached, other]);

    it(`gives right bodies with compression ${order} it`, async () => {
      const styles = [
        (res) => res.send(LONG),
        (res) => (res.type('html').write(LONG.slice(0, 9)), res.end(LONG.slice(9))),
      ];
      for (const respond of styles) {
        let renders = 0;
        const app = express().use(
          around(compression(), pageCache(openCache().cache)),
          (_, res) => (renders++, respond(res)),
        );
        await expectRightBodies(await listen(app));
        expect(renders).to.equal(order === 'before' ? 1 : 3);
      }
    });

    it(`gives a compressed stale copy, and a 304, with compression ${order} it`, async () => {
      const { cache, clock } = openCache('timeToLiveSeconds="60" staleIfErrorSeconds="600"');
      let status = 200;
      const respond = (_, res) =>
        res
          .status(status)
          .set('etag', '"v1"')
          .send(status === 200 ? LONG : LONG.toUpperCase());
      const get = await listen(express().use(around(compression(), pageCache(cache)), respond));
      const gzip = { 'accept-encoding': 'gzip' };
      expect(await get('/', { ...gzip, 'if-none-match': '"v1"' })).to.include({ status: 304, text: '' });
      await eventually(() => cache.getSize() === 1);
      clock.advance(61);
      status = 500;
      const answer = await get('/', gzip);
      expect([answer.status, decoded(answer), answer.headers['content-encoding']]).to.eql([200, LONG, 'gzip']);
      expect(decoded(await get('/other', gzip))).to.equal(LONG.toUpperCase());
    });

    it(`stores no page for which a session ${order} it sets a cookie, also if a stale copy has answered`, async () => {
      const { cache, clock } = openCache(SLOW_ORIGIN);
      let [gate, isPersonal, ended] = [undefined, true, 0];
      const respond = async (req, res) => {
        await gate?.promise;
        res.send(isPersonal ? (req.session.token = `token ${Math.random()}`) : 'public');
        ended++;
      };
      const get = await listen(express().use(around(sessions(), pageCache(cache)), respond));
      const [first, second] = await Promise.all([get(), get()]);
      expect([first.text === second.text, first.headers['set-cookie'].length, cache.getSize()]).to.eql([false, 1, 0]);

      isPersonal = false;
      await get();
      clock.advance(61);
      [gate, isPersonal] = [deferred(), true];
      expect((await get()).text).to.equal('public');
      gate.resolve();
      await eventually(() => ended === 4 && cache.getMemoryStoreSize() === 0);
    });
  }

  it('keeps a body that the application has compressed from clients that cannot read it', async () => {
    const site = await openSite('node:http', openCache().cache);
    site.page = ({ headers }) =>
      headers['accept-encoding'] === 'gzip' ? { headers: { 'content-encoding': 'gzip' }, body: gzipSync(LONG) } : LONG;
    await site.get('/', { 'accept-encoding': 'gzip' });
    expect(await site.text()).to.equal(LONG);
  });

  it('leaves to earlier middleware the fields that it sets for each request', async () => {
    let id = 0;
    const earlier = (req, res, next) => {
      res.set({ 'x-request-id': ++id, 'access-control-allow-origin': req.get('origin') }).vary('Origin');
      if (req.get('x-preview')) res.set('cache-control', 'private');
      next();
    };
    const get = await listen(
      express().use(earlier, pageCache(openCache().cache), (_, res) => res.vary('Accept').send(`page ${id}`)),
    );
    const answers = [];
    for (const headers of [{ origin: 'a' }, { origin: 'a' }, { origin: 'b' }, { origin: 'a', 'x-preview': '1' }])
      answers.push(await get('/', headers));
    expect(
      answers.map(({ text, headers }) => [
        text,
        headers['x-request-id'],
        headers['access-control-allow-origin'],
        headers.vary,
      ]),
    ).to.eql([
      ['page 1', '1', 'a', 'Origin, Accept'],
      ['page 1', '2', 'a', 'Origin, Accept'],
      ['page 3', '3', 'b', 'Origin, Accept'],
      ['page 4', '4', 'a', 'Origin, Accept'],
    ]);
  });

  it('keeps mounted routers apart, and is not held up by a second page cache on the way', async () => {
    const cached = pageCache(openCache().cache);
    const router = express.Router().get('/page', cached, (req, res) => res.send(req.baseUrl));
    const get = await listen(express().use('/a', router).use('/b', router).use('/c', cached, router));
    for (const name of ['a', 'b', 'c', 'a', 'b', 'c']) expect((await get(`/${name}/page`)).text).to.equal(`/${name}`);
  });

  it('stores a static file, and stops reading a large one that its client has already', async () => {
    const directory = scratchDirectory();
    writeFileSync(join(directory, 'small.txt'), LONG);
    writeFileSync(join(directory, 'large.bin'), Buffer.alloc(3_000_000));
    const { cache } = openCache();
    const get = await listen(express().use(pageCache(cache), express.static(directory, { maxAge: '1h' })));
    const [small, large] = [await get('/small.txt'), await get('/large.bin')];
    expect([small.text, (await get('/small.txt')).outcome, large.bytes.length]).to.eql([
      LONG,
      'hit; ttl=3600',
      3_000_000,
    ]);
    expect((await get('/large.bin', { 'if-none-match': large.headers.etag })).status).to.equal(304);
    expect(await get('/small.txt', { range: 'bytes=0-5' })).to.include({ status: 206, text: 'a page' });
    expect(cache.getSize()).to.equal(1);
  });

  it('renders each request in its own context, and copies what the application writes', async () => {
    const [tenant, gate, buffer] = [new AsyncLocalStorage(), deferred(), Buffer.alloc(1)];
    const respond = async (req, res) => {
      if (req.url === '/private')
        return gate.promise.then(() => res.set('cache-control', 'private').send(tenant.getStore()));
      for (const letter of 'abc') await new Promise((resolve) => res.write(buffer.fill(letter), resolve));
      res.end('e9', 'hex');
    };
    const enter = (req, _, next) => tenant.run(req.get('x-tenant'), next);
    const get = await listen(express().use(enter, pageCache(openCache().cache), respond));
    const answers = ['a', 'b', 'c'].map((name) => get('/private', { 'x-tenant': name }));
    await sleep(20).then(gate.resolve);
    expect((await Promise.all(answers)).map(({ text }) => text)).to.eql(['a', 'b', 'c']);
    await get();
    expect((await get()).bytes.toString('latin1')).to.equal('abcé');
  });

  it("comes after Fastify's hooks that refuse a request, and before its compression", async () => {
    const app = Fastify();
    const refusing = (name) => async (request, reply) => request.headers[name] && reply.code(401).send('refused');
    let [renders, id] = [0, 0];
    await app.register(fastifyPageCache(openCache().cache));
    await app.register(fastifyCompress);
    app.addHook('onRequest', async (_, reply) => void reply.header('x-request-id', ++id));
    app.addHook('preHandler', refusing('x-a'));
    app.get('/', { preHandler: refusing('x-b') }, async () => (renders++, LONG));
    await app.ready();
    const get = await listen(app.routing);
    await expectRightBodies(get);
    expect([renders, (await get()).headers['x-request-id']]).to.eql([3, '7']);
    for (const name of ['x-a', 'x-b']) expect((await get('/', { [name]: '1' })).status).to.equal(401);
  });

  it("works for routes that Fastify had before it was ready, and through Fastify's inject", async () => {
    let renders = 0;
    const app = Fastify().register(fastifyPageCache, { cache: openCache().cache });
    app.get('/', async () => ({ renders: ++renders }));
    expect([(await app.inject('/')).json(), (await app.inject('/')).json()]).to.eql([{ renders: 1 }, { renders: 1 }]);
  });

  it('works under HTTP/2', async () => {
    let renders = 0;
    const cached = pageCache(openCache().cache);
    const server = http2.createServer((req, res) =>
      cached(req, res, () => (res.write('page '), res.end(`${++renders}`))),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const client = http2.connect(`http://127.0.0.1:${server.address().port}`);
    afterTest(() => (client.destroy(), server.close()));
    const text = async (host) => (await client.request({ ':authority': host }).toArray()).join('');
    expect([await text('a.test'), await text('a.test'), await text('b.test')]).to.eql(['page 1', 'page 1', 'page 2']);

    const warnings = [];
    const onWarning = ({ message }) => warnings.push(message);
    process.on('warning', onWarning);
    afterTest(() => process.off('warning', onWarning));
    const [head] = await once(client.request({ ':authority': 'c.test', 'if-none-match': '*' }).resume(), 'response');
    expect([head[':status'], warnings]).to.eql([304, []]);
  });

  it("passes a fetch handler's further arguments and errors on", async () => {
    const failure = new Error('failed');
    const handler = cacheFetchHandler(openCache().cache, (_, body) =>
      body ? new Response(body) : Promise.reject(failure),
    );
    const ask = (body) => handler(new Request('http://shop.test/'), body).then((response) => response.text());
    expect([await ask().catch((error) => error), await ask('first'), await ask('second')]).to.eql([
      failure,
      'first',
      'first',
    ]);
  });

  it('does not store a page whose tags cannot be found, and refuses bad arguments', async () => {
    const { cache, logger } = openCache();
    const site = await openSite('Express 5', cache, { tags: () => [42] });
    expect([await site.text(), await site.text(), logger.errors[0]]).to.satisfy(
      ([a, b, error]) => a !== b && /tag/.test(error),
    );
    const mistakes = [
      () => pageCache(null),
      () => pageCache(cache, { ttl: 5 }),
      () => pageCache(cache, { key: 'user' }),
      () => pageCache(cache, { tags: 'one' }),
      () => pageCache(cache, { maxBodyBytes: '1M' }),
      () => fastifyPageCache(undefined),
      () => cacheFetchHandler(cache, {}),
    ];
    for (const mistake of mistakes) expect(errorOf(mistake).name).to.equal('IllegalArgumentException');
  });

  it('runs its example', async () => {
    expect(await runExample('pages/main.mjs')).to.eql([
      '50 visitors at once: 1 render',
      'the next: Tea costs 3.50 (ehcache; hit)',
      'with the ETag: 304',
      'signed in: Tea costs 3.50, Ada (ehcache; fwd=bypass)',
      'after a purge: Tea costs 3.80 (ehcache; fwd=uri-miss)',
    ]);
  });
});

describe('pages', () => {
  overEveryKindOfCache((open) => {
    it('are kept, varied and purged', async () => {
      const { cache } = await open();
      const site = await openSite('Express 5', cache, { tags: ['all'] });
      site.page = (_, count) => ({ headers: { vary: 'x-a', link: ['<a>', '<b>'] }, body: Buffer.from([count, 255]) });
      const versions = async () =>
        [await site.get('/', { 'x-a': 1 }), await site.get('/', { 'x-a': 2 })].map(({ bytes }) => [...bytes]).flat();
      expect([await versions(), await versions(), (await site.get('/', { 'x-a': 1 })).headers.link]).to.eql([
        [1, 255, 2, 255],
        [1, 255, 2, 255],
        '<a>, <b>',
      ]);
      await cache.removeByTag('all');
      expect(await versions()).to.eql([3, 255, 4, 255]);
    });
  });

  it('outlast a restart', async () => {
    const first = openCache('', PERSISTENT);
    await (await openSite('Hono', first.cache)).get();
    await first.manager.shutdown();
    const site = await openSite('Fastify', openCache('', { ...PERSISTENT, directory: first.directory }).cache);
    expect([await site.text(), site.renders]).to.eql(['page 1', 0]);
  });

  describeWithRedis('in Redis', () => {
    const open = withRedis();
    for (const framework of Object.keys(FRAMEWORKS)) {
      it(`are rendered once for two servers, and in the background behind a stale copy, under ${framework}`, async () => {
        const a = await open('<terracotta/>', { attributes: SLOW_ORIGIN });
        const b = await open('<terracotta/>', { attributes: SLOW_ORIGIN, name: a.name });
        const sites = [await openSite(framework, a.cache), await openSite(framework, b.cache)];
        for (const [body, expected] of [
          ['first', 'first'],
          ['second', 'first'],
        ]) {
          const gate = deferred();
          for (const site of sites) Object.assign(site, { renders: 0, page: () => gate.promise });
          const answers = Promise.all(range(6).map((index) => sites[index % 2].text()));
          await (body === expected ? sleep(30) : answers);
          gate.resolve(body);
          expect(await answers).to.eql(Array(6).fill(expected));
          await eventually(async () => (await b.cache.getKeysWithExpiryCheck()).length === 1);
          expect([await sites[1].text(), sites[0].renders + sites[1].renders]).to.eql([body, 1]);
          await a.cache.expireByTag('page:shop.test/');
          await eventually(async () => (await b.cache.getMemoryStoreSize()) === 0);
        }
      });
    }
  });
});
