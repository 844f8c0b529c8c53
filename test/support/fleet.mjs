// Managers that share the cache `c`, each with connections of its own, and the servers that they share it through.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { createClient } from 'redis';
import { afterTest, recordingLogger, scratchDirectory, startManager } from './index.mjs';
import { eventually, freePort, startRedis, startRedisCluster } from './redis.mjs';

export const STRONG = '<terracotta consistency="strong"/>';
export const EVENTUAL = '<terracotta/>';

export const nonstop = (millis, type = 'exception', consistency = 'strong') =>
  `<terracotta consistency="${consistency}"><nonstop timeoutMillis="${millis}"><timeoutBehavior type="${type}"/></nonstop></terracotta>`;

export const fleetXml = ({ attributes = '', children = STRONG, name = 'm', root = '' } = {}) =>
  `<ehcache name="${name}" ${root}><cache name="c" maxEntriesLocalHeap="1000" ${attributes}>${children}</cache></ehcache>`;

/** The cache, with its manager, configuration and warnings. `where` is a server, a Cluster or a proxy, or `{ client }`. */
export async function join(where, { clock, ...settings } = {}) {
  const redis = where.client ? where : where.clusterUrls ? { clusterUrls: where.clusterUrls } : { url: where.url };
  const logger = recordingLogger();
  const manager = startManager(fleetXml(settings), { redis, logger, clock });
  await manager.ready();
  const cache = manager.getAsyncCache('c');
  return Object.assign(cache, { manager, warnings: logger.warnings, configuration: cache.getCacheConfiguration() });
}

/** These are stopped when the test ends. */
export async function ownRedis(...flags) {
  const redis = await startRedis(...flags);
  afterTest(() => redis.stop());
  return redis;
}

export async function ownCluster(...flags) {
  const cluster = await startRedisCluster(...flags);
  afterTest(() => cluster.stop());
  return cluster;
}

export async function ownReplicaOf(primary, ...flags) {
  const replica = await ownRedis('--replicaof', '127.0.0.1', primary.port, ...flags);
  await eventually(() => replica.cli('info', 'replication').includes('master_link_status:up'));
  return replica;
}

/** A primary named `main`, its replica, and a Sentinel. */
export async function ownSentinel() {
  const primary = await ownRedis();
  const [replica, port, directory] = [await ownReplicaOf(primary), await freePort(), scratchDirectory()];
  const file = joinPath(directory, 'sentinel.conf');
  const lines = [
    `port ${port}`,
    'bind 127.0.0.1',
    `dir ${directory}`,
    `sentinel monitor main 127.0.0.1 ${primary.port} 1`,
  ];
  writeFileSync(file, [...lines, 'sentinel down-after-milliseconds main 1000', ''].join('\n'));
  const child = spawn('redis-server', [file, '--sentinel'], { stdio: 'ignore' });
  const ended = once(child, 'close');
  afterTest(() => (child.kill('SIGKILL'), ended));
  let client;
  await eventually(async () => (client = await plainClient({ url: `redis://127.0.0.1:${port}` })));
  const ask = (...args) => client.sendCommand(['SENTINEL', ...args]);
  await eventually(async () => (await ask('REPLICAS', 'main')).flat().includes('ok'));
  return { primary, replica, address: { host: '127.0.0.1', port }, ask };
}

/** A connection such as another application would have. */
export async function plainClient({ url }) {
  const client = createClient({ url, RESP: 2, socket: { reconnectStrategy: false } }).on('error', () => {});
  await client.connect();
  afterTest(() => client.isOpen && client.destroy());
  return client;
}

export const keysIn = (redis, pattern = '*') =>
  redis.cli('--scan', '--pattern', pattern).split('\n').filter(Boolean).sort();

/** The name of one of the keys of the cache `c` on a single server. */
export const keyOf = (part) => `ehcache:2:{m:c:0}:${part}`;
export const entryKeyOf = (key) => keyOf(`e:${JSON.stringify(key)}`);

export const numberIn = (redis, field) =>
  Number(new RegExp(`^${field}:(\\d+)`, 'm').exec(redis.cli('info', 'everything'))[1]);

export async function countPresent(cache, keys) {
  return [...(await cache.getAll(keys)).values()].filter(Boolean).length;
}
