import { expect } from 'chai';
import { NonStopCacheException } from 'ehcache-ts';
import { join, nonstop, ownRedis, plainClient } from '../../support/fleet.mjs';
import { range, rejectionOf } from '../../support/index.mjs';
import { describeWithRedis, eventually, sleep } from '../../support/redis.mjs';

const OLD = 'ehcache:{m:c}';

describeWithRedis('an upgrade on a Redis in trouble', () => {
  let redis, client;
  beforeEach(async () => (client = await plainClient((redis = await ownRedis()))));

  it('stays in layout 1 beside an old process after a flush, also in a process that starts then', async () => {
    await (await plainClient(redis)).subscribe(`${OLD}:0:free`, () => {});
    await client.set(`${OLD}:head`, '0'.repeat(20));
    const running = await join(redis);
    await running.put('k', 1);
    await client.flushAll();
    const late = await join(redis);
    await sleep(1200);
    await running.put('k', 2);
    expect([await late.getValue('k'), await client.type(`${OLD}:entries`)]).to.eql([2, 'hash']);
  });

  it('goes on reading in the middle of a move while Redis takes no writes, and gives up on what needs the move', async () => {
    const metadata = `1 ${Date.now()} ${Date.now()} -1 -1 9000000000000000 v`;
    await client.hSet(
      `${OLD}:entries`,
      range(3).flatMap((key) => [`t${key}`, metadata, `v${key}`, '\x01old']),
    );
    // Another process seems to be the mover, and does nothing.
    await client.hSet(`${OLD}:move`, { mover: 'other', until: Date.now() + 600_000 });
    const cache = await join(redis, { children: nonstop(500) });
    await eventually(async () => (await client.exists(`${OLD}:moving`)) === 1);
    await Promise.all([cache.remove(0), cache.put(1, 'new')]);
    await client.configSet('min-replicas-to-write', '1');
    const found = [...(await cache.getAll(range(4))).values()].map((element) => element?.value);
    expect([found, await cache.getValue(2), await cache.has(2)]).to.eql([
      [undefined, 'new', 'old', undefined],
      'old',
      true,
    ]);
    expect(await rejectionOf(cache.getSize())).to.be.instanceOf(NonStopCacheException);
    await client.configSet('min-replicas-to-write', '0');
    await client.hDel(`${OLD}:move`, 'mover');
    expect((await cache.getKeys()).sort()).to.eql([1, 2]);
  });
});
