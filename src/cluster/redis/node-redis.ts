import type { RedisClientOptions, RedisClusterOptions, RedisSentinelOptions } from 'redis';
import { type Address, type ClientFactory, type Deployment, mapAddress } from './client';
import { dialectOf, isErrorReply, loadRedis, type RedisModule } from './node-redis-versions';

/** The settings of a client of any of the three kinds. */
export type NodeRedisOptions = RedisClientOptions | RedisClusterOptions | RedisSentinelOptions;

/** A Sentinel client keeps its settings private. But every kind hands them to its constructor when it is duplicated. */
export function optionsOfClient(client: { duplicate(): unknown }): NodeRedisOptions {
  if (!('destroy' in client)) {
    // Version 4 reads private fields of `this`, so that must be a real client.
    const copy = Object.setPrototypeOf(client.duplicate(), Object.prototype) as object;
    return client.duplicate.call(copy) as NodeRedisOptions;
  }
  const receiver = Object.create(client, { constructor: { value: Object } }) as object;
  return client.duplicate.call(Object.create(receiver)) as NodeRedisOptions;
}

export function nodeRedisDeployment(options: NodeRedisOptions): Deployment {
  const redis = loadRedis();
  const factory = (settings: RedisClientOptions = {}, address?: Address): ClientFactory =>
    factoryOf(redis, address === undefined ? settings : { ...settings, url: undefined, socket: at(settings, address) });
  const common = {
    keyPrefix: options.keyPrefix?.toString() ?? '',
    wasSupportedByLayout1: !('sentinelRootNodes' in options),
    isReply: (error: unknown) => isErrorReply(redis, error),
  };
  if ('sentinelRootNodes' in options) {
    const { name, nodeClientOptions: server, sentinelClientOptions: sentinel, nodeAddressMap: map } = options;
    const sentinelAt = (address: Address): ClientFactory => factory(sentinel, mapAddress(map, address));
    return {
      ...common,
      kind: 'sentinel',
      seeds: options.sentinelRootNodes.map(sentinelAt),
      serverAt: (address) => factory(server, mapAddress(map, address)),
      sentinels: { primaryName: name, at: sentinelAt },
      database: server?.database ?? 0,
      secrets: [server?.password, sentinel?.password],
    };
  }
  if ('rootNodes' in options) {
    const { rootNodes, defaults = {}, nodeAddressMap: map } = options;
    const withDefaults = (root: RedisClientOptions): RedisClientOptions =>
      ({ ...defaults, ...root, socket: { ...defaults.socket, ...root.socket } }) as RedisClientOptions;
    return {
      ...common,
      kind: 'cluster',
      seeds: rootNodes.map((root) => factory(withDefaults(root))),
      serverAt: (address) => factory(defaults, mapAddress(map, address)),
      database: 0,
      secrets: [defaults.password, ...rootNodes.map(({ password }) => password)],
    };
  }
  return {
    ...common,
    kind: 'server',
    seeds: [factory(options)],
    serverAt: (address) => factory(options, address),
    database: options.database ?? 0,
    secrets: [options.password],
  };
}

function at({ socket }: RedisClientOptions, { host, port }: Address): RedisClientOptions['socket'] {
  return { ...socket, path: undefined, host, port };
}

function factoryOf(redis: RedisModule, settings: RedisClientOptions): ClientFactory {
  const dialect = dialectOf(redis);
  const create: ClientFactory['create'] = (listener) => {
    const client = redis.createClient({
      ...settings,
      ...dialect.options,
      socket: { ...settings.socket, reconnectStrategy: false },
      commandsQueueMaxLength: undefined,
    });
    let isDestroyed = false;
    const hear = (message: Buffer, channel: Buffer): void => listener.onMessage?.(channel.toString(), message);
    const destroy = (): void => {
      isDestroyed = true;
      dialect.destroy(client);
    };
    client.on('error', (error) => listener.onFailure(error)).unref();
    return {
      // A client that is destroyed while it connects may connect all the same.
      connect: async () => void (await client.connect().finally(() => isDestroyed && destroy())),
      send: (args) => client.sendCommand(args, dialect.commandOptions),
      subscribe: (channels) => client.subscribe([...channels], hear, true),
      unsubscribe: (channels) => client.unsubscribe([...channels]),
      destroy,
    };
  };
  const { url, socket } = settings;
  return {
    create,
    host: url?.startsWith('redis')
      ? new URL(url).hostname
      : ((socket as Partial<Address> | undefined)?.host ?? 'localhost'),
  };
}
