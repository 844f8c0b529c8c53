/**
 * Where Redis is. A client, of `redis` or `ioredis`, only lends its settings: it need not be connected, and is never closed.
 */
export type RedisOptions = { url: string } | { clusterUrls: readonly string[] } | { client: object };
