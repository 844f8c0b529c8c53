/**
 * Where Redis is: at a `url`, in a Cluster that has nodes at `clusterUrls`, or where a `client` of yours would connect.
 * A client, of `redis` or `ioredis`, only lends its settings: it need not be connected, and is never closed.
 */
export type RedisOptions = { url: string } | { clusterUrls: readonly string[] } | { client: object };
