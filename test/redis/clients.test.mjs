import { expect } from 'chai';
import { IllegalArgumentException } from 'ehcache-ts';
import { Cluster, Redis } from 'ioredis';
import { createClient, createCluster, createSentinel } from 'redis';
import { EVENTUAL, fleetXml, join, keysIn, nonstop, ownCluster, ownRedis, ownSentinel } from '../support/fleet.mjs';
import { range, rejectionOf, runNode, startManager } from '../support/index.mjs';
import { describeWithRedis, eventually } from '../support/redis.mjs';

const REPLICATED =
  '<cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>';
const BYTES = Buffer.from([0, 255, 13, 10]);

/** Each is sent to a child process as text too. `at` is the first server's address. */
const CLIENTS = {
  'node-redis': [ownRedis, (at, keyPrefix, user) => createClient({ socket: at, keyPrefix, ...user })],
  'a Cluster of node-redis': [
    ownCluster,
    (at, keyPrefix, user) => createCluster({ rootNodes: [{ socket: at }], keyPrefix, defaults: user }),
  ],
  'a Sentinel of node-redis': [
    ownSentinel,
    (at, keyPrefix, user) =>
      createSentinel({ name: 'main', sentinelRootNodes: [at], keyPrefix, nodeClientOptions: user }),
  ],
  ioredis: [ownRedis, (at, keyPrefix, user) => new Redis({ ...at, keyPrefix, ...user, lazyConnect: true })],
  'a Cluster of ioredis': [
    ownCluster,
    (at, keyPrefix, user) => new Cluster([at], { keyPrefix, redisOptions: user, lazyConnect: true }),
  ],
  'ioredis at a node of a Cluster': [
    ownCluster,
    (at, keyPrefix, user) => new Redis({ ...at, keyPrefix, ...user, lazyConnect: true }),
  ],
  'a Sentinel of ioredis': [
    ownSentinel,
    (at, keyPrefix, user) => new Redis({ name: 'main', sentinels: [at], keyPrefix, ...user, lazyConnect: true }),
  ],
};

for (const [title, [start, create]] of Object.entries(CLIENTS)) {
  describeWithRedis(`a client of ${title}`, () => {
    let deployment, servers, at;
    beforeEach(async () => {
      deployment = await start();
      servers = deployment.nodes ?? [deployment.primary ?? deployment];
      at = deployment.address ?? { host: '127.0.0.1', port: servers[0].port };
    });

    it('shares with processes that have a URL, and lets a process end', async () => {
      const [cache, other] = [await join({ client: create(at) }, { children: EVENTUAL }), await join(servers[0])];
      await other.putAll(range(50).map((key) => [key, BYTES]));
      expect([await cache.getValue(7), await cache.getSize(), await cache.withWriteLock(7, () => 'locked')]).to.eql([
        BYTES,
        50,
        'locked',
      ]);
      const child =
        runNode(`const [{ Cluster, Redis }, { createClient, createCluster, createSentinel }] = [require('ioredis'), require('redis')];
        const client = (${create})(${JSON.stringify(at)});
        new CacheManager(${JSON.stringify(fleetXml())}, { redis: { client } }).getAsyncCache('c').put(7, 'new');`);
      expect(await child.ended).to.include({ status: 0, stderr: '' });
      await eventually(async () => (await cache.getValue(7)) === 'new');
      expect(cache.warnings).to.eql([]);
    });

    it('puts its keyPrefix before every key and channel, which satisfies an ACL', async () => {
      for (const server of servers) server.cli('acl', 'setuser', 'app', 'on', '>secret', '~a?[[]1]:*', '&a*', '+@all');
      const user = { username: 'app', password: 'secret' };
      for (const children of [EVENTUAL, REPLICATED]) {
        const open = (prefix, who) =>
          join({ client: create(at, prefix, who) }, { children, name: children.slice(1, 4) });
        const [mine, alsoMine, theirs] = [await open('a*[1]:', user), await open('a*[1]:', user), await open('b:')];
        await mine.put('k', 'mine', { tags: ['t'] });
        await theirs.put('k', 'theirs');
        await theirs.removeAll();
        await eventually(async () => (await alsoMine.getValue('k')) === 'mine');
        for (const server of servers) for (const key of keysIn(server, '*:tags')) server.cli('del', key);
        expect([await alsoMine.removeByTag('t'), mine.warnings, alsoMine.warnings]).to.eql([1, [], []]);
      }
      expect(servers.flatMap((server) => keysIn(server)).filter((key) => !/^(a\*\[1\]|b):/.test(key))).to.eql([]);
    });

    it('names a wrong password at once, and does not show it', async () => {
      const client = create(at, undefined, { username: 'nobody', password: 'hunter2' });
      const cache = await join({ client }, { children: nonstop(600_000) });
      const { message } = await rejectionOf(cache.get('k'));
      expect([message, ...cache.warnings].join())
        .to.include('password')
        .and.not.include('hunter2');
    });

    if (start !== ownSentinel) return;
    const failOvers = {
      'when the primary dies': ({ primary }) => primary.kill(),
      'that is asked for': ({ ask }) => eventually(() => ask('FAILOVER', 'main')),
    };
    for (const [when, failOver] of Object.entries(failOvers)) {
      it(`follows a fail-over ${when}`, async () => {
        const [a, b] = [await join({ client: create(at) }), await join({ client: create(at) }, { children: EVENTUAL })];
        await a.put('k', 'before');
        await b.get('k');
        await failOver(deployment);
        await eventually(async () => {
          await a.put('k', 'after');
          const isPrimary = deployment.replica.cli('role').startsWith('master');
          return isPrimary && deployment.replica.cli('get', 'ehcache:2:{m:c:0}:e:"k"').endsWith('after');
        }, 40_000);
        await eventually(async () => (await b.getValue('k')) === 'after');
      });
    }
  });
}

describeWithRedis('an address of the wrong kind', () => {
  const causeOf = async (where) =>
    (await rejectionOf((await join(where, { children: nonstop(600_000) })).get('k'))).message;

  it('is named: a single server as clusterUrls, and a Sentinel as url', async () => {
    const { primary, address } = await ownSentinel();
    expect(await causeOf({ clusterUrls: [primary.url] })).to.include('no Cluster');
    expect(await causeOf({ url: `redis://127.0.0.1:${address.port}` })).to.include('Sentinel');
  });

  it('is refused if it is no client, or has a prefix that breaks hash tags', () => {
    for (const client of [{}, null, createClient({ url: 'redis://127.0.0.1:1', keyPrefix: '{}' })])
      expect(() => startManager(fleetXml(), { redis: { client } })).to.throw(IllegalArgumentException, 'redis.client');
  });
});
