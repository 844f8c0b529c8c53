import { createHash } from 'node:crypto';
import { ApolloServer } from '@apollo/server';
import {
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { expect } from 'chai';
import { IllegalArgumentException } from 'ehcache-ts';
import { EhcacheKeyValueCache } from 'ehcache-ts/apollo';
import { afterTest, openCache, rejectionOf } from '../support/index.mjs';
import { overEveryKindOfCache, PERSISTENT, runExample } from '../support/every-cache.mjs';

const QUERY = '{ greeting }';
const extensions = { persistedQuery: { version: 1, sha256Hash: createHash('sha256').update(QUERY).digest('hex') } };

/** Gives a function that asks for the greeting by the query's hash, and with its text if that is given. */
async function startApollo(cache, options) {
  const server = new ApolloServer({
    typeDefs: 'type Query { greeting: String }',
    resolvers: { Query: { greeting: () => 'hello' } },
    cache: new EhcacheKeyValueCache(cache),
    plugins: [
      ApolloServerPluginLandingPageDisabled(),
      ApolloServerPluginSchemaReportingDisabled(),
      ApolloServerPluginUsageReportingDisabled(),
    ],
    stopOnTerminationSignals: false,
    ...options,
  });
  await server.start();
  afterTest(() => server.stop());
  return async (query) => {
    const { data, errors } = (await server.executeOperation({ query, extensions })).body.singleResult;
    return data?.greeting ?? errors[0].message;
  };
}

describe('EhcacheKeyValueCache', () => {
  overEveryKindOfCache((open) => {
    it('gets, sets and deletes, and holds no key after a miss', async () => {
      const store = new EhcacheKeyValueCache((await open()).cache);
      expect([await store.get('a'), await store.get('a')]).to.eql([undefined, undefined]);
      await store.set('a', '');
      expect(await store.get('a')).to.equal('');
      expect([await store.delete('a'), await store.delete('a'), await store.get('a')]).to.eql([true, false, undefined]);
    });

    it("counts lifetimes in seconds: none is the cache's, and null, 0 and Infinity are for ever", async () => {
      const { cache, clock } = await open('timeToLiveSeconds="100"');
      const store = new EhcacheKeyValueCache(cache);
      await store.set('bare', 'x');
      await store.set('-1', 'older');
      for (const ttl of [1.5, 200, undefined, null, 0, Infinity, -1]) await store.set(String(ttl), 'x', { ttl });
      const aliveAfter = (seconds) => (clock.advance(seconds), cache.getKeysWithExpiryCheck());
      const endless = ['null', '0', 'Infinity'];
      expect(await aliveAfter(1.5)).to.have.members([...endless, '200', 'bare', 'undefined', '1.5']);
      expect(await aliveAfter(0.001)).to.have.members([...endless, '200', 'bare', 'undefined']);
      expect(await aliveAfter(99)).to.have.members([...endless, '200']);
      expect(await aliveAfter(100)).to.have.members(endless);
    });

    it("keeps Apollo Server's persisted queries for their lifetime", async () => {
      const { cache, clock } = await open();
      const ask = await startApollo(cache, { persistedQueries: { ttl: 60 } });
      expect([await ask(), await ask(QUERY)]).to.eql(['PersistedQueryNotFound', 'hello']);
      expect(await cache.getKeys()).to.eql([`apq:${extensions.persistedQuery.sha256Hash}`]);
      clock.advance(60);
      expect(await ask()).to.equal('hello');
      clock.advance(1);
      expect(await ask()).to.equal('PersistedQueryNotFound');
    });
  });

  it('knows a persisted query after a restart', async () => {
    const first = openCache('', PERSISTENT);
    const askFirst = await startApollo(first.cache);
    await askFirst(QUERY);
    await first.manager.shutdown();
    const ask = await startApollo(openCache('', { ...PERSISTENT, directory: first.directory }).cache);
    expect(await ask()).to.equal('hello');
  });

  it('refuses what is not a cache, a key or a lifetime, and lets options for other stores pass', async () => {
    expect(() => new EhcacheKeyValueCache(new Map())).to.throw(IllegalArgumentException, 'needs a cache');
    const store = new EhcacheKeyValueCache(openCache().cache);
    await store.set('a', 'kept', { ttl: 5, noDisposeOnSet: true });
    const messageOf = async (...args) => (await rejectionOf(store.set(...args))).message;
    expect(await messageOf(undefined, 'x')).to.equal('The key must be a string; got undefined.');
    expect(await messageOf('a', 'x', 60)).to.equal('Options must be an object, such as { ttl: 60 }; got 60.');
    expect(await messageOf('a', 'x', { ttl: '60' })).to.equal("ttl must be a number of seconds; got '60'.");
    expect(await messageOf('a', 'x', { ttl: NaN })).to.equal('ttl must be a number of seconds; got NaN.');
    expect(await store.get('a')).to.equal('kept');
  });

  it('has an example', async () => {
    expect(await runExample('apollo/main.mjs')).to.eql([
      'the hash alone: PersistedQueryNotFound',
      'the hash and the query: Hello',
      'the hash alone: Hello',
    ]);
  });
});
