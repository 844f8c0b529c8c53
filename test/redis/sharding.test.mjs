import { expect } from 'chai';
import { NonStopCacheException } from 'ehcache-ts';
import { slotOf } from '#internals';
import { countPresent, fleetXml, join, keysIn, nonstop, ownCluster, STRONG } from '../support/fleet.mjs';
import { afterTest, range, recordEvents, rejectionOf, runNode, watch } from '../support/index.mjs';
import { describeWithRedis, eventually, startClusterNode } from '../support/redis.mjs';

const KEYS = range(300);
const keysOn = (node) => keysIn(node, '*:e:*').map((name) => JSON.parse(name.slice(name.indexOf(':e:') + 3)));
const idOf = (node) => node.cli('cluster', 'myid');

describeWithRedis('a cache on a Cluster', () => {
  let cluster;
  beforeEach(async () => (cluster = await ownCluster('--cluster-require-full-coverage', 'no')));
  const fill = (cache, value = 'old', options = undefined) =>
    cache.putAll(
      KEYS.map((key) => [key, value]),
      options,
    );
  const ownerOf = (key) => cluster.nodes.find((node) => !node.cli('exists', key).includes('MOVED'));

  it('finds the slot of a key as Redis does', () => {
    for (const key of ['plain', 'a{tag}b', '{}{tag}', '{a{b}c}', 'ü{é}', '{open'])
      expect(String(slotOf(key)), key).to.equal(cluster.nodes[0].cli('cluster', 'keyslot', key));
  });

  it("is spread over the primaries whatever its keys look like, and is one cache, given a node's URL too", async () => {
    const [cache, other] = [await join(cluster), await join(cluster.nodes[1])];
    const events = recordEvents(other);
    await cache.putAll(
      range(900).map((key) => [`{user}:${key}`, key]),
      { tags: ['t'] },
    );
    for (const node of cluster.nodes) expect(keysOn(node).length).to.be.within(200, 420);
    expect([await other.getSize(), await other.removeByTag('t')]).to.eql([900, 900]);
    await fill(cache);
    await cache.removeAll();
    await cache.put('last', 1);
    await eventually(() => events.includes('put last') && events.includes('removeAll'));
    expect([events.filter((event) => event === 'removeAll').length, await other.getKeys()]).to.eql([1, ['last']]);
  });

  it('gives a bulk loader all the missing keys at once', async () => {
    const batches = [];
    const loadAll = (keys) => (batches.push(keys), new Map(keys.map((key) => [key, key])));
    await (await join(cluster)).getAllWithLoader(range(50), { load: expect.fail, loadAll });
    expect(batches).to.eql([range(50)]);
  });

  it('keeps to a large maxEntriesInCache', async () => {
    const cache = await join(cluster, { attributes: 'maxEntriesInCache="16384"' });
    await cache.putAll(range(20_000).map((key) => [key, key]));
    expect(await cache.getSize()).to.equal(16_384);
  });

  it('keeps to a small maxEntriesInCache in a process that has nothing else to do, and does not wait for a frozen shard', async () => {
    const settings = { attributes: 'maxEntriesInCache="10"', children: nonstop(600_000) };
    const { stdout } = await runNode(`const options = { redis: { url: '${cluster.nodes[0].url}' } };
      const cache = new CacheManager(${JSON.stringify(fleetXml(settings))}, options).getAsyncCache('c');
      (async () => { for (let key = 0; key < 50; key++) await cache.put(key, 1); console.log(await cache.getSize()); })();`)
      .ended;
    expect(stdout).to.equal('10\n');
    const unlimited = await join(cluster);
    await fill(unlimited);
    const [cache, safe] = [await join(cluster, settings), keysOn(cluster.nodes[1])];
    await unlimited.removeAll(safe);
    cluster.nodes[0].freeze();
    const puts = watch(cache.putAll(safe.map((key) => [key, 1])));
    await eventually(() => puts.state === 'resolved');
  });

  for (const fault of ['kill', 'freeze']) {
    it(`loses only the keys of a primary after a ${fault}, also in a process that starts then`, async () => {
      const children = nonstop(3000, 'noop');
      const running = await join(cluster, { children });
      await fill(running);
      // The worst one to lose is the one that says which layout the cache is in.
      const victim = ownerOf('ehcache:{m:c}:entries');
      const safe = cluster.nodes.filter((node) => node !== victim).flatMap(keysOn);
      await victim[fault]();
      const late = await join({ clusterUrls: [victim.url, ...cluster.clusterUrls] }, { children });
      for (const [index, cache] of [running, late].entries()) {
        await cache.putAll(safe.map((key) => [key, index]));
        const values = [...(await cache.getAll(KEYS)).values()].filter(Boolean).map(({ value }) => value);
        expect(values).to.eql(safe.map(() => index));
      }
    });
  }

  it('keeps the near copies of the other primaries when one dies', async () => {
    const cache = await join(cluster, { children: nonstop(300, 'exception', 'eventual') });
    await fill(cache);
    const [[lost], [kept]] = cluster.nodes.map(keysOn);
    await cluster.nodes[0].kill();
    await eventually(() => cache.warnings.length > 0);
    const error = await rejectionOf(cache.get(lost));
    expect([
      error instanceof NonStopCacheException,
      await cache.getValue(kept),
      cache.getStatistics().heap.hits,
    ]).to.eql([true, 'old', 1]);
  });

  it("follows a replica that takes over from a frozen primary, and drops that one's near copies", async () => {
    const [primary, replica] = [cluster.nodes[0], await startClusterNode()];
    afterTest(() => replica.stop());
    const bus = primary.cli('config', 'get', 'cluster-port').split('\n')[1];
    replica.cli('cluster', 'meet', '127.0.0.1', primary.port, bus);
    await eventually(() => replica.cli('cluster', 'replicate', idOf(primary)) === 'OK');
    await eventually(() => cluster.nodes.every((node) => node.cli('cluster', 'nodes').includes('slave')));
    const [reader, writer] = [await join(cluster, { children: '<terracotta/>' }), await join(cluster)];
    await fill(reader);
    await eventually(() => replica.cli('dbsize') === primary.cli('dbsize'));
    primary.freeze();
    replica.cli('cluster', 'failover', 'takeover');
    await fill(writer, 'new');
    await eventually(async () => [...(await reader.getAll(KEYS)).values()].every(({ value }) => value === 'new'));
  });

  it('waits with the keys of a slot that is being moved, in their order, and goes on with the others', async () => {
    const [cache, reader] = [
      await join(cluster, { children: STRONG }),
      await join(cluster, { children: '<terracotta/>' }),
    ];
    await fill(cache, 'old', { tags: ['t'] });
    await countPresent(reader, KEYS);
    const [from, to] = cluster.nodes;
    const slot = slotOf(keysIn(from, '*:head')[0]);
    const namesLeft = () => from.cli('cluster', 'getkeysinslot', slot, 1000).split('\n');
    const moving = namesLeft()
      .filter((name) => name.includes(':e:'))
      .map((name) => Number(name.split(':e:')[1]));
    const move = (names) => from.cli('migrate', '127.0.0.1', to.port, '', 0, 5000, 'keys', ...names);
    to.cli('cluster', 'setslot', slot, 'importing', idOf(from));
    from.cli('cluster', 'setslot', slot, 'migrating', idOf(to));
    move(namesLeft().slice(0, 5));

    const waiting = Promise.all(
      moving.flatMap((key) => [cache.remove(key), cache.putIfAbsent(key, 'new'), cache.getValue(key)]),
    );
    await cache.putAll(KEYS.filter((key) => !moving.includes(key)).map((key) => [key, 'new']));
    move(namesLeft());
    for (const node of [to, from, cluster.nodes[2]]) node.cli('cluster', 'setslot', slot, 'node', idOf(to));
    expect(await waiting).to.eql(moving.flatMap(() => [true, null, 'new']));
    await eventually(async () => [...(await reader.getAll(KEYS)).values()].every(({ value }) => value === 'new'));
    expect([await cache.getSize(), await cache.removeByTag('t'), cache.warnings]).to.eql([300, 0, []]);
  });
});
