// The script for plain puts has a short cut, which only a process on the system's clock takes.
import { expect } from 'chai';
import { join, ownRedis, plainClient } from '../support/fleet.mjs';
import { randomIntegers, range, recordEvents } from '../support/index.mjs';
import { describeWithRedis, eventually } from '../support/redis.mjs';

describeWithRedis('the short cut for plain puts', () => {
  for (const attributes of ['', 'timeToLiveSeconds="500"', 'timeToLiveSeconds="500" timeToIdleSeconds="300"']) {
    it(`leaves what the general script does (${attributes})`, async () => {
      const redis = await ownRedis();
      const client = await plainClient(redis);
      const hundreds = async (key) => Math.round((await client.ttl(key)) / 100);

      async function outcomeOf(name, clock) {
        const cache = await join(redis, { attributes, name, clock });
        const [heard, random] = [recordEvents(await join(redis, { name })), randomIntegers(5)];
        await client.configResetStat();
        for (const round of range(60)) {
          await Promise.all(range(1 + random(40)).map(() => cache.put(random(300), round)));
          await cache.remove(random(300));
        }
        const generalCalls = Number(/cmdstat_hsetnx:calls=(\d+)/.exec(await client.info('commandstats'))[1]);
        await cache.put('last', 1);
        await eventually(() => heard.includes('put last'));
        const prefix = `ehcache:2:{${name}:c:0}:`;
        const keys = (await client.keys(`${prefix}*`)).sort();
        const state = {
          heard,
          statistics: cache.getStatistics(),
          expiries: await Promise.all(keys.map(async (key) => [key.slice(prefix.length), await hundreds(key)])),
          indexed: (await client.zRange(`${prefix}deadlines`, 0, -1)).sort(),
          values: [...(await cache.getAll(range(300))).values()].map(
            (found) => found && [found.value, found.getTimeToLive()],
          ),
        };
        return { state, generalCalls };
      }

      const [short, general] = [await outcomeOf('short'), await outcomeOf('general', () => Date.now())];
      expect(short.state).to.eql(general.state);
      expect(general.generalCalls - short.generalCalls, 'batches that took the short cut').to.be.above(50);
    });
  }
});
