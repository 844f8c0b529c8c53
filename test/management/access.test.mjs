import { expect } from 'chai';
import { createManagementHandler } from 'ehcache-ts/management';
import { errorOf } from '../support/index.mjs';
import { clientOf, listen, managerOf, ONE_CACHE, serve, TOKEN } from './support.mjs';

const LIST = 'GET /api/caches';
const CHANGES = [
  ['PATCH /api/cache/settings?name=c', { timeToLiveSeconds: 1 }],
  ['POST /api/cache/remove?name=c', { key: 1 }],
  ['POST /api/cache/clear?name=c', { confirm: 'c' }],
];

const statusesOf = (ask, header, values) =>
  Promise.all(values.map(async (value) => (await ask(LIST, undefined, { [header]: value })).status));

/** The status for a client on loopback whose socket claims another address. */
async function statusFrom(address, options) {
  const handler = createManagementHandler(managerOf().manager, options);
  const url = await listen((request, response) => {
    Object.defineProperty(request.socket, 'remoteAddress', { value: address });
    handler(request, response);
  });
  return (await clientOf(url, options?.token)(LIST)).status;
}

describe('a management handler without a token', () => {
  const open = () => serve(ONE_CACHE, { handler: {} });

  it('is read-only', async () => {
    const { ask, manager } = await open();
    manager.getCache('c').put(1, 1);
    for (const change of CHANGES) expect((await ask(...change, { authorization: 'Bearer x' })).status).to.equal(403);
    expect([(await ask(LIST)).json.isReadOnly, manager.getCache('c').getSize()]).to.eql([true, 1]);
  });

  it('answers only loopback, and no proxy', async () => {
    for (const address of ['::1', '::ffff:127.0.0.1', '127.0.0.2']) expect(await statusFrom(address)).to.equal(200);
    for (const address of ['192.0.2.1', '::ffff:192.0.2.1', undefined]) expect(await statusFrom(address)).to.equal(403);
    expect(await statusesOf((await open()).ask, 'x-forwarded-for', ['192.0.2.1'])).to.eql([403]);
  });

  it('answers only to a loopback Host', async () => {
    const { ask } = await open();
    expect(await statusesOf(ask, 'host', ['LocalHost:1', '[::1]:1', '127.0.0.1'])).to.eql([200, 200, 200]);
    const others = ['other.example', '127.0.0.1.example', 'localhost.example', 'x@localhost', '192.0.2.1'];
    expect(await statusesOf(ask, 'host', others)).to.eql(others.map(() => 403));
  });
});

describe('a management handler with a token', () => {
  it('needs it for everything but the page', async () => {
    const { url } = await serve();
    for (const token of [undefined, 'wrong', TOKEN.slice(0, -1), `${TOKEN}x`]) {
      for (const request of [[LIST], [`${LIST}?token=${TOKEN}`], ['GET /api/cache?name=c'], ...CHANGES]) {
        const { status, headers } = await clientOf(url, token)(...request);
        expect([status, headers['www-authenticate']]).to.eql([401, 'Bearer']);
      }
    }
    const { status, headers } = await clientOf(url)('GET /');
    expect(status).to.equal(200);
    expect(headers['content-security-policy']).to.include("frame-ancestors 'none'").and.not.include('unsafe');
  });

  it('answers any address', async () => {
    expect(await statusFrom('192.0.2.1', { token: TOKEN })).to.equal(200);
  });

  it('answers to addresses and allowed names, from its own origin', async () => {
    const { ask, url } = await serve(ONE_CACHE, { handler: { token: TOKEN, allowedHosts: ['Ops.example'] } });
    expect(await statusesOf(ask, 'host', ['ops.example:8443', '192.0.2.1', 'other.example'])).to.eql([200, 200, 403]);
    const origins = [url, 'https://ops.example', 'http://127.0.0.1:1', 'https://other.example', 'null'];
    expect(await statusesOf(ask, 'origin', origins)).to.eql([200, 200, 403, 403, 403]);
  });
});

describe('createManagementHandler', () => {
  it('refuses options that it cannot use, and never shows a token', () => {
    const { manager } = managerOf();
    for (const [options, message] of [
      [{ token: '' }, 'The token must be'],
      [{ token: `${TOKEN}\n` }, 'The token must be'],
      [TOKEN, 'must be an object'],
      [{ tokne: TOKEN }, '"token"'],
      [{ allowedHosts: ['ops.example'] }, 'needs a token'],
      [{ token: TOKEN, allowedHosts: ['https://ops.example'] }, 'host names'],
      [{ basePath: 'admin' }, 'basePath'],
      [{ sampleHistorySize: 1.5 }, 'sampleHistorySize'],
      [{ sampleIntervalSeconds: -1 }, 'sampleIntervalSeconds'],
    ]) {
      expect(errorOf(() => createManagementHandler(manager, options)).message)
        .to.include(message)
        .and.not.include(TOKEN);
    }
  });
});
