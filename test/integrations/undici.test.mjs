import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { finished } from 'node:stream/promises';
import FakeTimers from '@sinonjs/fake-timers';
import { expect } from 'chai';
import { EhcacheDecoratorAdapter, IllegalArgumentException } from 'ehcache-ts';
import { EhcacheUndiciStore } from 'ehcache-ts/http';
import { overEveryKindOfCache, PERSISTENT, runExample, withRedis } from '../support/every-cache.mjs';
import { EVENTUAL, join, nonstop, ownRedis, STRONG } from '../support/fleet.mjs';
import {
  afterTest,
  deferred,
  filesIn,
  openCache,
  randomIntegers,
  range,
  runNode,
  settle,
  START,
} from '../support/index.mjs';
import { describeWithRedis, eventually, startProxy } from '../support/redis.mjs';

const require = createRequire(import.meta.url);
/** Set UNDICI to the folder of another release to test with that. */
const UNDICI = require.resolve(process.env.UNDICI ?? 'undici');
const { Agent, cacheStores, interceptors } = require(UNDICI);

const FRESH = { 'cache-control': 'max-age=60' };
const BY_LANGUAGE = { ...FRESH, vary: 'Accept-Language' };
const REPLICATED =
  '<cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>';
const inLanguage = (language) => ({ headers: { 'accept-language': language } });

/** undici goes by `Date`. Its timers and those of the Redis client stay real. */
function fakeDate() {
  const date = FakeTimers.install({ now: START, toFake: ['Date'] });
  afterTest(() => date.uninstall());
  return date;
}

/** `answer` is also given the number of the request, from 1. */
async function startOrigin(answer) {
  const origin = { requests: 0 };
  const server = createServer((request, response) => {
    response.sendDate = false;
    answer(request, response, ++origin.requests);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => (server.close(), server.closeAllConnections()));
  return Object.assign(origin, { url: `http://127.0.0.1:${server.address().port}` });
}

/** An origin whose bodies are the numbers of its requests. */
const startCounter = (headers = FRESH) => startOrigin((_, response, n) => response.writeHead(200, headers).end(`${n}`));

function clientOf(store, { url }, options) {
  const agent = new Agent();
  afterTest(() => agent.destroy());
  const dispatcher = agent.compose(interceptors.cache({ store, methods: ['GET', 'HEAD'], ...options }));
  const request = (path, rest) => dispatcher.request({ origin: url, method: 'GET', path, ...rest });
  return { request, text: async (path, rest) => (await request(path, rest)).body.text() };
}

const clientOver = (cache, origin, options) => clientOf(new EhcacheUndiciStore(cache, options), origin);

const REQUEST = { origin: 'http://127.0.0.1', method: 'GET', path: '/' };

function headOf(rest) {
  const now = Date.now();
  return {
    statusCode: 200,
    statusMessage: 'OK',
    headers: {},
    cachedAt: now,
    staleAt: now,
    deleteAt: now + 60_000,
    ...rest,
  };
}

const write = (store, request, body, head) => finished(store.createWriteStream(request, headOf(head)).end(body));
const read = async (store, request) => (await store.get(request))?.body.join('');

const RESOURCES = {
  '/fresh': () => ({ 'cache-control': 'max-age=10', 'x-list': ['a', 'b'] }),
  '/fresh?page=2': () => ({ 'cache-control': 'max-age=10' }),
  '/etag': () => ({ 'cache-control': 'max-age=4' }),
  '/no-cache': () => ({ 'cache-control': 'no-cache' }),
  '/large': () => ({ 'cache-control': 'max-age=2, stale-while-revalidate=60' }),
  '/empty': () => ({ 'cache-control': 'max-age=10' }),
  '/while': () => ({ 'cache-control': 'max-age=2, stale-while-revalidate=30', vary: 'Accept-Language' }),
  '/if-error': () => ({ 'cache-control': 'max-age=2, stale-if-error=30' }),
  '/vary': (language) => ({
    'cache-control': `max-age=${language === 'de' ? 3 : 30}`,
    vary: 'X-Team, Accept-Language',
  }),
  '/private': (language) => ({
    'cache-control': language === 'de' ? 'private' : 'max-age=10',
    vary: 'Accept-Language',
  }),
};

/** Sends seeded requests through the store, and gives what the client and the origin saw. */
async function transcriptOf(store, seed, date, advance = () => {}) {
  date.setSystemTime(START);
  const random = randomIntegers(seed);
  const pick = (items) => items[random(items.length)];
  const [seen, versions] = [[], {}];
  let isDown = false;
  const origin = await startOrigin(({ method, url, headers: { host, ...headers } }, response) => {
    const reply = (status, fields, body) => {
      seen.push({ origin: `${method} ${url}`, status, headers, isOwnHost: origin.url.endsWith(host) });
      response.writeHead(status, fields).end(body);
    };
    if (isDown) return reply(503);
    if (method !== 'GET' && method !== 'HEAD') {
      versions[url] = (versions[url] ?? 0) + 1;
      return reply(200, method === 'POST' ? { location: '/fresh' } : {});
    }
    const etag = `"${versions[url] ?? 0}"`;
    const fields = { ...RESOURCES[url](headers['accept-language']), etag };
    if (headers['if-none-match'] === etag) return reply(304, seen.length % 3 === 0 ? { etag } : fields);
    const text = `${url} ${etag} ${headers['accept-language']} ${headers['x-team']} ${seen.length}`;
    reply(200, fields, text.repeat({ '/large': 3000, '/empty': 0 }[url] ?? 1));
  });

  // A revalidation in the background has to end before the next step, or the two runs would differ by chance.
  let running = 0;
  const counting = (dispatch) => (options, handler) => {
    running++;
    const ending =
      (name) =>
      (...args) => (running--, handler[name]?.(...args));
    const passing =
      (name) =>
      (...args) =>
        handler[name]?.(...args);
    return dispatch(options, {
      ...Object.fromEntries(
        ['onRequestStart', 'onResponseStart', 'onResponseData'].map((name) => [name, passing(name)]),
      ),
      ...Object.fromEntries(['onResponseEnd', 'onResponseError'].map((name) => [name, ending(name)])),
    });
  };
  const reads = new Set();
  const watched = {
    get: (key) => {
      const found = store.get(key);
      if (found instanceof Promise) reads.add(found);
      return found;
    },
    createWriteStream: (key, value) => store.createWriteStream(key, value),
    delete: (key) => store.delete(key),
  };
  const agent = new Agent();
  afterTest(() => agent.destroy());
  const client = agent.compose(counting, interceptors.cache({ store: watched, methods: ['GET', 'HEAD'] }));

  let path;
  for (const step of range(250)) {
    if (step === 0 || random(4) === 0) path = pick(Object.keys(RESOURCES));
    const seconds = pick([0, 0, 0, 0, 0, 1, 3, 7]);
    date.tick(seconds * 1000);
    advance(seconds);
    isDown = random(10) === 0;
    if (random(15) === 0) versions[path] = (versions[path] ?? 0) + 1;
    const method = random(5) === 0 ? pick(['HEAD', 'HEAD', 'HEAD', 'POST', 'PUT', 'DELETE']) : 'GET';
    const headers = {
      ...pick([{}, { 'accept-language': 'en' }, { 'accept-language': 'de' }]),
      ...(random(5) === 0 && { 'x-team': pick(['', ['a', 'b']]) }),
      ...(random(8) === 0 && { 'cache-control': pick(['no-cache', 'max-stale=5', 'min-fresh=5', 'max-age=1']) }),
    };
    const response = await client.request({ origin: origin.url, method, path, headers });
    const body = createHash('sha1')
      .update(await response.body.text())
      .digest('hex');
    do {
      await Promise.all(reads);
      reads.clear();
      await settle();
    } while (running > 0 || reads.size > 0);
    seen.push({ client: `${method} ${path}`, status: response.statusCode, headers: response.headers, body });
  }
  return seen;
}

async function compareWithMemoryStore({ cache, clock }, seed) {
  const date = fakeDate();
  const expected = await transcriptOf(new cacheStores.MemoryCacheStore(), seed, date);
  const actual = await transcriptOf(new EhcacheUndiciStore(cache), seed, date, clock.advance);
  for (const [at, line] of expected.entries()) expect(actual[at], `line ${at}`).to.eql(line);
  expect(actual).to.have.length(expected.length);
  // The requests are worth comparing only if there are hits, revalidations and stale answers among them.
  expect(expected.filter(({ client, headers }) => client && headers.age).length).to.be.above(40);
  expect(expected.filter(({ origin, status }) => origin && status === 304).length).to.be.above(5);
}

describe('EhcacheUndiciStore', () => {
  describe("shows the client and the origin what undici's memory store does", () => {
    it('on the heap', () => compareWithMemoryStore(openCache(), 1));
    it('on the disk', () => compareWithMemoryStore(openCache('maxEntriesLocalHeap="1"', PERSISTENT), 2));
    describeWithRedis('with Redis', () => {
      const open = withRedis();
      it('clustered, with near copies', async () => compareWithMemoryStore(await open(EVENTUAL), 3));
      it('replicated', async () => compareWithMemoryStore(await open(REPLICATED), 5));
      it('clustered, without them', async () => compareWithMemoryStore(await open(STRONG), 4));
    });
  });

  overEveryKindOfCache((open) => {
    it('answers the very next request, and misses at once after an unsafe one, for each variant and method', async () => {
      const { cache } = await open();
      await cache.put('other', 'kept');
      const origin = await startCounter(BY_LANGUAGE);
      const { text } = clientOver(cache, origin);
      const askAll = async () => {
        const answers = [];
        for (const language of ['en', 'en', 'de', 'de', 'en']) answers.push(await text('/', inLanguage(language)));
        for (const method of ['HEAD', 'HEAD']) await text('/', { method });
        return [answers.join(' '), origin.requests];
      };
      expect(await askAll()).to.eql(['1 1 2 2 1', 3]);
      await text('/', { method: 'PUT' });
      expect(await askAll()).to.eql(['5 5 6 6 5', 7]);
      expect(await cache.getValue('other')).to.equal('kept');
    });

    it("passes on a 304 to the caller's own conditional request, and stores nothing", async () => {
      const { cache } = await open();
      const origin = await startOrigin((_, response) => response.writeHead(304, FRESH).end());
      const { statusCode, body } = await clientOver(cache, origin).request('/', {
        headers: { 'if-none-match': '"1"' },
      });
      expect([statusCode, await body.text(), await cache.getSize()]).to.eql([304, '', 0]);
    });
  });

  it('keeps origins, methods, paths, queries and values of headers apart', async () => {
    const store = new EhcacheUndiciStore(openCache().cache);
    const requests = [
      ...[{}, { origin: 'https://127.0.0.1' }, { method: 'OPTIONS' }, { path: '/a' }, { path: '/?a' }],
      ...['', 'null', 'a,b', ['a', 'b'], ['b', 'a']].map((a) => ({ headers: { a } })),
    ].map((request) => ({ ...REQUEST, ...request }));
    for (const [at, request] of requests.entries())
      await write(store, request, `${at}`, { vary: { a: request.headers?.a ?? null } });
    for (const [at, request] of requests.entries()) expect(await read(store, request)).to.equal(`${at}`);
  });

  it('follows an origin whose Vary differs from one response to the next', async () => {
    let vary = 'Accept-Language';
    const origin = await startOrigin((_, response, n) => response.writeHead(200, { ...FRESH, vary }).end(`${n}`));
    const { text } = clientOver(openCache().cache, origin);
    const ask = (language, rest) => text('/', { headers: { 'accept-language': language, ...rest } });
    expect(await ask('en')).to.equal('1');
    vary = 'X-Team';
    expect([await ask('de'), await ask('en'), await ask('fr')]).to.eql(['2', '1', '2']);
    expect([await ask('en', { 'cache-control': 'no-cache' }), await ask('en')]).to.eql(['3', '3']);
  });

  it('lets no entry grow with the number of variants, or of Vary headers', async () => {
    const { cache } = openCache('maxEntriesLocalHeap="20"');
    const store = new EhcacheUndiciStore(cache);
    for (const n of range(200)) {
      const request = { ...REQUEST, headers: { [`h${n >> 1}`]: `${n}` } };
      expect(store.get(request)).to.equal(undefined);
      await write(store, request, `${n}`, { vary: request.headers });
      expect(await read(store, request)).to.equal(`${n}`);
    }
    expect(Math.max(...[...cache].map(([, value]) => JSON.stringify(value).length))).to.be.below(500);
  });

  it("keeps a response until undici's deadline, whatever the cache's lifetimes, and then leaves nothing", async () => {
    const date = fakeDate();
    const { cache } = openCache('timeToLiveSeconds="5"', { clock: () => Date.now() });
    const store = new EhcacheUndiciStore(cache);
    await write(store, REQUEST, 'a');
    await write(store, { ...REQUEST, path: '/late' }, 'b', { deleteAt: START });
    date.tick(59_999);
    expect([await read(store, REQUEST), cache.getSize()]).to.eql(['a', 2]);
    date.tick(1);
    expect(await read(store, REQUEST)).to.equal(undefined);
    date.tick(1);
    expect(cache.getKeysWithExpiryCheck()).to.eql([]);
  });

  for (const moment of ['before its headers', 'in its body']) {
    it(`does not store a response whose URL is invalidated ${moment}`, async () => {
      const [arrived, released] = [deferred(), deferred()];
      const origin = await startOrigin(async (_, response, n) => {
        response.setHeader('cache-control', 'max-age=60');
        if (n === 1 && moment === 'in its body') response.flushHeaders();
        if (n === 1) await (arrived.resolve(), released.promise);
        response.end(`${n}`);
      });
      const { request, text } = clientOver(openCache().cache, origin);
      const slow = request('/');
      await (moment === 'in its body' ? slow : arrived.promise);
      await text('/', { method: 'POST' });
      released.resolve();
      expect([await (await slow).body.text(), await text('/'), await text('/')]).to.eql(['1', '3', '3']);
    });
  }

  it('remembers an invalidation however many follow, and lets those of other URLs pass', async () => {
    const store = new EhcacheUndiciStore(openCache().cache);
    const [overtaken, other] = [{ ...REQUEST }, { ...REQUEST, path: '/other' }];
    for (const request of [overtaken, other]) store.get(request);
    store.delete({ ...REQUEST });
    await write(store, other, 'kept');
    for (const n of range(10_001)) store.delete({ ...REQUEST, path: `/${n}` });
    await write(store, overtaken, 'old');
    expect([await read(store, REQUEST), await read(store, other)]).to.eql([undefined, 'kept']);
  });

  it('does not store a response that is arriving when the cache is emptied', async () => {
    const { cache } = openCache();
    const stream = new EhcacheUndiciStore(cache).createWriteStream(REQUEST, headOf());
    cache.removeByPrefix('undici:');
    await finished(stream.end('old'));
    expect(cache.getSize()).to.equal(0);
  });

  it('does not store a body that the client gives up or the origin cuts short', async () => {
    let answering;
    const origin = await startOrigin((_, response) => (answering = response).writeHead(200, FRESH).write('half'));
    const { cache } = openCache();
    const { request } = clientOver(cache, origin);
    for (const stop of [(body) => body.destroy(), () => answering.destroy()]) {
      const { body } = await request('/');
      stop(body);
      await finished(body.resume()).catch(() => {});
      await settle();
    }
    expect([origin.requests, cache.getSize()]).to.eql([2, 0]);
  });

  it('passes on a body over maxBodyBytes, which is 5 MiB unless given, and does not store it', async () => {
    const origin = await startOrigin(({ url }, response) =>
      response.writeHead(200, FRESH).end('x'.repeat(url.slice(1))),
    );
    for (const [limit, options] of [[5 * 2 ** 20], [10, { maxBodyBytes: 10 }]]) {
      const { text } = clientOver(openCache().cache, origin, options);
      origin.requests = 0;
      for (const size of [limit, limit + 1, limit, limit + 1]) expect((await text(`/${size}`)).length).to.equal(size);
      expect(origin.requests).to.equal(3);
    }
  });

  it('is not changed by a caller who changes a body or headers', async () => {
    const { request } = clientOver(openCache().cache, await startCounter({ ...FRESH, 'x-list': ['a', 'b'] }));
    for (let round = 0; round < 3; round++) {
      const { headers, body } = await request('/');
      const chunks = await body.toArray();
      expect([headers['x-list'], headers.added, chunks.join('')]).to.eql([['a', 'b'], undefined, '1']);
      headers['x-list'].push('c');
      headers.added = 'yes';
      chunks[0].fill('!');
    }
  });

  it('works through a decorator that changes keys', async () => {
    class Prefixing extends EhcacheDecoratorAdapter {
      get = (key) => super.get(`p:${key}`);
      put = (key, ...rest) => super.put(`p:${key}`, ...rest);
      remove = (key) => super.remove(`p:${key}`);
    }
    const { text } = clientOver(new Prefixing(openCache().cache), await startCounter());
    const answers = [await text('/'), await text('/'), await text('/', { method: 'POST' }), await text('/')];
    expect(answers).to.eql(['1', '1', '2', '3']);
  });

  it('invalidates for good inside a transaction that is rolled back', async () => {
    const { cache, manager } = openCache('transactionalMode="local"');
    const store = new EhcacheUndiciStore(cache);
    await write(store, REQUEST, 'old');
    const failing = async () => (store.delete(REQUEST), Promise.reject(new Error('rolled back')));
    await manager
      .getTransactionController()
      .run(failing)
      .catch(() => {});
    expect(await read(store, REQUEST)).to.equal(undefined);
  });

  it('serves a new process from a persistent cache, whose files have no credential', async () => {
    const origin = await startCounter({ 'cache-control': 'public, max-age=60', vary: 'Authorization' });
    const { cache, manager, directory } = openCache('', { ...PERSISTENT, clock: undefined });
    const headers = { authorization: 'Bearer secret', cookie: 'secret' };
    await clientOver(cache, origin).text('/?key=secret', { headers });
    await manager.shutdown();
    const files = filesIn(directory).map((file) => readFileSync(file, 'latin1'));
    expect(files.join()).to.include('max-age=60').and.not.include('secret');

    const { stdout, stderr } = await runNode(`
      const { EhcacheUndiciStore } = require('ehcache-ts/http');
      console.log(Object.keys(require.cache).some((file) => file.includes('node_modules/undici/')));
      const { Agent, interceptors } = require(${JSON.stringify(UNDICI)});
      const manager = new CacheManager(\`<ehcache><diskStore path="${directory}"/>
        <cache name="c" maxEntriesLocalHeap="10">${PERSISTENT.children}</cache></ehcache>\`);
      const client = new Agent().compose(interceptors.cache({ store: new EhcacheUndiciStore(manager.requireCache('c')) }));
      const ask = async (authorization) => {
        const request = { origin: '${origin.url}', method: 'GET', path: '/?key=secret', headers: { authorization } };
        console.log(await (await client.request(request)).body.text());
      };
      ask('Bearer secret').then(() => ask('Bearer other')).then(() => manager.shutdown());
    `).ended;
    expect([stdout, stderr]).to.eql(['false\n1\n2\n', '']);
  });

  describe('fails no request, and logs each kind of failure once,', () => {
    async function expectToPassBy({ text }) {
      const answers = [];
      for (const method of ['GET', 'GET', 'POST', 'POST', 'GET']) answers.push(await text('/', { method }));
      expect(new Set(answers).size).to.equal(5);
    }

    for (const way of ['getCache', 'getAsyncCache']) {
      it(`when a cache from ${way} is shut down`, async () => {
        const { manager, logger } = openCache();
        const store = new EhcacheUndiciStore(manager[way]('c'));
        const stream = store.createWriteStream(REQUEST, headOf());
        await manager.shutdown();
        await finished(stream.end('late'));
        await expectToPassBy(clientOf(store, await startCounter()));
        const kinds = logger.errors.map((message) => /: (\w+) .* for undici failed/.exec(message)[1]);
        expect(kinds).to.have.members(['Reading', 'Receiving', 'Removing']);
      });
    }

    it('when a cache refuses what is put', async () => {
      const { cache, logger } = openCache();
      class Refusing extends EhcacheDecoratorAdapter {
        put() {
          throw new Error('no room');
        }
      }
      await expectToPassBy(clientOver(new Refusing(cache), await startCounter()));
      expect(logger.errors).to.eql(['cache "c": Storing a response for undici failed: no room']);
    });

    describeWithRedis('when Redis', () => {
      it('is away', async () => {
        const proxy = await startProxy(await ownRedis());
        const cache = await join(proxy, { children: nonstop(20) });
        proxy.close();
        await expectToPassBy(clientOver(cache, await startCounter()));
      });
    });
  });

  describeWithRedis('between processes', () => {
    const open = withRedis();
    for (const [kind, children] of Object.entries({ STRONG, EVENTUAL, REPLICATED })) {
      describe(kind.toLowerCase(), () => {
        async function openTwo() {
          const first = await open(children);
          const caches = [first.cache, (await open(children, { name: first.name })).cache];
          return { caches, stores: caches.map((cache) => new EhcacheUndiciStore(cache)) };
        }

        it('keeps the variants that two store at once, until either invalidates them', async () => {
          const { stores } = await openTwo();
          const requests = range(6).map((n) => ({ ...REQUEST, headers: { a: `${n}` } }));
          const readAll = (store) => Promise.all(requests.map((request) => read(store, { ...request })));
          await Promise.all(
            requests.map((request, n) => write(stores[n % 2], request, `${n}`, { vary: request.headers })),
          );
          for (const store of stores)
            await eventually(async () => expect((await readAll(store)).join('')).to.equal('012345'));
          await stores[0].delete({ ...REQUEST, method: 'POST' });
          for (const store of stores)
            await eventually(async () => expect((await readAll(store)).join('')).to.equal(''));
        });

        it('does not store a response that is arriving when the other invalidates its URL', async () => {
          const { caches, stores } = await openTwo();
          await caches[0].put('sign', 'before');
          await eventually(() => caches[1].has('sign'));
          const stream = stores[0].createWriteStream(REQUEST, headOf());
          await stores[1].delete({ ...REQUEST, method: 'POST' });
          // Changes are heard of in order.
          const heard = new Promise((resolve) => caches[0].on('removed', ({ key }) => key === 'sign' && resolve()));
          await caches[1].remove('sign');
          await heard;
          await finished(stream.end('old'));
          expect(await read(stores[0], REQUEST)).to.equal(undefined);
        });
      });
    }
  });

  it('refuses what is not a cache, an option, a request or a response', () => {
    const { cache } = openCache();
    const store = new EhcacheUndiciStore(cache);
    const refusals = {
      'EhcacheUndiciStore needs a cache': () => new EhcacheUndiciStore(null),
      'Unknown option "maxEntrySize"': () => new EhcacheUndiciStore(cache, { maxEntrySize: 1 }),
      "maxBodyBytes must be a whole number, 1 or more; got '1M'": () =>
        new EhcacheUndiciStore(cache, { maxBodyBytes: '1M' }),
      'A request must be an object with origin, method, path; got string': () => store.delete('http://127.0.0.1/'),
      'The path of a request must be of type string; got undefined': () => store.get({ ...REQUEST, path: undefined }),
      'The deleteAt of a response must be of type number; got NaN': () =>
        store.createWriteStream(REQUEST, headOf({ deleteAt: NaN })),
    };
    for (const [message, call] of Object.entries(refusals)) expect(call).to.throw(IllegalArgumentException, message);
  });

  it('has an example', async () => {
    expect(await runExample('fetch/main.mjs')).to.eql([
      'GET en: tea 3, from the API',
      'GET de: Tee 3, from the API',
      'GET en: tea 3, from the cache',
      'POST en: tea 4, from the API',
      'GET de: Tee 4, from the API',
    ]);
  });
});
