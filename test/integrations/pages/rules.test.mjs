import { connect } from 'node:net';
import { expect } from 'chai';
import { afterTest, deferred, openCache, range } from '../../support/index.mjs';
import { eventually, sleep } from '../../support/redis.mjs';
import { FRAMEWORKS, openSite } from './sites.mjs';

const headerOf = (request, name) => request.headers.get?.(name) ?? request.headers[name];

for (const framework of Object.keys(FRAMEWORKS)) {
  describe(`the page cache under ${framework}`, () => {
    async function open(options, attributes = 'timeToLiveSeconds="60"') {
      const opened = openCache(attributes);
      return Object.assign(await openSite(framework, opened.cache, options), opened);
    }
    const giving = (headers, status) => (_, count) => ({
      status,
      headers,
      body: status === 204 ? undefined : `page ${count}`,
    });

    /** Sends requests, and resolves once all are inside the server. */
    async function crowd(site, count, headersOf = () => ({})) {
      const before = site.arrivals;
      const answers = range(count).map((index) => site.get('/', headersOf(index)));
      await eventually(() => site.arrivals === before + count);
      await sleep(5);
      return answers;
    }

    it("keeps a page for the cache's lifetime, and says so in Age and Cache-Status", async () => {
      const site = await open();
      site.page = (_, count) => ({ headers: { 'x-own': 'yes' }, body: Buffer.from([0, 255, count]) });
      const miss = await site.get();
      site.clock.advance(20);
      const hit = await site.get();
      expect([miss.outcome, miss.headers.age, hit.outcome, hit.headers.age]).to.eql([
        'fwd=uri-miss',
        undefined,
        'hit; ttl=40',
        '20',
      ]);
      expect([hit.bytes, hit.headers['x-own'], hit.headers['content-type']]).to.eql([
        miss.bytes,
        'yes',
        miss.headers['content-type'],
      ]);
      site.clock.advance(41);
      expect((await site.get()).bytes[2]).to.equal(2);
    });

    it('takes the lifetime from s-maxage, max-age or Expires, less the Age', async () => {
      const site = await open();
      const [date, expires] = [0, 300_000].map((millis) => new Date(1e12 + millis).toUTCString());
      const lifetimes = [
        [{ 'cache-control': 'public, max-age=100' }, 100],
        [{ 'cache-control': 'max-age=0, S-MaxAge="200"' }, 200],
        [{ date, expires }, 300],
        [{ 'cache-control': 'max-age=100', age: '30' }, 70],
        [{ 'cache-control': 'public' }, 60],
      ];
      for (const [index, [headers, seconds]] of lifetimes.entries()) {
        site.page = giving(headers);
        await site.get(`/${index}`);
        const hit = await site.get(`/${index}`);
        expect([hit.outcome, hit.headers.age]).to.eql([`hit; ttl=${seconds}`, headers.age ?? '0']);
      }
    });

    it('keeps hosts, paths, queries and forwarded hosts apart', async () => {
      const site = await open();
      const requests = [
        ['/a/b'],
        ['/a/b?x=1'],
        ['/a/b?x=2'],
        ['/A/b'],
        ['/a/b', { host: 'other.test' }],
        ['/a/b', { 'x-forwarded-host': 'tenant.test' }],
        ['/a/b', { forwarded: 'for=192.0.2.1;host=tenant.test' }],
      ];
      await site.get('/b', { host: 'shop.test/a' });
      const first = site.renders + 1;
      for (const round of [1, 2])
        for (const [index, request] of requests.entries())
          expect(await site.text(...request), round).to.equal(`page ${first + index}`);
    });

    it('is passed by with credentials, a range, or a method that is no read', async () => {
      const site = await open();
      await site.get();
      const passing = [{ cookie: 'a=1' }, { authorization: 'Bearer a' }, { range: 'bytes=0-1' }, { 'if-match': '*' }];
      for (const headers of passing) {
        const { text, outcome } = await site.get('/', headers);
        expect([text, outcome]).to.eql([`page ${site.renders}`, 'fwd=bypass']);
        await site.get('/new', headers);
      }
      expect((await site.get('/', {}, 'OPTIONS')).outcome).to.equal('fwd=method');
      expect([await site.text(), site.cache.getSize()]).to.eql(['page 1', 1]);
    });

    it('never stores what is for one visitor, has failed, or is not whole', async () => {
      const site = await open({ key: () => 'everybody' });
      const refused = [
        giving({ 'set-cookie': 'id=1', 'cache-control': 'public, max-age=60' }),
        ...['private', 'max-age=60, Private="x-a, x-b"', 'no-store', 'no-cache', 'max-age=0', 'max-age=soon'].map(
          (value) => giving({ 'cache-control': value }),
        ),
        giving({ vary: 'accept, *' }),
        giving({ expires: '0' }),
        ...[500, 503, 206].map((status) => giving({ 'cache-control': 'max-age=60' }, status)),
        ...[302, 401, 429].map((status) => giving({}, status)),
      ];
      for (const page of refused) {
        site.page = page;
        expect((await site.get()).text).to.equal(`page ${site.renders}`);
        expect(site.cache.getSize()).to.equal(0);
      }
      for (const status of [204, 301, 404]) {
        site.page = giving({}, status);
        await site.get(`/${status}`);
        expect(await site.get(`/${status}`)).to.include({ status, outcome: 'hit; ttl=60' });
      }
    });

    it('keeps a page for each value of the key option, which shows in no key', async () => {
      const site = await open({ key: (request) => /user=(\w+)/.exec(headerOf(request, 'cookie'))?.[1] });
      const cookies = ['user=ada; seen=1', 'user=grace', 'user=ada; seen=2', 'seen=3', 'seen=3'];
      const texts = [];
      for (const cookie of cookies) texts.push(await site.text('/', { cookie }));
      expect(texts).to.eql(['page 1', 'page 2', 'page 1', 'page 3', 'page 4']);
      expect(site.cache.getKeys().join()).not.to.match(/ada|grace/);
      expect((await (await open({ key: async () => 'later' })).get()).status).to.equal(500);
    });

    it('keeps a page for each value of the fields that Vary names, in a stampede too', async () => {
      const site = await open();
      const gate = deferred();
      site.page = async ({ headers }) => (
        await gate.promise,
        { headers: { vary: 'Accept-Language' }, body: `${headers['accept-language']}` }
      );
      const headersOf = (index) => [{ 'accept-language': 'en' }, { 'accept-language': 'fr' }, {}][index % 3];
      const answers = await crowd(site, 12, headersOf);
      gate.resolve();
      const later = (await Promise.all(answers)).map((_, index) => site.get('/', headersOf(index)));
      for (const round of [answers, later])
        expect((await Promise.all(round)).map(({ text }) => text)).to.eql(
          range(12).map((index) => ['en', 'fr', 'undefined'][index % 3]),
        );
      expect(site.renders).to.equal(3);
    });

    it('renders once for a stampede', async () => {
      const [site, gate] = [await open(), deferred()];
      site.page = () => gate.promise;
      const answers = await crowd(site, 20);
      site.clock.advance(1);
      gate.resolve('the page');
      const all = await Promise.all(answers);
      expect([new Set(all.map(({ text }) => text)), site.renders]).to.eql([new Set(['the page']), 1]);
      expect(all.filter(({ outcome }) => outcome.includes('collapsed'))).to.have.length(19);
    });

    for (const [title, headers, status] of [
      ['sets a cookie', { 'set-cookie': 'a=1' }, 200],
      ['fails', {}, 503],
    ]) {
      it(`has each waiter render its own, side by side, if the first render ${title}`, async () => {
        const [site, first, others] = [await open(), deferred(), deferred()];
        site.page = async (request, count) => (
          await (count === 1 ? first : others).promise,
          { status, headers, body: request.headers['x-name'] }
        );
        const answers = await crowd(site, 5, (index) => ({ 'x-name': `visitor ${index}` }));
        first.resolve();
        await eventually(() => site.renders === 5);
        others.resolve();
        expect((await Promise.all(answers)).map(({ text }) => text)).to.eql(
          range(5).map((index) => `visitor ${index}`),
        );
      });
    }

    it('has one waiter take over from a client that hangs up, before or in the body', async () => {
      const never = new Promise(() => {});
      const half = async function* () {
        yield 'half';
        await never;
      };
      for (const stuck of [() => never, () => ({ body: half() })]) {
        const site = await open();
        site.page = (_, count) => (count === 1 ? stuck() : 'whole');
        const [first] = await crowd(site, 1);
        const [leaving, ...waiting] = await crowd(site, 5);
        leaving.hangUp();
        first.hangUp();
        expect((await Promise.all(waiting)).map(({ text }) => text)).to.eql(Array(4).fill('whole'));
        expect(site.renders).to.be.within(2, 3);
      }
    });

    it('does not store a body that breaks off', async () => {
      const site = await open();
      const broken = async function* () {
        yield 'half';
        await sleep(5);
        throw new Error('broken');
      };
      site.page = () => ({ body: broken() });
      // Hono's server prints it.
      const { error } = console;
      console.error = () => {};
      afterTest(() => (console.error = error));
      await site.get().catch(() => {});
      site.page = () => 'whole';
      expect(await site.text()).to.equal('whole');
    });

    it('answers conditional requests with 304, on a miss too, which fills the cache', async () => {
      const site = await open();
      const validators = { etag: '"v1"', 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' };
      site.page = giving(validators);
      const conditions = [
        [{ 'if-none-match': '"other", W/"v1"' }, 304],
        [{ 'if-none-match': '*' }, 304],
        [{ 'if-modified-since': validators['last-modified'] }, 304],
        [{ 'if-modified-since': 'Sun, 31 Dec 2023 00:00:00 GMT' }, 200],
        [{ 'if-none-match': '"other"', 'if-modified-since': validators['last-modified'] }, 200],
      ];
      for (const [index, [headers, status]] of conditions.entries()) {
        for (const outcome of ['fwd=uri-miss', 'hit; ttl=60']) {
          const answer = await site.get(`/${index}`, headers);
          expect(answer).to.include({ status, outcome, text: status === 304 ? '' : `page ${index + 1}` });
          expect(answer.headers.etag).to.equal('"v1"');
        }
        expect(await site.text(`/${index}`)).to.equal(`page ${index + 1}`);
      }
    });

    it("answers HEAD from a GET's page, and never GET from a HEAD's", async () => {
      const site = await open();
      expect(await site.get('/', {}, 'HEAD')).to.include({ status: 200, text: '' });
      expect(await site.text()).to.equal('page 2');
      const { text, headers, outcome } = await site.get('/', {}, 'HEAD');
      expect([text, headers['content-length'], outcome]).to.eql(['', '6', 'hit; ttl=60']);
    });

    it('is purged by tag, by prefix and by a successful write to the URL, during a render too', async () => {
      const site = await open({ tags: () => ['from option'] });
      const purges = [
        () => site.cache.removeByTag('from option'),
        () => site.cache.removeByTag('product:1'),
        () => site.cache.removeByTag('page:shop.test/'),
        () => site.cache.removeByPrefix('page:shop.test/'),
        () => site.get('/', {}, 'DELETE'),
      ];
      for (const purge of purges) {
        const [reached, gate] = [deferred(), deferred()];
        const page = (body) => ({ headers: { 'cache-tag': 'all, product:1' }, body });
        site.page = ({ method }) => (method === 'GET' ? (reached.resolve(), gate.promise) : 'done');
        const overtaken = site.get();
        await reached.promise;
        await purge();
        gate.resolve(page('outdated'));
        await overtaken;
        site.page = () => page('fresh');
        expect([await site.text(), site.cache.getSize()]).to.eql(['fresh', 1]);
        await purge();
        expect(site.cache.getSize()).to.equal(0);
      }
      await site.get();
      site.page = giving({}, 403);
      await site.get('/', {}, 'DELETE');
      expect(await site.text()).to.equal('fresh');
    });

    it('lets a large body and an event stream through as they come, and holds nobody up for them', async () => {
      for (const [chunk, headers] of [
        ['x'.repeat(101), {}],
        ['data: 1\n\n', { 'content-type': 'text/event-stream' }],
      ]) {
        const [site, gate] = [await open({ maxBodyBytes: 100 }), deferred()];
        const body = async function* () {
          yield chunk;
          yield await gate.promise;
        };
        site.page = () => ({ headers, body: body() });
        const answers = await crowd(site, 3);
        await Promise.all(answers.map(({ head }) => head));
        gate.resolve('end');
        expect((await Promise.all(answers)).map(({ text }) => text)).to.eql(Array(3).fill(`${chunk}end`));
        expect([site.renders, site.cache.getSize()]).to.eql([3, 0]);
      }
    });

    it('stores a page that is streamed, however slowly its client reads', async () => {
      const site = await open({ maxBodyBytes: 40_000_000 });
      const body = async function* () {
        for (const index of range(30)) yield Buffer.alloc(1_000_000, index);
      };
      site.page = () => ({ body: body() });
      const idle = connect(site.get.server.address().port, '127.0.0.1').pause();
      idle.write('GET / HTTP/1.1\r\nHost: shop.test\r\n\r\n');
      await eventually(() => site.renders === 1);
      const { bytes } = await site.get();
      idle.destroy();
      expect([bytes.length, bytes.at(-1), site.renders]).to.eql([30_000_000, 29, 1]);
    });

    describe('with stale copies', () => {
      async function withCopy(headers, more = '') {
        const site = await open({}, `timeToLiveSeconds="60" staleIfErrorSeconds="600" ${more}`);
        site.page = () => ({ headers, body: 'old' });
        await site.get();
        site.clock.advance(70);
        return site;
      }

      for (const [title, page] of Object.entries({
        'a 5xx': giving({ 'retry-after': '5', 'set-cookie': 'failed=1' }, 503),
        'an error': () => Promise.reject(new Error('down')),
      })) {
        it(`answers for ${title}, spares the origin, and is fresh again when that is back`, async () => {
          const site = await withCopy();
          site.page = page;
          const first = await site.get();
          expect(first).to.include({ status: 200, text: 'old' });
          expect(first.outcome).to.match(/^fwd=stale; fwd-status=50\d; ttl=-10$/);
          expect([first.headers['retry-after'], first.headers['set-cookie'], first.headers.age]).to.eql([
            undefined,
            undefined,
            '70',
          ]);
          expect([(await site.get()).outcome, site.renders]).to.eql(['hit; ttl=-10', 2]);
          expect((await site.get('/never')).status).to.be.at.least(500);
          site.clock.advance(2);
          site.page = () => 'new';
          expect(await site.text()).to.equal('new');
        });
      }

      it('answers for a slow render, which goes on and is stored', async () => {
        const [site, gate] = [await withCopy({}, 'softTimeoutMillis="5"'), deferred()];
        site.page = () => gate.promise;
        expect([await site.text(), await site.text()]).to.eql(['old', 'old']);
        gate.resolve({ headers: { 'x-late': 'yes' }, body: 'new' });
        await eventually(() => site.cache.getKeysWithExpiryCheck().length === 1);
        const { text, headers } = await site.get();
        expect([text, headers['x-late'], headers.age, site.renders]).to.eql(['new', 'yes', '0', 2]);
      });

      it('gives no copy that must be revalidated, is of another variant, or was purged', async () => {
        const cases = [
          [{ 'cache-control': 'must-revalidate' }, () => {}],
          [{ 'cache-control': 's-maxage=60' }, () => {}],
          [{ vary: 'x-other' }, () => {}],
          [{}, ({ cache }) => cache.removeByTag('page:shop.test/')],
        ];
        for (const [headers, change] of cases) {
          const site = await withCopy(headers);
          site.page = () => (change(site), { status: 503, body: 'failed' });
          expect(await site.get('/', { 'x-other': '1' })).to.include({ text: 'failed', status: 503 });
          expect(site.renders).to.equal(2);
        }
      });
    });

    it('stays up when the cache is disabled or shut down', async () => {
      const site = await open();
      await site.get();
      site.cache.setDisabled(true);
      expect(await site.text()).to.equal('page 2');
      await site.manager.shutdown();
      expect([await site.text(), await site.text('/', {}, 'DELETE')]).to.eql(['page 3', 'page 4']);
    });
  });
}
