import { expect } from 'chai';
import { Duration } from 'ehcache-ts';
import { entryKeyOf, EVENTUAL, join, keyOf, keysIn, numberIn, ownRedis } from '../support/fleet.mjs';
import { range, recordEvents, startManager } from '../support/index.mjs';
import { describeWithRedis, eventually, sleep } from '../support/redis.mjs';

describeWithRedis('an entry in Redis', () => {
  let redis;
  beforeEach(async () => (redis = await ownRedis()));
  const secondsLeft = (key) => Math.ceil(Number(redis.cli('pttl', entryKeyOf(key))) / 10_000) * 10;

  it('has the expiry of whichever lifetime ends first', async () => {
    const cache = await join(redis, { attributes: 'timeToLiveSeconds="600" timeToIdleSeconds="300"' });
    const options = {
      first: undefined,
      plain: undefined,
      live: { timeToLiveSeconds: 100 },
      idle: { timeToIdleSeconds: 50 },
      date: { expiresAt: Date.now() + 70_000 },
    };
    for (const [key, each] of Object.entries(options)) await cache.put(key, 1, each);
    await cache.put('eternal', 1, { eternal: true });
    cache.configuration.setExpiryPolicy({
      getExpiryForCreation: () => Duration.ofSeconds(40),
      getExpiryForAccess: () => Duration.ofSeconds(900),
    });
    await cache.putAll([
      ['policy', 1],
      ['read', 1],
    ]);
    await cache.get('read');
    expect([...Object.keys(options), 'policy', 'read'].map(secondsLeft)).to.eql([300, 300, 100, 50, 70, 40, 900]);
    expect(redis.cli('pttl', entryKeyOf('eternal'))).to.equal('-1');
  });

  for (const [title, children] of Object.entries({ 'reads from Redis': undefined, 'near hits': EVENTUAL })) {
    it(`is kept by ${title} past its time to idle, but not past its time to live`, async () => {
      const cache = await join(redis, { attributes: 'timeToLiveSeconds="4" timeToIdleSeconds="2"', children });
      await cache.putAll([
        ['read', 1],
        ['unread', 1],
      ]);
      await eventually(async () => (await cache.get('read'), redis.cli('exists', entryKeyOf('unread')) === '0'));
      await sleep(300);
      expect(redis.cli('exists', entryKeyOf('read'))).to.equal('1');
      await eventually(async () => (await cache.get('read')) === null);
    });
  }

  it('leaves with no process running, and so do the indexes', async () => {
    const cache = await join(redis, { attributes: 'timeToLiveSeconds="1" maxEntriesInCache="9999"' });
    await cache.putAll(
      range(500).map((key) => [key, key]),
      { tags: ['t'] },
    );
    await cache.manager.shutdown();
    await eventually(
      () => expect(keysIn(redis, 'ehcache:2:*')).to.eql(['head', 'receipts', 'spare-head'].map(keyOf)),
      20_000,
    );
    const later = await join(redis);
    await later.put('k', 1, { tags: ['t'] });
    expect([await later.getKeys(), await later.removeByTag('t')]).to.eql([['k'], 1]);
  });

  it('leaves an index that is too large to free in one step to the next process', async () => {
    const cache = await join(redis, { attributes: 'timeToLiveSeconds="600"' });
    await cache.putAll(range(100_001).map((key) => [key, 1]));
    expect(redis.cli('pttl', keyOf('deadlines'))).to.equal('-1');
  });

  it('is removed by tag one page to a command, however many calls there are', async () => {
    const cache = await join(redis);
    for (const tag of range(20))
      await cache.putAll(
        range(500).map((key) => [`${tag}/${key}`, 1]),
        { tags: [`t${tag}`] },
      );
    redis.cli('config', 'resetstat');
    expect(await Promise.all(range(20).map((tag) => cache.removeByTag(`t${tag}`)))).to.eql(Array(20).fill(500));
    expect(Number(/cmdstat_evalsha:calls=(\d+)/.exec(redis.cli('info', 'commandstats'))[1])).to.be.at.least(19);
  });

  it('is announced once to each listener when it expires, although its writer has gone', async () => {
    const listeners = [await join(redis), await join(redis)].map(recordEvents);
    const writer = await join(redis, { attributes: 'timeToLiveSeconds="1"' });
    await writer.putAll(range(1200).map((key) => [key, key]));
    await writer.manager.shutdown();
    const expected = range(1200).map((key) => `expired ${key}`);
    for (const events of listeners)
      await eventually(() =>
        expect(events.filter((event) => event.startsWith('expired')).sort()).to.eql(expected.sort()),
      );
  });

  it('is announced as expired before a put takes its place', async () => {
    const cache = await join(redis, { attributes: 'timeToLiveSeconds="1"' });
    const events = recordEvents(await join(redis));
    await cache.put('k', 1);
    await sleep(1010);
    await cache.put('k', 2);
    await eventually(() => expect(events.slice(0, 3)).to.eql(['put k', 'expired k', 'put k']));
  });

  it("has its writer's deadline in every process", async () => {
    const [long, short] = [600, 1].map((seconds) => ({
      attributes: `timeToLiveSeconds="${seconds}"`,
      children: EVENTUAL,
    }));
    const [before, after] = [await join(redis, long), await join(redis, short)];
    await Promise.all([before.put('long', 1), after.put('short', 1)]);
    await Promise.all([after.get('long'), before.get('short')]);
    await sleep(1010);
    for (const cache of [before, after]) {
      expect([(await cache.get('long')).getTimeToLive(), await cache.get('short')]).to.eql([600, null]);
      expect([(await cache.putIfAbsent('long', 2)).value, await cache.getSize(), await cache.getKeys()]).to.eql([
        1,
        1,
        ['long'],
      ]);
    }
  });

  it('gives its memory back after removeAll, unless it has been put again', async () => {
    const cache = await join(redis);
    await cache.putAll(range(3000).map((key) => [key, key]));
    await Promise.all([cache.removeAll(), cache.putAll(range(100).map((key) => [key, 'new']))]);
    expect([keysIn(redis, keyOf('e:*')).length, await cache.getSize(), await cache.getValue(99)]).to.eql([
      100,
      100,
      'new',
    ]);
  });

  it('costs no command of its own while nothing happens', async () => {
    const kinds = [EVENTUAL, '<cacheEventListenerFactory class="RedisCacheReplicatorFactory"/>'];
    const names = range(100).map((index) => `c${index}`);
    const caches = names.map(
      (name, index) =>
        `<cache name="${name}" maxEntriesLocalHeap="9" timeToLiveSeconds="600">${kinds[index % 2]}</cache>`,
    );
    const manager = startManager(`<ehcache name="m">${caches.join('')}</ehcache>`, { redis: { url: redis.url } });
    await manager.ready();
    await Promise.all(
      names.map(
        async (name) => (await manager.getAsyncCache(name).put('k', 1), manager.getAsyncCache(name).replicated()),
      ),
    );
    const [before, began] = [numberIn(redis, 'total_commands_processed'), performance.now()];
    await sleep(2000);
    const commands = numberIn(redis, 'total_commands_processed') - before;
    expect(commands).to.be.within(2, (10 * (performance.now() - began)) / 500);
  });
});
