// Apollo Server keeps its automatic persisted queries in an Ehcache, and a client sends a query's hash in its place.
//
//   node examples/apollo/main.mjs
import { createHash } from 'node:crypto';
import { ApolloServer } from '@apollo/server';
import * as disabled from '@apollo/server/plugin/disabled';
import { startStandaloneServer } from '@apollo/server/standalone';
import { CacheManager } from 'ehcache-ts';
import { EhcacheKeyValueCache } from 'ehcache-ts/apollo';

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const server = new ApolloServer({
  typeDefs: 'type Query { greeting: String }',
  resolvers: { Query: { greeting: () => 'Hello' } },
  cache: new EhcacheKeyValueCache(manager.requireCache('graphql')),
  plugins: [
    disabled.ApolloServerPluginLandingPageDisabled(),
    disabled.ApolloServerPluginSchemaReportingDisabled(),
    disabled.ApolloServerPluginUsageReportingDisabled(),
  ],
});
const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 } });

const text = '{ greeting }';
const persistedQuery = { version: 1, sha256Hash: createHash('sha256').update(text).digest('hex') };
for (const query of [undefined, text, undefined]) {
  const body = JSON.stringify({ query, extensions: { persistedQuery } });
  const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
  const { data, errors } = await response.json();
  console.log(`the hash ${query ? 'and the query' : 'alone'}: ${data?.greeting ?? errors[0].message}`);
}

await server.stop();
await manager.shutdown();
