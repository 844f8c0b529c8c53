// The example, with the routes of ./next-site added, under a real `next build` and `next start`.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { CacheManager } from 'ehcache-ts';
import { deferred, recordingLogger, ROOT } from '../support/index.mjs';
import { describeWithRedis, eventually, freePort, sleep, startRedis } from '../support/redis.mjs';

const EXAMPLE = join(ROOT, 'examples/next');
const NEXT = join(EXAMPLE, 'node_modules/next/dist/bin/next');
const CONFIG = `import example from '../next.config.mjs';
const here = (name) => import.meta.dirname + '/' + name;
export default {
  ...example,
  cacheHandler: here('cache-handler.mjs'),
  cacheHandlers: { default: here('use-cache-handler.mjs') },
  output: process.env.STANDALONE ? 'standalone' : undefined,
};`;

/** Answers `/name` with `name:0`, and with a higher number after each `change`. `hold` keeps the next answer back. */
async function startOrigin() {
  const [versions, holds] = [new Map(), new Map()];
  const server = createServer(async ({ url }, response) => {
    const name = url.slice(1);
    const [body, hold] = [`${name}:${versions.get(name) ?? 0}`, holds.get(name)];
    holds.delete(name);
    hold?.asked.resolve();
    await hold?.released.promise;
    response.end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    change: (name) => versions.set(name, (versions.get(name) ?? 0) + 1),
    hold(name) {
      const [asked, released] = [deferred(), deferred()];
      holds.set(name, { asked, released });
      return { asked: asked.promise, release: released.resolve };
    },
    stop: () => (server.close(), server.closeAllConnections()),
  };
}

describeWithRedis('under Next.js', function () {
  const endings = [];
  let redis, origin, site, env, buildOutput, one, other, standalone;

  const node = (args, more) =>
    promisify(execFile)(process.execPath, args, { cwd: site, env: { ...env, ...more }, timeout: 140_000 });

  function temporary(prefix) {
    const directory = mkdtempSync(prefix);
    endings.push(() => rmSync(directory, { recursive: true, force: true }));
    return directory;
  }

  async function startServer(args, cwd) {
    const port = await freePort();
    const child = spawn(process.execPath, args, { cwd, env: { ...env, PORT: port, HOSTNAME: '127.0.0.1' } });
    const ended = once(child, 'close');
    endings.push(() => (child.kill('SIGKILL'), ended));
    const server = { output: '', request: (path, options) => fetch(`http://127.0.0.1:${port}${path}`, options) };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (server.output += data));
    server.get = async (path) => {
      const response = await server.request(path);
      const text = /<output>(.*?)<\/output>/.exec(await response.text())?.[1];
      return { status: response.status, cache: response.headers.get('x-nextjs-cache'), text };
    };
    server.text = async (path) => (await server.get(path)).text;
    server.revalidate = async (what) => {
      const { status } = await server.request('/api/revalidate', { method: 'POST', body: JSON.stringify(what) });
      expect(status).to.equal(200);
    };
    await eventually(async () => expect((await server.get('/')).status, server.output).to.equal(200), 30_000);
    return server;
  }

  /** The text that both instances serve, once they serve the same. Next.js may store a result after it has answered. */
  async function shared(path, including = '') {
    let text;
    await eventually(async () => {
      text = await one.text(path);
      expect(text).to.include(including);
      await sleep(30);
      expect([await other.text(path), await one.text(path)]).to.eql([text, text]);
    }, 5000);
    return text;
  }

  before(async function () {
    this.timeout(300_000);
    if (!existsSync(NEXT) && !process.env.REQUIRE_EVERY_TEST) {
      console.log('\n  The Next.js tests are skipped. To run them: npm ci --prefix examples/next');
      this.skip();
    }
    // The example has a copy of the library, as it was when that was installed.
    const installed = join(EXAMPLE, 'node_modules/ehcache-ts/dist');
    rmSync(installed, { recursive: true });
    cpSync(join(ROOT, 'dist'), installed, { recursive: true });

    site = temporary(join(EXAMPLE, '.test-'));
    for (const name of ['app', 'ehcache.xml', 'cache-handler.mjs', 'use-cache-handler.mjs'])
      cpSync(join(EXAMPLE, name), join(site, name), { recursive: true });
    cpSync(join(import.meta.dirname, 'next-site'), site, { recursive: true });
    writeFileSync(join(site, 'next.config.mjs'), CONFIG);

    [redis, origin] = [await startRedis(), await startOrigin()];
    endings.push(redis.stop, origin.stop);
    const addresses = { EHCACHE_REDIS_URL: redis.url, ORIGIN: origin.url };
    env = { ...process.env, ...addresses, NODE_OPTIONS: '', NEXT_TELEMETRY_DISABLED: '1' };

    await redis.kill();
    const { stdout, stderr } = await node([NEXT, 'build'], { NEXT_PUBLIC_BUILD: 'old', STANDALONE: '1' });
    buildOutput = stdout + stderr;
    // Far from any node_modules, so that it has only what was traced.
    const deployed = temporary(join(tmpdir(), 'ehcache-next-'));
    cpSync(join(site, '.next/standalone'), deployed, { recursive: true, verbatimSymlinks: true });
    await node([NEXT, 'build'], { NEXT_PUBLIC_BUILD: 'new' });
    await redis.start();

    const start = () => startServer([NEXT, 'start', '--hostname', '127.0.0.1'], site);
    const main = join(deployed, site.slice(EXAMPLE.length), 'server.js');
    [one, other, standalone] = await Promise.all([start(), start(), startServer([main], deployed)]);
  });

  after(async () => {
    for (const end of endings.reverse()) await end();
  });

  it('builds with no Redis running, and without a warning', () => {
    const aboutTheMachine = /No build cache found|Slow filesystem detected/;
    const lines = buildOutput.split('\n').filter((line) => !aboutTheMachine.test(line));
    expect(buildOutput).to.include('/item/prerendered');
    expect(lines.filter((line) => /redis|warn|⚠/i.test(line)).join('\n'), buildOutput).to.equal('');
  });

  const CACHED = {
    'a page that was prerendered': ['/item/prerendered', 'prerendered'],
    'a page that was not': ['/item/later', 'later'],
    'a route handler': ['/feed', 'feed'],
    '"use cache" in a dynamic page': ['/live/a', 'a'],
    'a fetch in a dynamic page': ['/fetched/b', 'b'],
  };
  for (const [what, [path, tag]] of Object.entries(CACHED)) {
    it(`serves ${what} stale while it is made anew, after revalidateTag with a profile`, async () => {
      const before = await shared(path, `${tag}:0`);
      origin.change(tag);
      await one.revalidate({ tag, profile: 'max' });
      await sleep(200);
      expect(await other.text(path)).to.equal(before);
      await shared(path, `${tag}:1`);
    });

    it(`shares ${what}, and its revalidation by tag and by path`, async () => {
      const first = await shared(path, `${tag}:1`);
      origin.change(tag);
      await one.revalidate({ tag: 'another' });
      expect(await shared(path)).to.equal(first);
      await one.revalidate({ tag });
      await eventually(async () => expect(await other.text(path)).to.include(`${tag}:2`), 2000);
      await shared(path, `${tag}:2`);
      origin.change(tag);
      await other.revalidate({ path });
      await eventually(async () => expect(await one.text(path)).to.include(`${tag}:3`), 2000);
    });
  }

  it("serves one instance's page as a hit of the other, with its segments", async () => {
    const text = await shared('/item/segments');
    await eventually(
      async () => expect(await other.get('/item/segments')).to.eql({ status: 200, cache: 'HIT', text }),
      2000,
    );
    const headers = { rsc: '1', 'next-router-prefetch': '1', 'next-router-segment-prefetch': '/_full' };
    expect(await (await other.request('/item/segments', { headers })).text()).to.include(text);
  });

  it('serves a route whose shell is empty, also after everything was revalidated', async () => {
    await one.revalidate({ path: '/', type: 'layout' });
    expect(await one.get('/item/shell')).to.include({ status: 200 });
    const headers = { rsc: '1', 'next-router-prefetch': '1', 'next-router-segment-prefetch': '/_tree' };
    expect((await one.request('/item/prefetched', { headers })).status).to.be.below(500);
  });

  it("shows the result of the example's action at once, and on the other instance", async () => {
    const before = await shared('/');
    const body = new FormData();
    body.set(/name="(\$ACTION_ID_\w+)"/.exec(await (await one.request('/')).text())[1], '');
    const answer = await (await one.request('/', { method: 'POST', body })).text();
    expect(answer).to.include('<output>').and.not.include(`<output>${before}`);
    await eventually(async () => (await other.text('/')) !== before, 2000);
  });

  it('keeps "not found" until it is revalidated', async () => {
    await eventually(async () => expect(await one.get('/item/missing')).to.include({ status: 404 }), 2000);
    origin.change('missing');
    expect(await other.get('/item/missing')).to.include({ status: 404 });
    await one.revalidate({ tag: 'missing' });
    await shared('/item/missing', 'missing:1');
  });

  it('shares the pages of the Pages Router, and res.revalidate', async () => {
    for (const name of ['listed', 'unlisted']) {
      await shared(`/old/${name}`, `${name}:0`);
      origin.change(name);
      await one.request(`/api/render-again?path=/old/${name}`);
      await shared(`/old/${name}`, `${name}:1`);
    }
    expect(await one.text('/eager/first')).to.equal('waiting');
    await one.request('/eager/first', { headers: { 'user-agent': 'Googlebot' } });
    await shared('/eager/first', 'first:0');
    expect(await one.get('/old/absent')).to.include({ status: 404 });
    expect(await other.get('/old/absent')).to.include({ status: 404, cache: 'HIT' });
  });

  for (const route of ['item', 'live', 'fetched']) {
    it(`does not keep a render of /${route} that a revalidation overtook`, async () => {
      const name = `slow-${route}`;
      const { asked, release } = origin.hold(name);
      const overtaken = one.text(`/${route}/${name}`);
      await asked;
      origin.change(name);
      await other.revalidate({ tag: name });
      await sleep(200);
      release();
      await overtaken;
      await sleep(200);
      expect(await other.text(`/${route}/${name}`)).to.include(`${name}:1`);
    });
  }

  it('does not bring a revalidated page back when the records of tags are lost', async () => {
    await shared('/item/lost', 'lost:0');
    origin.change('lost');
    await one.revalidate({ tag: 'lost' });
    const manager = new CacheManager(join(EXAMPLE, 'ehcache.xml'), {
      redis: { url: redis.url },
      logger: recordingLogger(),
    });
    endings.push(() => manager.shutdown());
    await manager.ready();
    await sleep(200);
    expect(await manager.getAsyncCache('next').removeByPrefix('next:tag:')).to.be.above(0);
    expect(await manager.getAsyncCache('next').remove('next:revalidations')).to.equal(true);
    expect(await other.text('/item/lost')).to.include('lost:1');
  });

  it('keeps the pages of two builds apart, one of them standalone, and revalidates both', async () => {
    for (const path of ['/item/rolling', '/live/rolling', '/old/rolling']) {
      expect(await standalone.text(path)).to.match(/^old rolling:0/);
      expect(await shared(path)).to.match(/^new rolling:0/);
      const text = await standalone.text(path);
      expect([text.split(' ')[0], await standalone.text(path)]).to.eql(['old', text]);
    }
    origin.change('rolling');
    await one.revalidate({ tag: 'rolling' });
    await eventually(async () => expect(await standalone.text('/item/rolling')).to.match(/^old rolling:1/), 2000);
  });

  it('has had nothing to report so far', () => {
    for (const { output } of [one, other, standalone]) expect(output).not.to.match(/ehcache-ts|error|warn/i);
  });

  it('stays up while Redis is away, and shares again when it is back', async () => {
    await shared('/item/outage');
    await redis.kill();
    origin.change('outage');
    await one.revalidate({ tag: 'outage' });
    for (const server of [one, other, standalone]) {
      for (const route of ['item', 'live', 'fetched', 'old'])
        await eventually(async () => expect(await server.text(`/${route}/outage`)).to.include('outage:1'), 5000);
    }
    await redis.start();
    await shared('/item/outage', 'outage:1');
  });

  it("has types that fit Next.js's own", async () => {
    cpSync(join(import.meta.dirname, 'next-types.mts'), join(site, 'types.mts'));
    const options = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext'];
    const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    const { stdout } = await node([tsc, ...options, ...types, 'types.mts']).catch((error) => error);
    expect(stdout).to.equal('');
  });
});
