// Loads node-redis, and evens out what differs between its versions 4, 5 and 6.
import { CacheException, isMissingModule } from '../../core/errors';

export type RedisModule = typeof import('redis');

interface Dialect {
  /** For a client that speaks RESP 2, and does nothing by itself. */
  readonly options: object;
  /** For a `Buffer` in place of text. */
  readonly commandOptions: object;
  /** It never throws, although a client that is closed already does. */
  destroy(client: { destroy(): void; disconnect(): Promise<void> }): void;
}

const VERSION_4: Dialect = {
  options: { legacyMode: false },
  commandOptions: { returnBuffers: true },
  destroy: (client) => void client.disconnect().catch(() => {}),
};

/** RESP's mark for a string. Version 5.0.0 exports neither its name nor the classes of errors. */
const BLOB_STRING = '$'.charCodeAt(0);
const commandOptions = { typeMapping: { [BLOB_STRING]: Buffer }, timeout: undefined };

const LATER_VERSIONS: Dialect = {
  options: { RESP: 2, clientSideCache: undefined, maintNotifications: 'disabled', commandOptions },
  commandOptions,
  destroy(client) {
    try {
      client.destroy();
    } catch {
      // It was closed already.
    }
  },
};

export function dialectOf(redis: RedisModule): Dialect {
  return 'createSentinel' in redis ? LATER_VERSIONS : VERSION_4;
}

export function isErrorReply({ ErrorReply }: Partial<RedisModule>, error: unknown): boolean {
  return ErrorReply ? error instanceof ErrorReply : (error as Error | undefined)?.constructor.name === 'SimpleError';
}

export function loadRedis(): RedisModule {
  let redis: RedisModule;
  try {
    redis = require('redis') as RedisModule;
  } catch (cause) {
    if (!isMissingModule(cause)) throw cause;
    throw new CacheException('Redis is configured, but its client is missing. Run: npm install redis@6', { cause });
  }
  const version = installedVersion();
  // Before 4.6, a client cannot be kept from reconnecting by itself.
  if (!/^([0-3]|4\.[0-5])\./.test(version)) return redis;
  throw new CacheException(
    `The package redis is at version ${version}, and 4.6 or later is needed. Run: npm install redis@6`,
  );
}

/** In a `try`, so that a bundler goes on without the package. */
function installedVersion(): string {
  try {
    return (require('redis/package.json') as { version: string }).version;
  } catch {
    return '';
  }
}
