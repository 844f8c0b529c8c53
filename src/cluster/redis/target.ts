import type { RedisClientType, RedisClusterType } from 'redis';
import { checkOptions } from '../../core/arguments';
import { CacheException, codeOf, IllegalArgumentException, messageOf } from '../../core/errors';
import type { RedisOptions } from './options';

export type Client = RedisClientType | RedisClusterType;
export type RedisModule = typeof import('redis');

/** Makes clients for one Redis. No message of this class holds a URL's password. */
export class RedisTarget {
  readonly module = loadRedis();
  /** Channels know nothing of databases, so this is part of their names. */
  readonly database: number;
  readonly create: () => Client;
  readonly #secrets: string[];

  constructor(options: RedisOptions) {
    if (typeof options !== 'object' || options === null || Object.keys(options).length !== 1) {
      throw new IllegalArgumentException('The redis option must be { url }, { clusterUrls } or { client }.');
    }
    checkOptions(options, ['url', 'clusterUrls', 'client']);
    const { createClient, createCluster } = this.module;
    // The link reconnects by itself, so that it knows what may have been missed.
    const socket = { reconnectStrategy: false } as const;
    if ('client' in options) {
      const client = options.client as RedisClientType | null;
      if (typeof client?.duplicate !== 'function' || typeof client.destroy !== 'function') {
        throw new IllegalArgumentException('redis.client must come from createClient or createCluster of "redis" 6.');
      }
      this.create = () => client.duplicate();
      this.database = client.options?.database ?? 0;
      this.#secrets = [client.options?.password ?? ''];
      return;
    }
    const given: unknown = 'url' in options ? [options.url] : options.clusterUrls;
    if (!Array.isArray(given) || given.length === 0) throw new IllegalArgumentException('clusterUrls must list URLs.');
    const urls = given.map(parseUrl);
    const [{ href, pathname, protocol }] = urls;
    const [username, password] = [urls[0].username, urls[0].password].map(
      (part) => decodeURIComponent(part) || undefined,
    );
    this.#secrets = [...urls.map((url) => url.password), password ?? ''];
    this.database = Number(pathname.slice(1));
    // Nodes that are discovered have no URL to take these from.
    const defaults = {
      username,
      password,
      socket: protocol === 'rediss:' ? { ...socket, tls: true as const } : socket,
    };
    this.create = () =>
      'url' in options
        ? createClient({ url: href, socket })
        : createCluster({ rootNodes: urls.map((url) => ({ url: url.href })), defaults });
  }

  explain(error: unknown): string {
    const message = messageOf(error) || (codeOf(error) ?? 'the connection failed');
    return this.#secrets.filter(Boolean).reduce((text, secret) => text.replaceAll(secret, '***'), message);
  }
}

function parseUrl(text: unknown): URL {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined;
  const isSound = url !== undefined && /^rediss?:$/.test(url.protocol) && /^(\/\d*)?$/.test(url.pathname);
  if (isSound && !/%(?![\da-f]{2})/i.test(url.username + url.password)) return url;
  throw new IllegalArgumentException(
    'A Redis URL must be redis[s]://[user:password@]host[:port][/database], with the password percent-encoded.',
  );
}

function loadRedis(): RedisModule {
  try {
    return require('redis') as RedisModule;
  } catch (cause) {
    if (codeOf(cause) !== 'MODULE_NOT_FOUND') throw cause;
    throw new CacheException('Redis is configured, but its client is missing. Run: npm install redis@6', { cause });
  }
}
