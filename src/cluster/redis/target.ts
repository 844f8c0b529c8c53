import type { RedisClientOptions } from 'redis';
import { checkOptions } from '../../core/arguments';
import { codeOf, IllegalArgumentException, messageOf } from '../../core/errors';
import type { Deployment } from './client';
import { ioredisDeployment, isIoredis } from './ioredis';
import { nodeRedisDeployment, optionsOfClient } from './node-redis';
import type { RedisOptions } from './options';

/** The `redis` option, checked. No message of this class holds a password. */
export class RedisTarget {
  readonly deployment: Deployment;
  readonly #secrets: string[];

  constructor(options: RedisOptions) {
    if (typeof options !== 'object' || options === null || Object.keys(options).length !== 1) {
      throw new IllegalArgumentException('The redis option must be { url }, { clusterUrls } or { client }.');
    }
    checkOptions(options, ['url', 'clusterUrls', 'client']);
    const urls = 'client' in options ? [] : parseUrls('url' in options ? [options.url] : options.clusterUrls);
    if ('client' in options) this.deployment = deploymentOf(options.client);
    else if ('url' in options) this.deployment = nodeRedisDeployment({ ...accessOf(urls[0]), url: urls[0].href });
    else {
      const rootNodes = urls.map(({ href }) => ({ url: href }));
      this.deployment = nodeRedisDeployment({ rootNodes, defaults: accessOf(urls[0]) });
    }
    const inUrls = urls.flatMap(({ password }) => [password, decodeURIComponent(password)]);
    this.#secrets = [...this.deployment.secrets, ...inUrls].filter((secret): secret is string => Boolean(secret));
    if (/^[^{]*\{\}/.test(this.deployment.keyPrefix)) {
      throw new IllegalArgumentException('The keyPrefix of redis.client has "{}" in it, which turns hash tags off.');
    }
  }

  explain(error: unknown): string {
    const message = messageOf(error).replace(/\.$/, '') || (codeOf(error) ?? 'the connection failed');
    return this.#secrets.reduce((text, secret) => text.replaceAll(secret, '***'), message);
  }
}

function deploymentOf(client: unknown): Deployment {
  if (typeof client === 'object' && client !== null) {
    if (isIoredis(client)) return ioredisDeployment(client);
    if ('duplicate' in client && 'connect' in client && typeof client.duplicate === 'function')
      return nodeRedisDeployment(optionsOfClient(client as { duplicate(): unknown }));
    if ('getSentinelNode' in client)
      throw new IllegalArgumentException(
        'A Sentinel client of "redis" 5 hides its settings. Use "redis" 6, or "ioredis".',
      );
  }
  throw new IllegalArgumentException(
    'redis.client must come from createClient, createCluster or createSentinel of "redis" 4.6 or later, or be a Redis or Cluster of "ioredis".',
  );
}

/** Nodes that are discovered have no URL to take these from. */
function accessOf({ username, password, protocol, pathname }: URL): RedisClientOptions {
  return {
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    database: Number(pathname.slice(1)),
    socket: protocol === 'rediss:' ? { tls: true } : {},
  };
}

function parseUrls(given: unknown): URL[] {
  if (!Array.isArray(given) || given.length === 0) throw new IllegalArgumentException('clusterUrls must list URLs.');
  return given.map((text: unknown) => {
    const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined;
    const isSound = url !== undefined && /^rediss?:$/.test(url.protocol) && /^(\/\d*)?$/.test(url.pathname);
    if (isSound && !/%(?![\da-f]{2})/i.test(url.username + url.password)) return url;
    throw new IllegalArgumentException(
      'A Redis URL must be redis[s]://[user:password@]host[:port][/database], with the password percent-encoded.',
    );
  });
}
