import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { IllegalArgumentException, UrlCache } from 'ehcache-ts';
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

  it('refuses what is no http URL', async () => {
    for (const url of ['page', 'file:///page', null])
      expect(await rejectionOf(open().urls.get(url))).to.be.instanceOf(IllegalArgumentException);
  });
});
