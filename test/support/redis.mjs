// Real Redis servers on loopback, and a proxy that breaks connections to them.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterTest } from './clean-up.mjs';

export { sleep };

const isInstalled = spawnSync('redis-server', ['--version']).status === 0;
let hasSaidSo = false;

/** `describe`, for tests that need Redis. Without it they are skipped, unless every test is required. */
export function describeWithRedis(title, body) {
  if (isInstalled || process.env.REQUIRE_EVERY_TEST) return describe(title, body);
  if (!hasSaidSo)
    console.log('The Redis tests are skipped. To run them: apt-get install redis-server, or brew install redis');
  hasSaidSo = true;
  return describe.skip(title, body);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** The caller stops it. */
export async function startRedis(...flags) {
  const [port, directory] = [await freePort(), mkdtempSync(join(tmpdir(), 'ehcache-redis-'))];
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    cli: (...args) => String(execFileSync('redis-cli', ['-h', '127.0.0.1', '-p', port, ...args])).trim(),
    async start() {
      const own = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', directory];
      const args = [...own, '--repl-diskless-sync-delay', '0', ...flags];
      const child = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
      const ended = once(child, 'close');
      redis.kill = () => (child.kill('SIGKILL'), ended);
      redis.freeze = () => child.kill('SIGSTOP');
      let output = '';
      await new Promise((resolve, reject) => {
        child.stdout.on('data', (data) => /Ready to accept/.test((output += data)) && resolve());
        ended.then(() => reject(new Error(`redis-server ended: ${output}`)), reject);
      });
    },
    stop: () => redis.kill().then(() => rmSync(directory, { recursive: true, force: true })),
  };
  await redis.start();
  return redis;
}

export async function startClusterNode(...flags) {
  return startRedis('--cluster-enabled', 'yes', '--cluster-port', await freePort(), ...flags);
}

export async function startRedisCluster(...flags) {
  const nodes = [];
  while (nodes.length < 3) nodes.push(await startClusterNode(...flags));
  nodes[0].cli('--cluster', 'create', ...nodes.map(({ port }) => `127.0.0.1:${port}`), '--cluster-yes');
  await eventually(() => nodes.every((node) => node.cli('cluster', 'info').includes('cluster_state:ok')));
  return { nodes, clusterUrls: nodes.map(({ url }) => url), stop: () => Promise.all(nodes.map((node) => node.stop())) };
}

/**
 * `cut` closes every connection. `stall` leaves those that there are open, and passes nothing on; `mute` passes only requests on.
 * `isClosed` refuses new ones, and `target` is where they go.
 */
export async function startProxy(redis) {
  const pairs = new Set();
  const proxy = {
    isClosed: false,
    target: redis,
    mute: () => pairs.forEach((pair) => (pair.isMuted = true)),
    cut: () => pairs.forEach(({ sockets }) => sockets.forEach((socket) => socket.destroy())),
    stall: (which = () => true) => pairs.forEach((pair) => (pair.isStalled ||= which(pair))),
  };
  const server = createServer((near) => {
    if (proxy.isClosed) return near.destroy();
    const far = connect(proxy.target.port, '127.0.0.1');
    const pair = { sockets: [near, far], isStalled: false, isSubscriber: false };
    pairs.add(pair);
    near.on('data', (data) => (pair.isSubscriber ||= /\r\nsubscribe\r\n/i.test(data)));
    for (const [from, to] of [pair.sockets, [far, near]]) {
      from.setNoDelay().on('data', (data) => pair.isStalled || (pair.isMuted && from === far) || to.write(data));
      from.on('error', () => {}).on('close', () => (pairs.delete(pair), to.destroy()));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => (server.close(), proxy.cut()));
  const close = () => ((proxy.isClosed = true), proxy.cut());
  return Object.assign(proxy, {
    url: `redis://127.0.0.1:${server.address().port}`,
    close,
    open: () => (proxy.isClosed = false),
  });
}

/** Waits until `check` neither throws nor returns false. */
export async function eventually(check, millis = 15_000) {
  for (const end = performance.now() + millis; ; await sleep(10)) {
    try {
      if ((await check()) === false) throw new Error(`It never held that ${check}`);
      return;
    } catch (error) {
      if (performance.now() > end) throw error;
    }
  }
}

let names = 0;
/** So that tests on one server never meet. */
export const newManagerName = () => `test ${++names}`;
