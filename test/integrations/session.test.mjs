import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { EhcacheDecoratorAdapter, IllegalArgumentException, IllegalStateException } from 'ehcache-ts';
import { EhcacheStore } from 'ehcache-ts/session';
import express from 'express';
import session from 'express-session';
import { afterTest, openCache, rejectionOf, ROOT, runNode, scratchDirectory, settle } from '../support/index.mjs';
import { describeWithRedis, eventually } from '../support/redis.mjs';
import { overEveryKindOfCache, withRedis } from '../support/every-cache.mjs';
import { openPersistent } from '../support/persistent.mjs';

const MINUTE = 60_000;
const sessionOf = (user, maxAge = null) => ({ cookie: new session.Cookie({ maxAge }), user });

/** A store whose methods return promises. */
function storeOver(cacheOrOptions) {
  const store = new EhcacheStore(cacheOrOptions);
  const methods = ['get', 'set', 'touch', 'destroy', 'all', 'length', 'clear', 'load'];
  const promised = Object.fromEntries(methods.map((name) => [name, promisify(store[name]).bind(store)]));
  return { ...promised, userOf: async (id) => (await promised.get(id))?.user };
}

const save = (live) => promisify(live.save).call(live);
const LOGOUTS = { destroy: (store) => store.destroy('a'), clear: (store) => store.clear() };

describe('EhcacheStore', () => {
  overEveryKindOfCache((open) => {
    it('stores and gives copies, destroys, and holds no key after a miss', async () => {
      const store = storeOver((await open()).cache);
      expect([await store.get('a'), await store.get('a')]).to.eql([null, null]);
      const live = sessionOf({ name: 'Ada' });
      const stored = store.set('a', live);
      live.user.name = 'changed after set';
      await stored;
      (await store.userOf('a')).name = 'changed after get';
      const cookie = { originalMaxAge: null, expires: null, httpOnly: true, path: '/' };
      expect(await store.get('a')).to.eql({ cookie, user: { name: 'Ada' } });
      await store.destroy('a');
      expect(await store.get('a')).to.equal(null);
    });

    it("keeps a session until its cookie expires, or else for the cache's lifetime", async () => {
      const { cache, clock } = await open('timeToLiveSeconds="300"');
      const store = storeOver(cache);
      await store.set('short', sessionOf('Ada', MINUTE));
      await store.set('browser', sessionOf('Ada'));
      await store.set('long', JSON.parse(JSON.stringify(sessionOf('Ada', 10 * MINUTE))));
      await store.set('plain', { cookie: { maxAge: 10 * MINUTE } });
      const aliveAfter = async (seconds) => (clock.advance(seconds), (await store.all()).map(({ id }) => id));
      expect(await aliveAfter(50)).to.have.members(['short', 'browser', 'long', 'plain']);
      expect(await aliveAfter(11)).to.have.members(['browser', 'long', 'plain']);
      expect(await aliveAfter(240)).to.have.members(['long', 'plain']);
      expect([await aliveAfter(300), await store.length()]).to.eql([[], 0]);
    });

    it('stores nothing for a cookie that has expired, and drops what there was', async () => {
      const { cache } = await open();
      const store = storeOver(cache);
      await store.set('a', sessionOf('Ada', MINUTE));
      await store.set('a', sessionOf('Ada', 0));
      await store.set('b', sessionOf('Ada', -MINUTE));
      expect(await cache.getKeys()).to.eql([]);
    });

    it('lengthens a life by touch, with the new cookie and the stored data', async () => {
      const { cache, clock } = await open('timeToLiveSeconds="60"');
      const store = storeOver(cache);
      await store.set('a', sessionOf('newer', MINUTE));
      await store.set('browser', sessionOf('newer'));
      await store.set('plain', { cookie: { maxAge: MINUTE } });
      clock.advance(40);
      const touching = sessionOf('older', 2 * MINUTE);
      await store.touch('a', touching);
      await store.touch('plain', { cookie: { maxAge: MINUTE } });
      await store.touch('browser', sessionOf('older'));
      clock.advance(40);
      expect(await store.length()).to.equal(3);
      expect([await store.userOf('a'), await store.userOf('browser')]).to.eql(['newer', 'newer']);
      expect((await store.get('a')).cookie.expires).to.equal(touching.cookie.expires.toISOString());
      await store.clear();
      expect(await cache.getKeys()).to.eql([]);
    });

    it('does not shorten a life by touch', async () => {
      const { cache, clock } = await open('timeToLiveSeconds="60"');
      const store = storeOver(cache);
      await store.set('a', sessionOf('remembered', 60 * MINUTE));
      for (const maxAge of [MINUTE, null, -1]) await store.touch('a', sessionOf('older', maxAge));
      clock.advance(3000);
      expect(await store.userOf('a')).to.equal('remembered');
    });

    it('lets a destroy or a set win over a touch that is under way', async () => {
      const store = storeOver((await open()).cache);
      const touch = (id) => store.touch(id, sessionOf('older', 2 * MINUTE));
      for (const id of ['a', 'b']) await store.set(id, sessionOf('older', MINUTE));
      await Promise.all([touch('a'), store.destroy('a'), touch('b'), store.set('b', sessionOf('newer', MINUTE))]);
      await touch('a');
      expect([await store.get('a'), await store.userOf('b')]).to.eql([null, 'newer']);
    });

    it('does not bring back a session that was read before a logout, but stores a new one', async () => {
      const { cache } = await open();
      const store = storeOver(cache);
      const login = sessionOf('Ada', MINUTE);
      for (const logOut of Object.values(LOGOUTS)) {
        await store.set('a', login);
        const [live, data, [listed]] = [await store.load('a'), await store.get('a'), await store.all()];
        await save(Object.assign(live, { user: 'changed' }));
        expect(await store.userOf('a')).to.equal('changed');
        await Promise.all([save(live), logOut(store), save(live)]);
        for (const each of [data, { ...data }, listed]) await store.set('a', each);
        expect([await store.get('a'), await store.length(), await cache.getKeys()]).to.eql([null, 0, []]);
        await store.set('b', data);
        expect(await store.userOf('b')).to.equal('Ada');
        await store.destroy('b');
      }
    });

    it('lists, counts and clears only its own sessions', async () => {
      const { cache } = await open();
      const [store, admins] = [storeOver({ cache }), storeOver({ cache, prefix: 'sess:admin:' })];
      for (const key of ['other', 'sess:other', 7]) await cache.put(key, 'not a session');
      await store.set('a', sessionOf('Ada'));
      await store.set('b', sessionOf('Grace'));
      await admins.set('a', sessionOf('root'));
      expect((await store.all()).map(({ id, user }) => `${id} ${user}`)).to.have.members(['a Ada', 'b Grace']);
      expect([await store.length(), await admins.length()]).to.eql([2, 1]);
      await store.clear();
      expect(await cache.getKeys()).to.have.members(['other', 'sess:other', 7, 'sess:admin:a']);
    });
  });

  it('undoes no logout when a session is read through one store and saved through another', async () => {
    const { cache } = openCache();
    const [reading, saving, other] = [cache, cache, { cache, prefix: 'other:' }].map(storeOver);
    await reading.set('a', sessionOf('ada'));
    const read = await reading.get('a');
    await reading.destroy('a');
    await Promise.all([saving.set('a', read), other.set('a', read)]);
    expect([await reading.userOf('a'), await other.userOf('a')]).to.eql([undefined, 'ada']);
  });

  it('refuses a session that is too deep for JSON', async () => {
    let user = [];
    for (let depth = 0; depth < 20_000; depth++) user = [user];
    const error = await rejectionOf(storeOver(openCache().cache).set('a', sessionOf(user)));
    expect([error.name, error.message]).to.eql(['CacheException', 'The session is too deep or too large for JSON.']);
  });

  describeWithRedis('in two processes', () => {
    const open = withRedis();
    async function openTwo(children) {
      const first = await open(children);
      return [first, await open(children, first)].map((each) => ({ ...each, store: storeOver(each.cache) }));
    }

    it('shares a login, a touch and a logout through a clustered cache', async () => {
      const [first, second] = await openTwo('<terracotta consistency="strong"/>');
      await first.store.set('a', sessionOf('Ada', MINUTE));
      await second.store.touch('a', sessionOf('Ada', 5 * MINUTE));
      for (const { clock } of [first, second]) clock.advance(120);
      expect(await first.store.userOf('a')).to.equal('Ada');
      await second.store.destroy('a');
      expect(await first.store.get('a')).to.equal(null);
    });

    for (const [name, logOut] of Object.entries(LOGOUTS)) {
      it(`lets ${name} win over the other's later save, in a clustered cache`, async () => {
        const [first, second] = await openTwo('<terracotta/>');
        await first.store.set('a', sessionOf('Ada', MINUTE));
        const live = await second.store.load('a');
        await logOut(first.store);
        await save(live);
        expect([await first.store.get('a'), await second.store.get('a')]).to.eql([null, null]);
      });

      const meetings = {
        'has arrived': async (first, second, live) => {
          await first.cache.replicated();
          await eventually(async () => (await second.store.get('a')) === null);
          await save(live);
        },
        'is sent after the save': async (first, second, live) => (await save(live), second.cache.replicated()),
        'crosses the save': (first, second, live) => save(live),
      };
      for (const [when, meet] of Object.entries(meetings)) {
        it(`lets ${name} win in a replicated cache, if it ${when}`, async () => {
          const replicator = 'class="RedisCacheReplicatorFactory"';
          const never = 'properties="asynchronousReplicationIntervalMillis=600000"';
          const both = await openTwo(`<cacheEventListenerFactory ${replicator} ${never}/>`);
          const [first, second] = both;
          await first.store.set('a', sessionOf('Ada', MINUTE));
          await first.cache.replicated();
          await eventually(async () => (await second.store.get('a')) !== null);
          const live = await second.store.load('a');
          await save(Object.assign(live, { user: 'changed' }));
          await second.cache.replicated();
          await eventually(async () => (await first.store.userOf('a')) === 'changed');

          await logOut(first.store);
          await meet(first, second, live);
          await Promise.all(both.map(({ cache }) => cache.replicated()));
          // Once a later message has come, so has the save.
          await first.cache.put('later', 0);
          await first.cache.replicated();
          await eventually(async () => (await first.store.length()) + (await second.store.length()) === 0);
        });
      }
    }

    it('touches only its own copy in a replicated cache, so that a change on its way wins', async () => {
      const [first, second] = await openTwo('<cacheEventListenerFactory class="RedisCacheReplicatorFactory"/>');
      await first.store.set('a', sessionOf('older', MINUTE));
      await first.store.touch('a', sessionOf('older', 2 * MINUTE));
      await first.cache.replicated();
      await eventually(async () => (await second.store.userOf('a')) === 'older');

      await first.store.set('a', sessionOf('newer', 2 * MINUTE));
      await second.store.touch('a', sessionOf('older', 5 * MINUTE));
      expect((await second.store.get('a')).cookie.originalMaxAge).to.be.above(4 * MINUTE);
      for (const { cache } of [first, second]) await cache.replicated();
      await eventually(async () => (await second.store.userOf('a')) === 'newer');
      expect(await first.store.userOf('a')).to.equal('newer');
    });
  });

  describe('behind express-session', () => {
    /** `/slow` runs `begin`, then waits for `meanwhile`, then runs `end`. Gives who the visitor is afterwards. */
    async function afterSlowRequest({ resave = false, isNew = false, begin, meanwhile, end }) {
      const store = new EhcacheStore(openCache().cache);
      const app = express().use(
        session({ store, secret: 's', resave, saveUninitialized: false, cookie: { maxAge: MINUTE } }),
      );
      const logIn = (request) => (request.session.user = 'Ada');
      let release;
      const released = new Promise((resolve) => (release = resolve));
      app.get('/login', (request, response) => (logIn(request), response.end()));
      app.get('/who', (request, response) => response.end(`${request.session.user} ${request.session.basket}`));
      app.get('/destroy', (request, response) => request.session.destroy(() => response.end()));
      app.get('/regenerate', (request, response) => request.session.regenerate(() => response.end()));
      app.get('/clear', (request, response) => store.clear(() => response.end()));
      app.get('/slow', async (request, response) => {
        if (isNew) logIn(request);
        await begin?.(request.session);
        response.flushHeaders();
        await released;
        await end?.(request.session);
        response.end();
      });
      const server = app.listen(0, '127.0.0.1');
      afterTest(() => server.close().closeAllConnections());
      await once(server, 'listening');
      let cookie;
      async function visit(path) {
        const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers: { cookie } });
        cookie ??= response.headers.get('set-cookie').split(';')[0];
        return response;
      }
      if (!isNew) await (await visit('/login')).text();
      const slow = await visit('/slow');
      await (await visit(meanwhile)).text();
      release();
      await slow.text();
      return (await visit('/who')).text();
    }

    const change = (live) => (live.basket = 'tea');
    const requests = {
      'changes its session': { end: change },
      'saves by hand': { end: (live) => (change(live), save(live)) },
      'has reloaded': { begin: (live) => promisify(live.reload).call(live), end: change },
      'saved a new session': { isNew: true, begin: save, end: change },
      'only reads': {},
      'only reads, under resave': { resave: true },
    };
    for (const [name, request] of Object.entries(requests)) {
      it(`undoes no logout by a slow request that ${name}`, async () => {
        for (const meanwhile of ['/destroy', '/regenerate', '/clear']) {
          expect(await afterSlowRequest({ ...request, meanwhile }), meanwhile).to.equal('undefined undefined');
        }
        expect(await afterSlowRequest({ ...request, meanwhile: '/who' })).to.equal(`Ada ${request.end && 'tea'}`);
      });
    }
  });

  it("updates a session through a decorator's own get and put, behind an asynchronous view too", async () => {
    class Prefixing extends EhcacheDecoratorAdapter {
      get = (key) => super.get(`tenant/${key}`);
      put = (key, ...rest) => super.put(`tenant/${key}`, ...rest);
      remove = (key) => super.remove(`tenant/${key}`);
    }
    const { cache, manager } = openCache();
    manager.addDecoratedCache(new Prefixing(cache, 'prefixing'));
    for (const store of [manager.getEhcache('prefixing'), manager.getAsyncCache('prefixing')].map(storeOver)) {
      await store.set('a', sessionOf('Ada'));
      const live = await store.load('a');
      await save(Object.assign(live, { user: 'changed' }));
      expect(await store.userOf('a')).to.equal('changed');
      await Promise.all([save(live), store.destroy('a')]);
      expect(await store.get('a')).to.equal(null);
    }
  });

  it('updates a session from before a restart, and keeps its logout over the next', async () => {
    const first = openPersistent();
    first.cache.put('sess:a', JSON.stringify(sessionOf('Ada')), { tags: ['session:sess:'] });
    const second = first.restart();
    const store = storeOver(second.cache);
    const live = await store.load('a');
    await save(Object.assign(live, { user: 'changed' }));
    expect((await store.all()).map(({ user }) => user)).to.eql(['changed']);
    await store.destroy('a');
    await save(live);
    expect(second.restart().cache.getKeys()).to.eql([]);
  });

  it('is an express-session Store', () => {
    expect(new EhcacheStore(openCache().cache)).to.be.instanceOf(session.Store);
  });

  it('passes a failure to the callback, or logs it if there is none', async () => {
    const { cache, manager, logger } = openCache();
    const circular = sessionOf({});
    circular.user.self = circular;
    expect(await rejectionOf(storeOver(cache).set('a', circular))).to.be.instanceOf(TypeError);
    new EhcacheStore(cache).set('a', sessionOf('Ada'));
    new EhcacheStore(cache).set('a', {});
    await settle();
    expect(logger.errors).to.eql([
      'cache "c": A change of sessions failed: A session must be an object with a cookie.',
    ]);
    expect(await storeOver(cache).userOf('a')).to.equal('Ada');
    await manager.shutdown();
    expect(await rejectionOf(storeOver(cache).get('a'))).to.be.instanceOf(IllegalStateException);
  });

  it('refuses what is not a cache, an option, a callback, an id or a date', async () => {
    const { cache } = openCache();
    for (const given of [undefined, null, {}, { cache: null }]) {
      expect(() => new EhcacheStore(given)).to.throw(IllegalArgumentException, 'EhcacheStore needs a cache');
    }
    expect(() => new EhcacheStore({ cache, ttl: 60 })).to.throw('Unknown option "ttl"');
    expect(() => new EhcacheStore({ cache, prefix: 1 })).to.throw('prefix must be a string; got 1.');
    expect(() => new EhcacheStore(cache).get('a')).to.throw('The callback must be a function');
    const store = storeOver(cache);
    expect((await rejectionOf(store.get(undefined))).message).to.include('must be a string');
    const undated = store.set('a', { cookie: { expires: 'soon' } });
    expect((await rejectionOf(undated)).message).to.equal("cookie.expires must be a date; got 'soon'.");
  });

  it('calls a callback that throws only once, and does not hide its exception', async () => {
    const code = `
      const { EhcacheStore } = require('ehcache-ts/session');
      const manager = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="9"/></ehcache>');
      process.on('uncaughtException', (error, origin) => console.log(origin, error.message));
      new EhcacheStore(manager.requireCache('c')).get('a', (...args) => {
        console.log(args);
        throw new Error('from the callback');
      });`;
    const { stdout } = await runNode(code, { cwd: ROOT }).ended;
    expect(stdout).to.equal('[ null, null ]\nuncaughtException from the callback\n');
  });

  it('keeps a login over a restart, and a logout over a kill', async () => {
    const env = { ...process.env, SESSIONS: scratchDirectory(), SESSION_SECRET: 'for the test', PORT: '0' };
    let cookie = '';
    async function serve(signal, requests) {
      const child = spawn(process.execPath, [join(ROOT, 'examples/session/server.mjs')], {
        env,
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      const ended = once(child, 'close');
      afterTest(() => (child.kill('SIGKILL'), ended));
      const origin = String(await once(child.stdout, 'data')).trim();
      const answers = [];
      for (const [method, path] of requests.map((request) => request.split(' '))) {
        const response = await fetch(origin + path, { method, headers: { cookie } });
        cookie = response.headers.get('set-cookie')?.split(';')[0] ?? cookie;
        answers.push(await response.text());
      }
      child.kill(signal);
      await ended;
      return answers;
    }
    expect(await serve('SIGTERM', ['GET /', 'POST /login/ada', 'GET /'])).to.eql(['Nobody', 'Welcome', 'ada']);
    expect(await serve('SIGKILL', ['GET /', 'POST /logout'])).to.eql(['ada', 'Goodbye']);
    expect(await serve('SIGTERM', ['GET /'])).to.eql(['Nobody']);
  });
});
