import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { CacheException, SelfPopulatingCache } from 'ehcache-ts';
import { EVENTUAL, join, keyOf, nonstop, ownCluster, ownRedis, ownReplicaOf } from '../support/fleet.mjs';
import { range, rejectionOf, ROOT } from '../support/index.mjs';
import { describeWithRedis, eventually, startProxy } from '../support/redis.mjs';

/** A time-out cannot be what ends a call. */
const PATIENT = nonstop(600_000, 'exception', 'eventual');
const PASSWORD = 'pa55-w0rd';
const as = ({ url }, user, password = PASSWORD) => url.replace('//', `//${user}:${password}@`);

describeWithRedis('a Redis that takes no writes', () => {
  const states = {
    'is full': ['full', async (redis) => (redis.cli('config', 'set', 'maxmemory', 1), redis)],
    'is short of replicas': [
      'short of replicas',
      async (redis) => (redis.cli('config', 'set', 'min-replicas-to-write', 1), redis),
    ],
    'is a replica': ['read-only', ownReplicaOf],
  };
  for (const [title, [cause, bringAbout]] of Object.entries(states)) {
    for (const attributes of ['', 'timeToIdleSeconds="600" maxEntriesInCache="99"']) {
      it(`since it ${title} is read by a process that starts then, and names the cause (${attributes})`, async () => {
        const primary = await ownRedis();
        await (
          await join(primary, { attributes })
        ).putAll(
          range(3).map((key) => [key, key]),
          { tags: ['t'] },
        );
        const cache = await join(await bringAbout(primary), { attributes, children: PATIENT });
        const error = await rejectionOf(cache.put('other', 1));
        expect(error).to.be.instanceOf(CacheException).and.have.property('message').that.includes(cause);
        expect([
          await cache.getValue(0),
          (await cache.getAll([1, 9])).get(1).value,
          await cache.has(2),
          await cache.getSize(),
        ]).to.eql([0, 1, true, 3]);
        expect([(await cache.getKeysWithExpiryCheck()).sort(), await cache.getOrLoad('new', () => 'loaded')]).to.eql([
          [0, 1, 2],
          'loaded',
        ]);
        expect(await new SelfPopulatingCache(cache, () => null).getValue('absent')).to.equal(undefined);
      });
    }

    it(`since it ${title} has a cache that nobody has used yet`, async () => {
      const cache = await join(await bringAbout(await ownRedis()), { children: PATIENT });
      expect([await cache.get('k'), await cache.getSize(), await cache.getOrLoad('k', () => 1)]).to.eql([null, 0, 1]);
    });
  }

  it('is still told of removals while it is full', async () => {
    const redis = await ownRedis();
    const cache = await join(redis);
    await cache.putAll(range(3).map((key) => [key, key]));
    await cache.put(1, 1, { tags: ['t'] });
    redis.cli('config', 'set', 'maxmemory', 1);
    expect([await cache.remove(0), await cache.removeByTag('t'), await cache.getKeys()]).to.eql([true, 1, [2]]);
    await cache.removeAll();
    expect(await cache.getSize()).to.equal(0);
  });

  it('is left for the new primary that its name leads to', async () => {
    const [first, second] = [await ownRedis(), await ownRedis()];
    const proxy = await startProxy(first);
    const cache = await join(proxy);
    await cache.put('k', 1);
    first.cli('replicaof', '127.0.0.1', second.port);
    proxy.target = second;
    await cache.put('k', 2);
    expect(await (await join(second)).getValue('k')).to.equal(2);
  });
});

describeWithRedis('a process whose subscription is refused', () => {
  const refusals = {
    'by an ACL': (redis, isRefused) => redis.cli('acl', 'setuser', 'default', isRefused ? '-subscribe' : '+subscribe'),
    'perhaps by a full Redis': (redis, isRefused) => redis.cli('config', 'set', 'maxmemory', Number(isRefused)),
  };
  for (const [title, refuse] of Object.entries(refusals)) {
    it(`${title} works without near copies, and takes them up later`, async () => {
      const redis = await ownRedis();
      const other = await join(redis);
      await other.putAll([
        ['a', 1],
        ['b', 1],
      ]);
      refuse(redis, true);
      const cache = await join(redis, { children: PATIENT });
      expect([await cache.getValue('a'), await cache.getValue('b')]).to.eql([1, 1]);
      const isRefused = cache.warnings.join().includes('subscription');
      await other.remove('a');
      await other.remove('b');
      if (isRefused) expect(await cache.getValue('a')).to.equal(undefined);
      refuse(redis, false);
      await other.put('c', 1);
      await eventually(async () => (await cache.get('c'), cache.getStatistics().heap.hits > 0));
      expect(await cache.getValue('b')).to.equal(undefined);
    });
  }
});

describeWithRedis('an ACL', () => {
  const users = {
    'a wrong password': [['~*', '&*', '+@all'], 'password', `wrong-${PASSWORD}`],
    'no channels': [['~*', 'resetchannels', '+@all'], 'ACL'],
    'no scripts': [['~*', '&*', '+@all', '-@scripting'], 'ACL'],
    'other keys': [['~other:*', '&*', '+@all'], 'ACL'],
    'only reading': [['~*', '&*', '+@all', '-@write'], 'ACL'],
  };
  for (const [title, [rules, cause, password]] of Object.entries(users)) {
    it(`with ${title} is named at once, without the password, and nothing is written`, async () => {
      const redis = await ownRedis();
      redis.cli('acl', 'setuser', 'app', 'on', `>${PASSWORD}`, ...rules);
      const cache = await join({ url: as(redis, 'app', password) }, { children: PATIENT });
      const { message, stack } = await rejectionOf(cache.put('k', 1));
      expect(message).to.include(cause);
      expect([stack, ...cache.warnings].join()).not.to.include(PASSWORD);
      expect(redis.cli('exists', keyOf('e:"k"'))).to.equal('0');
    });
  }

  it('that asks for a password is named when there is none, and obeyed once it is lifted', async () => {
    const redis = await ownRedis('--requirepass', PASSWORD);
    const cache = await join(redis, { children: PATIENT });
    expect((await rejectionOf(cache.get('k'))).message).to.include('password');
    redis.cli('--no-auth-warning', '-a', PASSWORD, 'config', 'set', 'requirepass', '');
    await eventually(async () => (await cache.get('k')) === null);
  });

  it('as the manual gives it allows all that a cache does', async () => {
    const [, rules] = /ACL SETUSER shop on >\S+ ([^`]+)/.exec(readFileSync(`${ROOT}/docs/redis-operations.md`, 'utf8'));
    const cluster = await ownCluster();
    for (const node of cluster.nodes)
      node.cli('acl', 'setuser', 'shop', 'on', `>${PASSWORD}`, ...rules.trim().split(/\s+/));
    const where = { clusterUrls: cluster.nodes.map((node) => as(node, 'shop')) };
    const cache = await join(where, {
      attributes: 'timeToIdleSeconds="600" maxEntriesInCache="50"',
      children: EVENTUAL,
    });
    const replica = await join(where, {
      name: 'r',
      children: '<cacheEventListenerFactory class="RedisCacheReplicatorFactory"/>',
    });
    await replica.put('k', 1).then(() => replica.replicated());
    await cache.putAll(
      range(100).map((key) => [key, key]),
      { tags: ['t'] },
    );
    await cache.withWriteLock('k', () => cache.getOrLoad('k', () => 1));
    cache.configuration.setEternal(true);
    await cache.replicated();
    for (const node of cluster.nodes) for (const key of node.cli('keys', '*:tags').split('\n')) node.cli('del', key);
    expect([await cache.getSize(), await cache.removeByTag('t'), await cache.getKeys()]).to.eql([50, 49, ['k']]);
    await cache.removeAll();
    expect([cache.warnings, cluster.nodes.map((node) => node.cli('acl', 'log')).join('')]).to.eql([[], '']);
  });
});
