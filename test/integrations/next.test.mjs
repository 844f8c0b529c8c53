import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { CacheManager, IllegalArgumentException } from 'ehcache-ts';
import { createCacheHandler, createUseCacheHandler } from 'ehcache-ts/next';
import { overEveryKindOfCache, PERSISTENT, withRedis } from '../support/every-cache.mjs';
import {
  afterTest,
  deferred,
  errorOf,
  openCache,
  range,
  recordingLogger,
  rejectionOf,
  scratchDirectory,
  setEnvironment,
  settle,
  startManager,
  watch,
} from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, startProxy, startRedis } from '../support/redis.mjs';

const YEAR = 31_536_000;
const [PAGE, FETCH] = [{ kind: 'APP_PAGE', isFallback: false }, { kind: 'FETCH' }];
const now = () => performance.timeOrigin + performance.now();

const page = (html, tags = []) => ({
  kind: 'APP_PAGE',
  html,
  rscData: Buffer.from([0, 255]),
  segmentData: new Map([['/_tree', Buffer.from('tree')]]),
  headers: { 'x-next-cache-tags': ['_N_T_/layout', ...tags].join(',') },
  postponed: undefined,
  status: 200,
});

const entry = (text, more) => ({
  value: new Response(text).body,
  tags: [],
  timestamp: now(),
  stale: 300,
  revalidate: 900,
  expire: YEAR,
  ...more,
});

/** Moves the clock that Next.js goes by, which goes on running. */
function skip(seconds) {
  const original = performance.now;
  performance.now = () => original.call(performance) + seconds * 1000;
  afterTest(() => (performance.now = original));
}

/**
 * The three things that Next.js caches, each with `read(key)`, which gives the text, `stale <text>` or undefined, and
 * `begin(key, tags)`, which misses and gives a function that ends the render. Each request has a handler of its own.
 */
function serverOver(cache, context) {
  const [Handler, useCache] = [createCacheHandler(() => cache), createUseCacheHandler(async () => cache)];
  const request = () => new Handler(context);
  const marked = (text, isStale) => (isStale ? `stale ${text}` : text);
  const kinds = {
    pages: {
      async read(key) {
        const hit = await request().get(key, PAGE);
        if (hit === null) return undefined;
        const { revalidate } = hit.cacheControl;
        return marked(hit.value.html, revalidate !== false && hit.lastModified + revalidate * 1000 < now());
      },
      async begin(key, tags, cacheControl = { revalidate: false }) {
        const handler = request();
        await handler.get(key, PAGE);
        return (text) => handler.set(key, page(text, tags), { cacheControl });
      },
    },
    fetches: {
      async read(key, softTags) {
        const hit = await request().get(key, { ...FETCH, revalidate: YEAR, softTags });
        return hit === null ? undefined : marked(hit.value.data.body, hit.lastModified + YEAR * 1000 < now());
      },
      async begin(key, tags) {
        const handler = request();
        await handler.get(key, { ...FETCH, tags });
        return (body) => handler.set(key, { ...FETCH, data: { body }, revalidate: YEAR }, { fetchCache: true, tags });
      },
    },
    functions: {
      async read(key, softTags = []) {
        const hit = await useCache.get(key, softTags);
        return hit && marked(await new Response(hit.value).text(), hit.revalidate < 0);
      },
      async begin(key, tags = []) {
        await useCache.get(key, []);
        const timestamp = now();
        return (text) => useCache.set(key, Promise.resolve(entry(text, { tags, timestamp })));
      },
    },
  };
  for (const kind of Object.values(kinds))
    kind.render = async (key, text, ...rest) => (await kind.begin(key, ...rest))(text);
  const revalidate = (tags, durations) =>
    Promise.all([useCache.updateTags(tags, durations), request().revalidateTag(tags, durations)]);
  return { ...kinds, revalidate, request, useCache };
}

const KINDS = ['pages', 'fetches', 'functions'];

function buildDirectory(id) {
  const directory = scratchDirectory();
  writeFileSync(join(directory, 'BUILD_ID'), id);
  return { serverDistDir: join(directory, 'server'), revalidatedTags: [] };
}

describe('the handlers for Next.js', () => {
  overEveryKindOfCache((open) => {
    for (const name of KINDS) {
      it(`keeps ${name} until one of their tags is revalidated`, async () => {
        const { [name]: kind, revalidate } = serverOver((await open()).cache);
        expect([await kind.read('a'), await kind.read('a')]).to.eql([undefined, undefined]);
        await kind.render('a', 'first', ['x', 'y']);
        await kind.render('b', 'other', ['z']);
        await revalidate(['y'], { expire: YEAR });
        expect(await kind.read('a')).to.equal('stale first');
        await kind.render('a', 'second', ['x', 'y']);
        expect(await kind.read('a')).to.equal('second');
        await revalidate(['x']);
        expect([await kind.read('a'), await kind.read('b')]).to.eql([undefined, 'other']);
      });

      it(`does not take ${name} for fresh that a revalidation overtook`, async () => {
        const { [name]: kind, revalidate } = serverOver((await open()).cache);
        const ends = [await kind.begin('a', ['x']), await kind.begin('b', ['y']), await kind.begin('c', ['z'])];
        await revalidate(['x']);
        await revalidate(['y'], {});
        for (const end of ends) await end('old');
        expect(await Promise.all(['a', 'b', 'c'].map((key) => kind.read(key)))).to.eql([undefined, 'stale old', 'old']);
      });
    }
  });

  for (const name of KINDS) {
    describe(name, () => {
      for (const lost of [['next:tag:x'], ['next:revalidations'], ['next:tag:x', 'next:revalidations']]) {
        it(`stay revalidated without ${lost.join(' and ')}`, async () => {
          const { cache } = openCache();
          const { [name]: kind, revalidate } = serverOver(cache);
          await kind.render('stored', 'old', ['x']);
          await kind.render('untagged', 'old');
          const end = await kind.begin('under way', ['x']);
          await revalidate(['x']);
          for (const key of lost) expect(cache.remove(key)).to.equal(true);
          await end('old');
          expect([await kind.read('stored'), await kind.read('under way')]).to.eql([undefined, undefined]);
          if (name !== 'pages') expect(await kind.read('untagged', ['x'])).to.equal(undefined);
          await kind.render('stored', 'new', ['x']);
          expect(await kind.read('stored')).to.equal('new');
        });
      }

      it("are served stale only for the profile's time, and never once they have expired", async () => {
        const { [name]: kind, revalidate } = serverOver(openCache().cache);
        for (const tag of ['x', 'y', 'z']) await kind.render(tag, 'old', [tag]);
        await revalidate(['x'], { expire: 60 });
        await revalidate(['y'], { expire: 0 });
        await revalidate(['z']);
        await revalidate(['y', 'z'], { expire: YEAR });
        expect(await Promise.all(['x', 'y', 'z'].map((key) => kind.read(key)))).to.eql([
          'stale old',
          undefined,
          undefined,
        ]);
        skip(61);
        expect(await kind.read('x')).to.equal(undefined);
      });

      it('are not read past a revalidation that nobody waits for', async () => {
        const { [name]: kind, revalidate } = serverOver(openCache().cache);
        await kind.render('a', 'old', ['x']);
        void revalidate(['x']);
        expect(await kind.read('a')).to.equal(undefined);
      });

      it('outlast a restart of a persistent cache, and so do their revalidations', async () => {
        const { cache, manager, directory } = openCache('', PERSISTENT);
        const first = serverOver(cache);
        for (const tag of ['x', 'y']) await first[name].render(tag, 'kept', [tag]);
        await first.revalidate(['y']);
        await manager.shutdown();
        const { [name]: kind } = serverOver(openCache('', { ...PERSISTENT, directory }).cache);
        expect([await kind.read('x'), await kind.read('y')]).to.eql(['kept', undefined]);
      });
    });
  }

  for (const name of ['fetches', 'functions']) {
    it(`revalidates ${name} for the readers of a path, also after very many other revalidations`, async () => {
      const { cache } = openCache('maxEntriesLocalHeap="1000"');
      const { [name]: kind, revalidate } = serverOver(cache);
      await kind.render('a', 'data');
      await revalidate(['_N_T_/x']);
      expect([await kind.read('a', ['_N_T_/x']), await kind.read('a', ['_N_T_/y'])]).to.eql([undefined, 'data']);
      await revalidate(range(300).map(String));
      cache.remove('next:tag:_N_T_/x');
      expect([await kind.read('a', ['_N_T_/x']), await kind.read('a', ['_N_T_/y'])]).to.eql([undefined, 'data']);
    });
  }

  for (const tag of ['red,shoes', '_N_T_/map/52.5,13.4']) {
    it(`revalidates a page by ${tag}, although its header splits that at the comma`, async () => {
      const { cache } = openCache();
      const Handler = createCacheHandler(() => cache);
      const read = async (key) => (await new Handler().get(key, PAGE))?.value.html;
      await new Handler().set('/a', page('a', [tag]));
      await new Handler().set('/b', page('b', ['red']));
      expect([await read('/a'), await read('/b')]).to.eql(['a', 'b']);
      await new Handler().revalidateTag(tag);
      expect([await read('/a'), await read('/b')]).to.eql([undefined, 'b']);
    });
  }

  it('takes a revalidation while the cache is disabled', async () => {
    const { cache } = openCache();
    const { pages, revalidate } = serverOver(cache);
    await pages.render('a', 'old', ['x']);
    cache.setDisabled(true);
    await revalidate(['x']);
    cache.setDisabled(false);
    expect(await pages.read('a')).to.equal(undefined);
  });

  describe('createCacheHandler', () => {
    it('gives back every kind of value from the disk as it was', async () => {
      const { cache } = openCache('', PERSISTENT);
      const handler = serverOver(cache).request();
      const cacheControl = { revalidate: 60, expire: 600 };
      const values = [
        page('<p>é</p>'),
        { kind: 'APP_ROUTE', body: Buffer.from([1, 200]), status: 201, headers: { link: ['a', 'b'] } },
        { kind: 'PAGES', html: '', pageData: { pageProps: {} }, headers: undefined, status: undefined },
        { kind: 'REDIRECT', props: { to: '/' } },
        { kind: 'IMAGE', buffer: Buffer.from([137]), etag: 'a', upstreamEtag: 'b', extension: 'png' },
        null,
      ];
      for (const [at, value] of values.entries()) await handler.set(`/${at}`, value, { cacheControl });
      cache.flush();
      for (const [at, value] of values.entries()) {
        const hit = await handler.get(`/${at}`, { kind: value?.kind ?? 'PAGES' });
        expect(hit).to.deep.include({ value, cacheControl });
        expect(hit.lastModified).to.be.closeTo(now(), 5000);
      }
    });

    it('keeps props of any class as the JSON that they are sent as', async () => {
      const handler = serverOver(openCache('copyOnWrite="true"').cache).request();
      const pageData = {
        price: new (class Money {
          cents = 5;
        })(),
      };
      await handler.set('/', { kind: 'PAGES', html: '', pageData }, {});
      expect((await handler.get('/', { kind: 'PAGES' })).value.pageData).to.eql({ price: { cents: 5 } });
    });

    it("keeps a page until it expires, or else for the cache's lifetime", async () => {
      const { cache, clock } = openCache('timeToLiveSeconds="100"');
      const { pages } = serverOver(cache);
      await pages.render('timed', 'a', [], { revalidate: 10, expire: 200 });
      await pages.render('static', 'b');
      clock.advance(101);
      expect([await pages.read('timed'), await pages.read('static')]).to.eql(['a', undefined]);
      clock.advance(100);
      expect(await pages.read('timed')).to.equal(undefined);
    });

    it('does not put an older render over a page that res.revalidate has replaced', async () => {
      const { request } = serverOver(openCache().cache);
      const [slow, quick] = [request(), request()];
      for (const handler of [slow, quick]) await handler.get('/', { kind: 'PAGES' });
      await quick.set('/', { kind: 'PAGES', html: 'new' }, {});
      await slow.set('/', { kind: 'PAGES', html: 'old' }, {});
      expect((await request().get('/', { kind: 'PAGES' })).value.html).to.equal('new');
    });

    it('dates a render that no read came before from the start of its request', async () => {
      const { request, pages, revalidate } = serverOver(openCache().cache);
      const handler = request();
      handler.resetRequestCache();
      await revalidate(['x']);
      await handler.set('/', page('old', ['x']), { cacheControl: { revalidate: false } });
      expect(await pages.read('/')).to.equal(undefined);
    });

    it('keeps the pages of builds and deployments apart, and shares their data and revalidations', async () => {
      const { cache } = openCache();
      const [old, copy, next] = ['1', '1', '2'].map((id) => serverOver(cache, buildDirectory(id)));
      await old.pages.render('/', 'old', ['x']);
      await old.fetches.render('url', 'data');
      expect([await copy.pages.read('/'), await next.pages.read('/')]).to.eql(['old', undefined]);
      await next.pages.render('/', 'new', ['x']);
      expect([await old.pages.read('/'), await next.fetches.read('url')]).to.eql(['old', 'data']);
      setEnvironment('NEXT_DEPLOYMENT_ID', 'blue');
      expect(await serverOver(cache, buildDirectory('1')).pages.read('/')).to.equal(undefined);
      await next.revalidate(['x']);
      expect(await old.pages.read('/')).to.equal(undefined);
    });

    it("takes a route's shell from the build only if it is empty, and without the build's data", async () => {
      const context = buildDirectory('1');
      const keyOf = (name) => `/route-cache/APP_PAGE/a1/$/[${name}]`;
      mkdirSync(join(context.serverDistDir, 'app'), { recursive: true });
      for (const [name, html] of Object.entries({ empty: '', full: '<html>' })) {
        const metadata = { status: 200, postponed: '5:statedata', routeCache: { key: keyOf(name) } };
        writeFileSync(join(context.serverDistDir, `app/[${name}].html`), html);
        writeFileSync(join(context.serverDistDir, `app/[${name}].meta`), JSON.stringify(metadata));
      }
      const handler = serverOver(openCache().cache, context).request();
      const get = (name) => handler.get(keyOf(name), { ...PAGE, isFallback: true });
      expect((await get('empty')).value).to.include({ html: '', postponed: '5:statenull' });
      expect([await get('full'), await get('absent')]).to.eql([null, null]);
    });

    it('misses a stale page with no time to revalidate, under a Next.js that would take it for fresh', async () => {
      const context = buildDirectory('1');
      const installed = join(context.serverDistDir, '../node_modules/next');
      mkdirSync(installed, { recursive: true });
      writeFileSync(join(installed, 'package.json'), '{ "version": "16.3.8" }');
      const { pages, revalidate } = serverOver(openCache().cache, context);
      await pages.render('static', 'old', ['x']);
      await pages.render('timed', 'old', ['x'], { revalidate: 60, expire: YEAR });
      await revalidate(['x'], { expire: YEAR });
      expect([await pages.read('static'), await pages.read('timed')]).to.eql([undefined, 'stale old']);
    });
  });

  describe('createUseCacheHandler', () => {
    it('gives a new stream to each reader, with what else the entry had', async () => {
      const { useCache } = serverOver(openCache().cache);
      const given = entry('text', { tags: ['x'], timestamp: now() - 1_000_000 });
      await useCache.set('a', Promise.resolve(given));
      for (const hit of await Promise.all([useCache.get('a', []), useCache.get('a', [])]))
        expect({ ...hit, value: await new Response(hit.value).text() }).to.eql({ ...given, value: 'text' });
      expect([await useCache.refreshTags(), await useCache.getExpiration(['x'])]).to.eql([undefined, Infinity]);
    });

    it('has a get wait for a set that is under way', async () => {
      const { useCache, functions } = serverOver(openCache().cache);
      const pending = deferred();
      void useCache.set('a', pending.promise);
      const read = functions.read('a');
      const seen = watch(read);
      await settle();
      expect(seen.state).to.equal('pending');
      pending.resolve(entry('late'));
      expect(await read).to.equal('late');
    });

    it('keeps nothing of a render that failed, or that has expired', async () => {
      const { useCache, functions } = serverOver(openCache().cache);
      const broken = new ReadableStream({
        start: (stream) => stream.enqueue(Buffer.from('part')),
        pull: (stream) => stream.error(new Error('broken')),
      });
      await useCache.set('rejected', Promise.reject(new Error('failed')));
      await useCache.set('broken', Promise.resolve(entry('', { value: broken })));
      await useCache.set('dynamic', Promise.resolve(entry('text', { expire: 0 })));
      await useCache.set('short', Promise.resolve(entry('text', { expire: 5 })));
      skip(6);
      for (const key of ['rejected', 'broken', 'dynamic', 'short'])
        expect(await functions.read(key)).to.equal(undefined);
    });
  });

  describe('getCache', () => {
    it('is called at first use, and again only after a failure or a shutdown', async () => {
      const opened = [];
      const Handler = createCacheHandler(async () => {
        if (opened.push(openCache()) === 1) throw new Error('not yet');
        return opened.at(-1).cache;
      });
      const handler = new Handler({});
      expect(opened).to.have.length(0);
      expect((await rejectionOf(handler.get('/', PAGE))).message).to.equal('not yet');
      await Promise.all([handler.get('/', PAGE), new Handler({}).get('/', PAGE)]);
      expect(opened).to.have.length(2);
      await opened[1].manager.shutdown();
      expect([await handler.get('/', PAGE), opened.length]).to.eql([null, 3]);
    });

    it('is not called by a build, which caches in memory', async () => {
      setEnvironment('NEXT_PHASE', 'phase-production-build');
      const { fetches } = serverOver(null);
      afterTest(() => CacheManager.getCacheManager('ehcache-ts-next-build').shutdown());
      await fetches.render('url', 'data');
      expect(await fetches.read('url')).to.equal('data');
    });
  });

  it('refuses bad input, and says what is wrong', async () => {
    const { cache } = openCache();
    const { request, useCache } = serverOver(cache);
    const errors = [
      [errorOf(() => createCacheHandler(cache)), /^createCacheHandler needs a function/],
      [errorOf(() => createUseCacheHandler()), /^createUseCacheHandler needs a function/],
      [await rejectionOf(serverOver(null).pages.read('/')), /^createCacheHandler needs a cache.*got null/],
      [await rejectionOf(request().get(1)), /key must be a string/],
      [await rejectionOf(request().set('/', undefined, {})), /value must be an object/],
      [await rejectionOf(request().revalidateTag([1])), /tag must be a string/],
      [await rejectionOf(useCache.updateTags(['x'], { expire: '1' })), /expire must be a number/],
      [await rejectionOf(useCache.set('a', Promise.resolve({ value: 'text' }))), /must be a ReadableStream/],
    ];
    for (const [error, message] of errors)
      expect(error).to.be.instanceOf(IllegalArgumentException).and.have.property('message').that.matches(message);
  });

  describeWithRedis('in two processes', () => {
    const openShared = withRedis();
    const SHARING = {
      clustered: '<terracotta/>',
      replicated:
        '<cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>',
    };
    for (const [sharing, children] of Object.entries(SHARING)) {
      it(`shares entries and revalidations through a ${sharing} cache`, async () => {
        const first = await openShared(children);
        const second = await openShared(children, { name: first.name });
        const [one, other] = [serverOver(first.cache), serverOver(second.cache)];
        for (const name of KINDS) {
          await one[name].render('a', 'old', [name]);
          await eventually(() => second.cache.getKeys().then((keys) => keys.includes(`next:tag:${name}`)));
          await eventually(async () => expect(await other[name].read('a')).to.equal('old'));
          const end = await one[name].begin('b', [name]);
          await other.revalidate([name]);
          await end('overtaken');
          await eventually(async () => (await one[name].read('a')) === undefined);
          expect(await one[name].read('b')).to.equal(undefined);
        }
        expect([...first.logger.warnings, ...second.logger.warnings]).to.eql([]);
      });
    }

    it('does not keep a page that was made from old data before the news of a revalidation came', async () => {
      const slow = '<cacheEventListenerFactory class="RedisCacheReplicatorFactory"/>';
      const first = await openShared(slow);
      const second = await openShared(slow, { name: first.name });
      const [one, other] = [serverOver(first.cache), serverOver(second.cache)];
      await one.fetches.render('url', 'old', ['x']);
      await first.cache.replicated();
      await eventually(() => second.cache.has('next:fetch:url'));
      await other.revalidate(['x']);
      const end = await one.pages.begin('/', ['x']);
      expect(await one.fetches.read('url')).to.equal('old');
      await second.cache.replicated();
      await eventually(async () => (await one.fetches.read('url')) === undefined);
      await end('old');
      expect(await one.pages.read('/')).to.equal(undefined);
    });
  });

  describeWithRedis('while Redis is away', () => {
    let redis;
    before(async () => (redis = await startRedis()));
    after(() => redis.stop());

    async function connect(url, name, nonstop) {
      const xml = `<cache name="c" maxEntriesLocalHeap="100"><terracotta>${nonstop}</terracotta></cache>`;
      const logger = recordingLogger();
      const manager = startManager(`<ehcache name="${name}">${xml}</ehcache>`, { redis: { url }, logger });
      await manager.ready();
      return serverOver(manager.getAsyncCache('c'));
    }

    for (const type of ['exception', 'noop', 'localReads', undefined]) {
      it(`misses, and delivers revalidations later, with ${type ?? 'no <nonstop>'}`, async () => {
        const nonstop = `<nonstop timeoutMillis="500" immediateTimeout="true"><timeoutBehavior type="${type}"/></nonstop>`;
        const [proxy, name] = [await startProxy(redis), newManagerName()];
        const [cutOff, other] = [
          await connect(proxy.url, name, type ? nonstop : ''),
          await connect(redis.url, name, ''),
        ];
        await cutOff.pages.render('/', 'old', ['x']);
        expect(await other.pages.read('/')).to.equal('old');
        proxy.close();
        const start = performance.now();
        await cutOff.revalidate(['x']);
        expect(await cutOff.pages.read('/')).to.equal(undefined);
        for (const kind of KINDS) await cutOff[kind].render('a', 'text');
        expect(performance.now() - start).to.be.below(5000);
        proxy.open();
        await eventually(async () => (await other.pages.read('/')) === undefined);
        await eventually(async () => {
          await cutOff.pages.render('/', 'new', ['x']);
          return (await other.pages.read('/')) === 'new';
        });
      });
    }
  });
});
