import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import {
  countPresent,
  entryKeyOf,
  EVENTUAL,
  join,
  keyOf,
  keysIn,
  numberIn,
  ownRedis,
  plainClient,
} from '../support/fleet.mjs';
import { deferred, randomIntegers, range } from '../support/index.mjs';
import { describeWithRedis, eventually, sleep } from '../support/redis.mjs';

const entriesOf = (keys, value) => keys.map((key) => [key, value]);

describeWithRedis('a Redis that evicts', () => {
  for (const policy of [
    'allkeys-lru',
    'allkeys-lfu',
    'volatile-lru',
    'volatile-lfu',
    'volatile-ttl',
    'volatile-random',
  ]) {
    it(`goes on taking puts under ${policy}, and gives up single entries`, async () => {
      const redis = await ownRedis('--maxmemory-policy', policy);
      const cache = await join(redis, { attributes: 'timeToLiveSeconds="600"' });
      const put = (key) => cache.put(key, randomBytes(10_000), { tags: [`t${key % 2}`] });
      for (const key of range(1000)) await put(key);
      // Redis counts idle time in seconds.
      await sleep(1100);
      redis.cli('config', 'set', 'maxmemory', numberIn(redis, 'used_memory'));
      for (const key of range(300)) await put(1000 + key);
      const present = await countPresent(cache, range(1300));
      expect([numberIn(redis, 'evicted_keys') > 0, present > 600]).to.eql([true, true]);
      redis.cli('config', 'set', 'maxmemory', 0);
      const left = await countPresent(cache, range(1300));
      expect([await cache.getSize(), (await cache.getKeys()).length]).to.eql([left, left]);
      await cache.removeByTag('t0');
      expect(
        await countPresent(
          cache,
          range(650).map((key) => 2 * key),
        ),
      ).to.equal(0);
    });
  }

  it('evicts the entries that are not read', async () => {
    const redis = await ownRedis('--maxmemory-policy', 'allkeys-lru', '--maxmemory-samples', '64');
    const cache = await join(redis);
    for (const key of range(600)) await cache.put(key, randomBytes(10_000));
    await sleep(2100);
    await countPresent(cache, range(100));
    await cache.getKeys();
    redis.cli('config', 'set', 'maxmemory', numberIn(redis, 'used_memory') - 2e6);
    await eventually(() => numberIn(redis, 'evicted_keys') > 100);
    expect(await countPresent(cache, range(100))).to.be.above(95);
  });

  it('does not fill up with the index of what it has evicted', async () => {
    const redis = await ownRedis('--maxmemory', '5mb', '--maxmemory-policy', 'allkeys-lru');
    const cache = await join(redis);
    for (const round of range(400))
      await cache.putAll(
        entriesOf(
          range(50).map((key) => `${round}/${key}`),
          randomBytes(2000),
        ),
      );
    expect(Number(redis.cli('zcard', keyOf('deadlines')))).to.be.below(2 * keysIn(redis, keyOf('e:*')).length);
  });

  const OTHER_KEYS = ['head', 'spare-head', 'receipts', 'deadlines', 'order', 'tags', 'tags-of'];
  for (const lost of OTHER_KEYS) {
    it(`loses no entry with the key "${lost}", and still counts and removes them all`, async () => {
      const redis = await ownRedis();
      const cache = await join(redis, { attributes: 'maxEntriesInCache="2000"' });
      await cache.putAll(entriesOf(range(1500), 1), { tags: ['t'] });
      expect(redis.cli('del', keyOf(lost))).to.equal('1');
      await cache.put('other', 1, { tags: ['u'] });
      expect([await countPresent(cache, range(1500)), await cache.removeByTag('t'), await cache.getKeys()]).to.eql([
        1500,
        1500,
        ['other'],
      ]);
      await cache.putAll(entriesOf(range(1500), 1));
      redis.cli('del', keyOf(lost));
      await cache.putAll(entriesOf(range(2100), 2));
      await eventually(() => keysIn(redis, keyOf('e:*')).length === 2000);
      expect([await cache.getSize(), cache.warnings]).to.eql([2000, []]);
    });
  }

  it('never gives a removed or replaced value again, whichever keys go when', async () => {
    const redis = await ownRedis();
    const [client, random, caches] = [
      await plainClient(redis),
      randomIntegers(7),
      [await join(redis), await join(redis)],
    ];
    const model = new Map();
    let hits = 0;
    for (const step of range(4000)) {
      const [cache, key, tag, dice] = [caches[random(2)], random(12), `t${random(3)}`, random(100)];
      if (dice < 35) {
        model.set(key, { step, tag: dice < 25 && step % 1000 > 300 ? tag : undefined });
        await cache.put(key, step, model.get(key).tag && { tags: [tag] });
      } else if (dice < 40) await cache.remove(key).then(() => model.delete(key));
      else if (dice < 46) {
        await cache.removeByTag(tag);
        for (const [each, entry] of model) if (entry.tag === tag) model.delete(each);
      } else if (dice < 48) await cache.removeAll().then(() => model.clear());
      else if (dice < 62) {
        const all = (await client.keys('*')).filter((name) => dice > 59 || !name.includes(':e:')).sort();
        if (all.length > 0) await client.del(range(1 + random(2)).map(() => all[random(all.length)]));
      } else {
        const value = await cache.getValue(key);
        expect(value, `step ${step}`).to.be.oneOf([undefined, model.get(key)?.step]);
        hits += Number(value !== undefined);
      }
    }
    expect(hits).to.be.above(300);
  });

  it('removes the whole cache for a tag, with a warning, if the index is gone and SCAN is forbidden', async () => {
    const redis = await ownRedis();
    const cache = await join(redis);
    await cache.put('k', 1, { tags: ['t'] });
    redis.cli('del', keyOf('tags'));
    redis.cli('acl', 'setuser', 'default', '-scan');
    await cache.removeByTag('t');
    expect([await cache.getValue('k'), cache.warnings.join().includes('SCAN')]).to.eql([undefined, true]);
  });

  it('refuses the result of a load whose lease is gone', async () => {
    const redis = await ownRedis();
    const [cache, started, load] = [await join(redis), deferred(), deferred()];
    const caller = cache.getOrLoad('k', () => (started.resolve(), load.promise));
    await started.promise;
    expect(redis.cli('del', keyOf('loads'))).to.equal('1');
    load.resolve('loaded');
    expect([await caller, await cache.has('k')]).to.eql(['loaded', false]);
  });

  it('keeps locks under a volatile policy, and is warned of under one that can take them', async () => {
    const redis = await ownRedis('--maxmemory', '20mb', '--maxmemory-policy', 'volatile-ttl');
    const [safe, other] = [await join(redis), await join(redis)];
    await safe.withWriteLock('k', async () => {
      redis.cli('config', 'set', 'maxmemory', 1);
      expect(await other.tryWriteLockOnKey('k')).to.equal(false);
    });
    redis.cli('config', 'set', 'maxmemory', '20mb', 'maxmemory-policy', 'allkeys-lru');
    const unsafe = await join(redis);
    for (const key of 'ab') await unsafe.withWriteLock(key, () => {});
    expect([safe.warnings, unsafe.warnings.length, unsafe.warnings[0].includes('allkeys-lru')]).to.eql([[], 1, true]);
  });

  it('lets the holder of a lock know that it was lost, however briefly it is held', async () => {
    const redis = await ownRedis();
    const [brief, long] = [await join(redis), await join(redis)];
    await brief.withWriteLock('k', () => redis.cli('del', keyOf('locks')));
    const lost = long.withWriteLock('k', () => (redis.cli('del', keyOf('locks')), new Promise(() => {})));
    expect(await lost.catch(({ name }) => name)).to.equal('LockTimeoutException');
    for (const { warnings } of [brief, long])
      expect(warnings)
        .to.have.length(1)
        .and.match(/no longer had the lock/);
  });

  it('ends near copies when it is flushed', async () => {
    const redis = await ownRedis();
    const cache = await join(redis, { children: EVENTUAL });
    await cache.put('k', 1);
    redis.cli('flushall');
    await eventually(async () => (await cache.getValue('k')) === undefined);
    await cache.put('k', 2);
    expect(redis.cli('exists', entryKeyOf('k'))).to.equal('1');
  });
});
