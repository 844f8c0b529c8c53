import type { Cluster, ClusterNode, Redis, RedisOptions } from 'ioredis';
import { CacheException } from '../../core/errors';
import { type Address, type ClientFactory, type Deployment, mapAddress } from './client';

type Duplicate = (options: RedisOptions) => Redis;

const DEFAULT_SENTINEL_PORT = 26379;

/** Turns off all that ioredis would do by itself, or add to a command. */
const PLAIN: RedisOptions & { protocol: 2; maintNotifications: 'disabled' } = {
  protocol: 2,
  maintNotifications: 'disabled',
  lazyConnect: true,
  retryStrategy: null,
  reconnectOnError: null,
  autoResubscribe: false,
  autoResendUnfulfilledCommands: false,
  enableOfflineQueue: false,
  enableReadyCheck: false,
  enableAutoPipelining: false,
  stringNumbers: false,
  readOnly: false,
  commandTimeout: undefined,
  socketTimeout: undefined,
  disconnectTimeout: 0,
  keyPrefix: '',
};

export function isIoredis(client: object): client is Redis | Cluster {
  return 'defineCommand' in client && 'duplicate' in client;
}

export function ioredisDeployment(client: Redis | Cluster): Deployment {
  const common = {
    wasSupportedByLayout1: false,
    isReply: (error: unknown) => (error as Error | undefined)?.name === 'ReplyError',
  };
  if (client.isCluster) return { ...common, ...clusterOf(client as Cluster) };
  const { options } = client as Redis;
  const duplicate: Duplicate = (changes) => (client as Redis).duplicate(changes);
  const direct = (address: Address, changes?: RedisOptions): ClientFactory =>
    factoryOf(duplicate, { ...changes, ...mapAddress(options.natMap, address), path: undefined, sentinels: undefined });
  const own = {
    ...common,
    database: options.db ?? 0,
    keyPrefix: options.keyPrefix ?? '',
    secrets: [options.password, options.sentinelPassword],
  };
  if (!options.sentinels)
    return { ...own, kind: 'server', seeds: [factoryOf(duplicate, { host: options.host })], serverAt: direct };

  const { sentinelUsername: username, sentinelPassword: password, sentinelTLS: tls } = options;
  const at = (address: Address): ClientFactory => direct(address, { username, password, tls, db: 0 });
  return {
    ...own,
    kind: 'sentinel',
    seeds: options.sentinels.map(({ host = 'localhost', port = DEFAULT_SENTINEL_PORT }) => at({ host, port })),
    serverAt: (address) => direct(address, { tls: options.enableTLSForSentinelMode ? options.tls : undefined }),
    sentinels: { primaryName: options.name!, at },
  };
}

function clusterOf(cluster: Cluster): Omit<Deployment, 'isReply' | 'wasSupportedByLayout1'> {
  const { redisOptions = {}, natMap, keyPrefix = redisOptions.keyPrefix ?? '' } = cluster.options;
  const { default: Redis } = loadIoredis();
  const create: Duplicate = (changes) => new Redis({ ...redisOptions, ...changes });
  const seedOf = (node: ClusterNode): ClientFactory =>
    typeof node === 'object'
      ? factoryOf(create, node)
      : factoryOf((changes) => new Redis(node as string, { ...redisOptions, ...changes }), {});
  return {
    kind: 'cluster',
    seeds: (cluster as unknown as { startupNodes: ClusterNode[] }).startupNodes.map(seedOf),
    serverAt: (address) => factoryOf(create, mapAddress(natMap, address)),
    database: 0,
    keyPrefix,
    secrets: [redisOptions.password],
  };
}

function factoryOf(duplicate: Duplicate, options: RedisOptions): ClientFactory {
  const create: ClientFactory['create'] = (listener) => {
    const client = duplicate({ ...options, ...PLAIN });
    // The socket is made a moment after `connect`.
    const unref = (): unknown => client.stream?.unref();
    let failure: unknown;
    client
      .on('error', (error) => listener.onFailure((failure ??= error)))
      .on('close', () => listener.onFailure(failure ?? new Error('the connection was closed')))
      .on('connecting', () => setImmediate(unref))
      .on('connect', unref)
      .on('messageBuffer', (channel: Buffer, message: Buffer) => listener.onMessage?.(channel.toString(), message));
    return {
      connect: () => client.connect(),
      send: ([name, ...args]) => client.callBuffer((name as string).toLowerCase(), args),
      subscribe: (channels) => client.subscribe(...channels),
      unsubscribe: (channels) => client.unsubscribe(...channels),
      destroy() {
        client.disconnect();
        client.stream?.destroy();
      },
    };
  };
  return { create, host: options.host ?? 'localhost' };
}

function loadIoredis(): typeof import('ioredis') {
  try {
    return require('ioredis') as typeof import('ioredis');
  } catch (cause) {
    throw new CacheException('redis.client is a Cluster of ioredis, but "ioredis" cannot be loaded.', { cause });
  }
}
