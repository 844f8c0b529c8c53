import { expect } from 'chai';
import { NonStopCacheException } from 'ehcache-ts';
import { join, keyOf, ownRedis } from '../support/fleet.mjs';
import { range, rejectionOf } from '../support/index.mjs';
import { describeWithRedis, eventually, startProxy } from '../support/redis.mjs';

describeWithRedis('a write whose reply is lost', () => {
  let redis, proxy, cache, other;
  beforeEach(async () => {
    redis = await ownRedis();
    proxy = await startProxy(redis);
    [cache, other] = [await join(proxy), await join(redis)];
    await cache.put('k', 'old', { tags: ['t'] });
  });

  const writes = {
    put: [() => cache.put('k', 'new'), undefined],
    putAll: [() => cache.putAll([...range(100).map((key) => [key, key]), ['k', 'new']]), undefined],
    replace: [async () => (await cache.replace('k', 'new')).value, 'old'],
    putIfAbsent: [() => Promise.all([cache.remove('k'), cache.putIfAbsent('k', 'new')]), [true, null]],
    remove: [() => cache.remove('k'), true],
    removeAll: [() => cache.removeAll(), undefined],
    'removeAll of some keys': [() => cache.removeAll(['k', 'other']), undefined],
    removeByTag: [() => cache.removeByTag('t'), 1],
  };
  for (const [title, [write, answer]] of Object.entries(writes)) {
    it(`is made once, and gives its answer: ${title}`, async () => {
      proxy.mute();
      const writing = write();
      await eventually(async () => (await other.getValue('k')) === (title.startsWith('remove') ? undefined : 'new'));
      await other.put('k', 'later', { tags: ['t'] });
      proxy.cut();
      expect([await writing, await cache.getValue('k')]).to.eql([answer, 'later']);
    });
  }

  it('does not go on to remove what was put with the tag after it began', async () => {
    await cache.putAll(
      range(1200).map((key) => [key, 'old']),
      { tags: ['t'] },
    );
    proxy.mute();
    const removing = cache.removeByTag('t');
    await eventually(async () => !(await other.has('k')));
    await other.put(999, 'later', { tags: ['t'] });
    proxy.cut();
    expect([await removing, await cache.getKeys()]).to.eql([1200, [999]]);
  });

  it('is sent again, in its order, if it never arrived', async () => {
    proxy.stall();
    const calls = Promise.all([
      cache.put('k', 1),
      cache.getValue('k'),
      cache.remove('k'),
      cache.putIfAbsent('k', 2),
      cache.getValue('k'),
    ]);
    await other.get('k');
    proxy.cut();
    expect(await calls).to.eql([undefined, 1, true, null, 2]);
  });

  it('fails, and is not made again, if Redis has evicted its receipt', async () => {
    proxy.mute();
    const writing = cache.put('k', 'new');
    await eventually(async () => (await other.getValue('k')) === 'new');
    await other.remove('k');
    redis.cli('del', keyOf('receipts'));
    proxy.cut();
    expect(await rejectionOf(writing)).to.be.instanceOf(NonStopCacheException);
    expect(await cache.getValue('k')).to.equal(undefined);
  });

  it('keeps its order when Redis has forgotten its scripts', async () => {
    await cache.remove('none');
    redis.cli('script', 'flush');
    await cache.has('k');
    const calls = [
      cache.remove('k'),
      cache.putIfAbsent('k', 1),
      cache.getValue('k'),
      cache.put('k', 2),
      cache.getValue('k'),
    ];
    expect(await Promise.all(calls)).to.eql([true, null, 1, undefined, 2]);
  });
});
