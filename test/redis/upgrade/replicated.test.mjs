import { expect } from 'chai';
import { eventually, sleep } from '../../support/redis.mjs';
import { DEPLOYMENTS, describeUpgrade, startNew, startOld } from './fleet.mjs';
import { differences, readStock, storeStock } from './stock.mjs';

const ITEMS = 2500;

const XML = `<ehcache name="shop">
  <cache name="c" maxEntriesLocalHeap="0" timeToLiveSeconds="3600">
    <cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>
    <bootstrapCacheLoaderFactory class="RedisBootstrapCacheLoaderFactory"/>
  </cache>
</ehcache>`;

async function expectToFollow(receiver, sender) {
  const expectSame = async (size) => {
    await sender.call('replicated');
    const stock = await readStock(sender, ITEMS);
    expect(stock.filter(Boolean).length).to.equal(size);
    await eventually(async () => expect(differences(await readStock(receiver, ITEMS), stock)).to.eql([]));
  };
  await sender.call('put', 'item 0', 'updated');
  await sender.call('remove', 'item 3');
  await expectSame(ITEMS - 1);
  const removed = await sender.call('removeByTag', 'sale');
  await expectSame(ITEMS - 1 - removed);
  await sender.call('removeAll');
  await expectSame(0);
  await storeStock(sender, ITEMS);
  await expectSame(ITEMS);
}

describeUpgrade('replicated caches of the old release and of this one', () => {
  const orders = [
    ['a new process joins an old one', startOld, startNew],
    ['an old process joins a new one', startNew, startOld],
  ];
  for (const [title, deploy] of Object.entries(DEPLOYMENTS)) {
    // An old process ignores a prefix, so it is joined, and cannot join.
    for (const [order, startFirst, startSecond] of title.includes('keyPrefix') ? orders.slice(0, 1) : orders) {
      it(`bootstrap, and pass on changes both ways, when ${order} on ${title}`, async () => {
        const { connection } = await deploy();
        const [first, second] = await Promise.all([startFirst(), startSecond()]);
        await storeStock(await first.open(XML, connection), ITEMS);
        await first.call('replicated');
        await second.open(XML, connection);
        expect(differences(await readStock(second, ITEMS), await readStock(first, ITEMS))).to.eql([]);
        await expectToFollow(second, first);
        await expectToFollow(first, second);
        expect([first.warnings, second.warnings]).to.eql([[], []]);
      });
    }
  }

  it('have an old process drop what a new one has made to expire, or removed by prefix', async () => {
    const { connection } = await Object.values(DEPLOYMENTS)[0]();
    const [old, current] = await Promise.all([startOld(), startNew()]);
    for (const member of [old, current]) await member.open(XML, connection);
    for (const [method, argument] of [
      ['expire', 'k'],
      ['expireByTag', 't'],
      ['removeByPrefix', 'k'],
    ]) {
      await current.call('put', 'k', 1, { tags: ['t'] });
      await eventually(() => old.call('has', 'k'));
      await current.call(method, argument);
      await eventually(async () => !(await old.call('has', 'k')));
    }
    expect([old.warnings, current.warnings]).to.eql([[], []]);
  });

  it('go on among new processes, under the keyPrefix of their clients, when the last old one has left', async () => {
    const { connection, nodes } = await DEPLOYMENTS['one Redis, through a client with a keyPrefix']();
    const [old, first, second] = await Promise.all([startOld(), startNew(), startNew()]);
    for (const member of [old, first, second]) await member.open(XML, connection);
    await old.shutDown();
    await eventually(() => expect(nodes[0].cli('pubsub', 'channels', 'ehcache:{*')).to.equal(''), 30_000);
    // The change of channels empties the cache, and may take a write along.
    await eventually(async () => {
      await storeStock(first, ITEMS);
      await sleep(1000);
      expect(await readStock(second, ITEMS)).not.to.include(null);
    });
    await expectToFollow(second, first);
    await expectToFollow(first, second);
  });
});
