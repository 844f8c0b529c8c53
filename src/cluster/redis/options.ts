/** Where Redis is. A client is only copied: it need not be connected, and is never closed. */
export type RedisOptions = { url: string } | { clusterUrls: readonly string[] } | { client: object };
