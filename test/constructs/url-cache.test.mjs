import { once } from 'node:events';
import { createServer } from 'node:http';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { IllegalArgumentException, UrlCache } from 'ehcache-ts';
import express from 'express';
import { afterTest, openCache, range, rejectionOf } from '../support/index.mjs';
import { openPersistent } from '../support/persistent.mjs';

/** A server on loopback, whose `answer` can be changed. `requests` has the headers of each. */
async function serve(answer) {
  const site = { answer, requests: [] };
  const server = createServer(
    (request, response) => (site.requests.push(request.headers), site.answer(response, request)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => (server.close(), server.closeAllConnections()));
  return Object.assign(site, { url: `http://127.0.0.1:${server.address().port}/page` });
}
const reply = (status, body, headers) => (response) => response.writeHead(status, headers).end(body);
const redirect = (location, headers) => reply(302, '', { location, ...headers });
/** Answers by path. */
const routes = (answers) => (response, request) => answers[request.url](response, request);
const NOW = { maxAgeSeconds: 0 };

function open(options) {
  const opened = openCache();
  return { ...opened, urls: new UrlCache(opened.cache, options) };
}

describe('UrlCache', () => {
  it('uses a body only while it is strictly younger than asked, and shares requests', async () => {
    const site = await serve((response) => response.end(`body ${site.requests.length}`));
    const { urls, clock } = open();
    const get = (maxAgeSeconds) => urls.get(`${site.url}#part`, { maxAgeSeconds });
    expect(new Set(await Promise.all(range(50).map(() => get(10))))).to.eql(new Set(['body 1']));
    clock.advance(9.999);
    expect(await get(10)).to.equal('body 1');
    clock.advance(0.001);
    expect([await urls.get(new URL(site.url)), await get(10), await get(0)]).to.eql(['body 1', 'body 2', 'body 3']);
  });

  for (const [validator, condition, value] of [
    ['etag', 'if-none-match', '"v1"'],
    ['last-modified', 'if-modified-since', new Date(0).toUTCString()],
  ]) {
    it(`revalidates with ${validator}, after a restart too, and counts the age from then`, async () => {
      const site = await serve(reply(200, 'body', { [validator]: value }));
      const first = openPersistent();
      await new UrlCache(first.cache).get(site.url);
      first.clock.advance(10);
      site.answer = reply(304);
      const urls = new UrlCache(first.restart().cache, { headers: { accept: 'text/plain' } });
      for (let times = 0; times < 2; times++) expect(await urls.get(site.url, { maxAgeSeconds: 5 })).to.equal('body');
      expect(site.requests).to.have.lengthOf(2);
      expect(site.requests[1]).to.include({ [condition]: value, accept: 'text/plain' });
    });
  }

  const failures = {
    'an error status': reply(500, 'sorry'),
    'a 304 that was not asked for': reply(304),
    'a part that was not asked for': reply(206, 'half', { 'content-range': 'bytes 0-3/8' }),
    'a content coding that cannot be undone': reply(200, 'packed', { 'content-encoding': 'compress' }),
    'a circle of redirects': redirect('/page?secret'),
    'a redirect to nowhere': reply(302),
    'a redirect to what is not HTTP': redirect('data:,secret'),
    'a redirect with a password': (response, { headers }) => redirect(`http://a:secret@${headers.host}/`)(response),
    'a dropped connection': (response) => response.destroy(),
    'a body that is cut off': (response) =>
      response.writeHead(200, { 'content-length': 50 }).write('half', () => response.destroy()),
    'a body that never ends': (response) => response.write('so far'),
    'a body that is too large': reply(200, 'x'.repeat(101)),
    'one that is too large once unpacked': reply(200, gzipSync('x'.repeat(5000)), { 'content-encoding': 'gzip' }),
  };
  for (const [name, answer] of Object.entries(failures)) {
    it(`gives undefined, and stores nothing, for ${name}`, async () => {
      const site = await serve(answer);
      const { urls, cache, logger } = open({ maxBodyBytes: 100, timeoutMillis: 300 });
      expect([await urls.get(`${site.url}?secret`), cache.getSize(), logger.warnings.length]).to.eql([undefined, 0, 1]);
      expect(logger.warnings[0]).not.to.include('secret');
    });
  }

  it('keeps a body through a failure without serving it as fresh, and drops it when the page is gone', async () => {
    const site = await serve(reply(200, ''));
    const { urls, cache } = open();
    const outcomes = [];
    for (const status of [200, 503, 404]) {
      site.answer = reply(status, '');
      outcomes.push([await urls.get(site.url, { maxAgeSeconds: 0 }), cache.getSize()]);
    }
    expect(outcomes).to.eql([
      ['', 1],
      [undefined, 1],
      [undefined, 0],
    ]);
  });

  it('honours the charset and no-store, and gives bytes as they came', async () => {
    const site = await serve(
      reply(200, Buffer.from([0xe9]), {
        'content-type': 'text/plain; charset=iso-8859-1',
        'cache-control': 'no-store',
      }),
    );
    const { urls, cache } = open();
    expect([await urls.get(site.url), [...(await urls.getBytes(site.url))], cache.getSize()]).to.eql(['é', [0xe9], 0]);
  });

  it('unpacks a compressed body, and fails if any of it is missing', async () => {
    const text = range(300).join();
    const site = await serve();
    const { urls, cache, logger } = open();
    const packed = [
      ['gzip', gzipSync(text)],
      ['identity, X-GZIP', gzipSync(text)],
      ['deflate', deflateSync(text)],
      ['deflate', deflateRawSync(text)],
      ['br', brotliCompressSync(text)],
      ['gzip, br', brotliCompressSync(gzipSync(text))],
    ];
    for (const [coding, bytes] of packed) {
      for (const length of [5, bytes.length >> 1, bytes.length - 1]) {
        site.answer = reply(200, bytes.subarray(0, length), { 'content-encoding': coding });
        expect([await urls.get(site.url), cache.getSize()], `${coding} ${length}`).to.eql([undefined, 0]);
      }
      site.answer = reply(200, bytes, { 'content-encoding': coding });
      expect(await urls.get(site.url), coding).to.equal(text);
      cache.removeAll();
    }
    expect(logger.warnings[0]).to.include('the gzip body is damaged: unexpected end of file');
  });

  it('decodes by the byte-order mark, else by the charset, else as UTF-8', async () => {
    const site = await serve();
    const { urls, logger } = open();
    for (const [type, bytes] of [
      ['text/plain; charset=windows-1252', [0x80]],
      ['text/plain;CHARSET="ISO_8859-1:1987"', [0x80]],
      ['text/plain; title="; charset=utf-8"; x-charset=utf-8; charset=iso-8859-15', [0xa4]],
      ['text/plain; charset=iso-8859-15, text/plain; charset=iso-8859-15', [0xa4]],
      ['text/plain; charset=iso-8859-1', [0xef, 0xbb, 0xbf, 0xe2, 0x82, 0xac]],
      ['text/plain; charset=utf-16', [0xfe, 0xff, 0x20, 0xac]],
      ['text/plain', [0xff, 0xfe, 0xac, 0x20]],
      ['text/plain; charset=unheard-of', [0xe2, 0x82, 0xac]],
    ]) {
      site.answer = reply(200, Buffer.from(bytes), { 'content-type': type });
      expect([await urls.get(site.url, NOW), [...(await urls.getBytes(site.url))]], type).to.eql(['€', bytes]);
    }
    expect(logger.warnings).to.have.lengthOf(1);
    expect(logger.warnings[0]).to.include('unheard-of');
  });

  it('gives, but does not store, what it or a redirect to it forbids', async () => {
    const site = await serve();
    for (const [headers, size] of [
      [{ 'cache-control': 'private, No-Store' }, 0],
      [{ vary: 'accept, *' }, 0],
      [{ 'cache-control': 'x-no-store, private="a, no-store"' }, 1],
    ]) {
      for (const step of range(3)) {
        const at = (each) => (each === step ? headers : {});
        site.answer = routes({
          '/page': redirect('b', at(0)),
          '/b': redirect('c', at(1)),
          '/c': reply(200, 'c', at(2)),
        });
        const { urls, cache } = open();
        expect([await urls.get(site.url), cache.getSize()]).to.eql(['c', size]);
      }
    }
  });

  it('stores a 202 only if the server allows it', async () => {
    const site = await serve(reply(202, 'pending'));
    const { urls, cache } = open();
    expect([await urls.get(site.url), cache.getSize()]).to.eql(['pending', 0]);
    site.answer = reply(202, 'pending', { 'cache-control': 'max-age=5' });
    expect([await urls.get(site.url), cache.getSize()]).to.eql(['pending', 1]);
  });

  it('gives a stored body only where the headers that chose it are the same, and stores no credential', async () => {
    const site = await serve((response, { headers }) => {
      const answer = reply(headers.range ? 206 : 200, `body ${site.requests.length}`, { vary: 'Accept', etag: '"1"' });
      (headers['if-none-match'] ? reply(304) : answer)(response);
    });
    const { cache } = openCache();
    const bodies = [];
    for (const headers of [
      {},
      { 'x-trace': '1' },
      { accept: 'a/b' },
      { range: 'bytes=0-5' },
      {},
      { cookie: 'secret' },
    ]) {
      const urls = new UrlCache(cache, { headers });
      bodies.push(await urls.get(site.url));
      expect(await urls.get(site.url)).to.equal(bodies.at(-1));
    }
    expect(bodies).to.eql([1, 1, 2, 3, 4, 5].map((number) => `body ${number}`));
    expect(JSON.stringify(cache.getValue(site.url))).not.to.include('secret');
  });

  describe('age', () => {
    /** Whether a second read, so many seconds after the first, makes no request. */
    async function isReused(site, seconds, options) {
      const { urls, clock } = open();
      await urls.get(site.url);
      const { length } = site.requests;
      clock.advance(seconds);
      expect(await urls.get(site.url, options)).to.equal('body');
      return site.requests.length === length;
    }

    const date = 'Sun, 06 Nov 1994 08:49:30 GMT';
    for (const [headers, maxAgeSeconds, seconds] of [
      [{ age: '50' }, 60, 10],
      [{ age: '50, 1' }, 60, 10],
      [{ age: '-50' }, 60, 60],
      [{ 'cache-control': 'no-cache' }, 60, 60],
      [{ 'cache-control': 'no-cache' }, undefined, 0],
      [{ 'cache-control': 'must-revalidate' }, undefined, 0],
      [{ 'cache-control': 'max-age="30", must-revalidate', age: '10' }, undefined, 20],
      [{ 'cache-control': 'must-revalidate', date, expires: 'Sun Nov  6 08:49:37 1994' }, undefined, 7],
      [{ 'cache-control': 'must-revalidate', date, expires: '0' }, undefined, 0],
    ]) {
      it(`is over after ${seconds} s, for ${JSON.stringify({ ...headers, maxAgeSeconds })}`, async () => {
        const site = await serve();
        const viaRedirect = routes({ '/page': redirect('/b', headers), '/b': reply(200, 'body') });
        for (site.answer of [reply(200, 'body', headers), viaRedirect]) {
          if (seconds > 0) expect(await isReused(site, seconds - 0.001, { maxAgeSeconds })).to.equal(true);
          expect(await isReused(site, seconds, { maxAgeSeconds })).to.equal(false);
        }
      });
    }

    it('has no limit from max-age alone, or from a no-cache that names a field', async () => {
      const site = await serve(reply(200, 'body', { 'cache-control': 'max-age=0, no-cache="set-cookie"' }));
      expect(await isReused(site, 1000)).to.equal(true);
    });

    it('includes the wait for the response', async () => {
      const { urls, clock } = open();
      const site = await serve((response) => (clock.advance(5), response.end(`body ${site.requests.length}`)));
      const get = (maxAgeSeconds) => urls.get(site.url, { maxAgeSeconds });
      expect([await get(6), await get(6), await get(5)]).to.eql(['body 1', 'body 1', 'body 2']);
    });
  });

  describe('a 304', () => {
    it('replaces the headers that it has, and keeps the others', async () => {
      const first = {
        etag: 'W/"1"',
        'content-type': 'text/plain; charset=latin2',
        'cache-control': 'no-cache',
        age: 90,
      };
      const site = await serve(reply(200, 'é', first));
      const { urls, cache } = open();
      await urls.get(site.url);
      site.answer = reply(304, '', { etag: '"1"', 'content-type': 'text/plain; charset=utf-8' });
      for (const options of [{}, { maxAgeSeconds: 60 }, {}]) expect(await urls.get(site.url, options)).to.equal('é');
      expect(site.requests.map((headers) => headers['if-none-match'])).to.eql([undefined, 'W/"1"', 'W/"1"']);
      site.answer = reply(304, '', { 'cache-control': 'no-store' });
      expect([await urls.get(site.url), cache.getSize()]).to.eql(['é', 0]);
    });

    for (const [name, stored, current] of [
      ['etag', '"1"', '"2"'],
      ['last-modified', new Date(9000).toUTCString(), new Date(0).toUTCString()],
    ]) {
      it(`with another ${name} leads to a whole fetch`, async () => {
        const site = await serve(reply(200, 'old', { [name]: stored }));
        const { urls } = open();
        await urls.get(site.url);
        site.answer = (response, { headers }) =>
          reply((headers['if-none-match'] ?? headers['if-modified-since']) ? 304 : 200, 'new', { [name]: current })(
            response,
          );
        expect([await urls.get(site.url, NOW), await urls.get(site.url, NOW), site.requests.length]).to.eql([
          'new',
          'new',
          4,
        ]);
      });
    }

    it('confirms no body that has no validator', async () => {
      const site = await serve(reply(200, 'old'));
      const { urls } = open();
      await urls.get(site.url);
      site.answer = reply(304);
      expect(await urls.get(site.url, NOW)).to.equal(undefined);
    });

    it('is what Express answers', async () => {
      const statuses = [];
      const app = express().get('/page', (request, response) => statuses.push(response.send('body').statusCode));
      const site = await serve((response, request) => app(request, response));
      const { urls } = open();
      expect([await urls.get(site.url), await urls.get(site.url, NOW), statuses]).to.eql(['body', 'body', [200, 304]]);
    });

    it('confirms a page that was stored with only its body, type and validators', async () => {
      const site = await serve(reply(304));
      const first = openPersistent();
      first.cache.put(site.url, { body: Buffer.from('body'), contentType: null, etag: '"1"', lastModified: null });
      const urls = new UrlCache(first.restart().cache, { headers: { authorization: 'Bearer a' } });
      expect([await urls.get(site.url), site.requests.length]).to.eql(['body', 0]);
      expect([await urls.get(site.url, NOW), site.requests[0]['if-none-match']]).to.eql(['body', '"1"']);
    });
  });

  describe('a redirect', () => {
    it('sends validators only to the URL that gave them', async () => {
      const file = (response, { url, headers }) =>
        reply(headers['if-none-match'] ? 304 : 200, url, { etag: '"1"' })(response);
      const answers = { '/page': redirect('/v2#part'), '/v1': file, '/v2': file };
      const site = await serve(routes(answers));
      const { urls } = open();
      expect([await urls.get(site.url), await urls.get(site.url, NOW)]).to.eql(['/v2', '/v2']);
      expect(site.requests.map((headers) => 'if-none-match' in headers)).to.eql([false, false, false, true]);
      answers['/page'] = redirect('/v1');
      expect(await urls.get(site.url, NOW)).to.equal('/v1');
      answers['/page'] = file;
      expect(await urls.get(site.url, NOW)).to.equal('/page');
    });

    it('is followed 20 times, and to a location in unescaped UTF-8', async () => {
      const site = await serve((response, { url }) =>
        (site.requests.length > 20 ? reply(200, url) : redirect(Buffer.from('/é').toString('latin1')))(response),
      );
      expect(await open().urls.get(site.url)).to.equal('/%C3%A9');
    });

    const headers = { authorization: 'Bearer a', cookie: 'b', 'x-api-key': 'c', 'accept-language': 'fr' };

    it('takes no header that may identify a user to another origin, or back from it', async () => {
      const other = await serve((response) => redirect(new URL('/back', site.url).href)(response));
      const site = await serve(
        routes({ '/page': redirect('/b'), '/b': redirect(other.url), '/back': reply(200, 'body') }),
      );
      expect(await open({ headers }).urls.get(site.url)).to.equal('body');
      expect(site.requests[1]).to.include(headers);
      for (const sent of [other.requests[0], site.requests[2]]) {
        expect(Object.keys(headers).filter((name) => sent[name] === headers[name])).to.eql(['accept-language']);
      }
    });

    it('keeps the headers from http to https on one host, but not the other way', async () => {
      const { fetch } = globalThis;
      afterTest(() => (globalThis.fetch = fetch));
      const moves = { 'http://127.0.0.1/up': 'https://127.0.0.1/', 'https://127.0.0.1/down': 'http://127.0.0.1/' };
      globalThis.fetch = async (url, options) =>
        url in moves ? Response.redirect(moves[url]) : new Response(options.headers.get('x-api-key'));
      const { urls } = open({ headers });
      expect(await Promise.all(Object.keys(moves).map((url) => urls.get(url)))).to.eql(['c', '']);
    });
  });

  it("makes its requests through the process's dispatcher, which may be a proxy", async () => {
    const site = await serve(reply(200, 'body'));
    const { urls } = open();
    const paths = [];
    for (const name of [1, 2].map((version) => Symbol.for(`undici.globalDispatcher.${version}`))) {
      const given = globalThis[name];
      if (given === undefined) continue;
      afterTest(() => (globalThis[name] = given));
      globalThis[name] = {
        dispatch: (options, handler) => (paths.push(options.path), given.dispatch(options, handler)),
      };
    }
    expect([await urls.get(site.url), paths]).to.eql(['body', ['/page']]);
  });

  it('refuses what is no http URL', async () => {
    for (const url of ['page', 'file:///page', null])
      expect(await rejectionOf(open().urls.get(url))).to.be.instanceOf(IllegalArgumentException);
  });
});
