// Setting the system's clock back lengthens nothing. No test here waits: the time that passes is a step forward.
import { join } from 'node:path';
import { expect } from 'chai';
import { Duration } from 'ehcache-ts';
import {
  afterTest,
  fakeTimers,
  manualClock,
  openCache,
  scratchDirectory,
  settle,
  startManager,
} from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, startRedis } from '../support/redis.mjs';

const HOUR = 3600;
const PERSISTENT = '<persistence strategy="localRestartable"/>';
const MINUTE_POLICY = { getExpiryForCreation: () => Duration.ofSeconds(60) };

/** Stands in for the system's clock. Like that, and unlike fake timers, it is native code, and runs on by itself. */
function settableClock() {
  const { now } = Date;
  let offset = 0;
  Date.now = new Proxy(now, { apply: () => now() + offset });
  afterTest(() => (Date.now = now));
  return (seconds) => void (offset += seconds * 1000);
}

describe("when the system's clock is set back", () => {
  let step;
  beforeEach(() => (step = settableClock()));
  const open = (attributes) => openCache(attributes, { clock: undefined }).cache;

  const lifetimes = {
    'a time to live': (cache) => (cache.getCacheConfiguration().setTimeToLiveSeconds(60), cache.put('k', 1)),
    'a time to idle': (cache) => (cache.getCacheConfiguration().setTimeToIdleSeconds(60), cache.put('k', 1)),
    "an entry's own lifetime": (cache) => cache.put('k', 1, { timeToLiveSeconds: 60 }),
    "an expiry policy's deadline": (cache) => (
      cache.getCacheConfiguration().setExpiryPolicy(MINUTE_POLICY),
      cache.put('k', 1)
    ),
  };
  for (const [title, put] of Object.entries(lifetimes)) {
    it(`${title} ends when it would have`, () => {
      const cache = open('');
      put(cache);
      const isAliveAfter = (seconds) => (step(seconds), cache.has('k'));
      expect([-HOUR, 50, 11].map(isAliveAfter)).to.eql([true, true, false]);
    });
  }

  it('the sweep finds what has expired', () => {
    const cache = open('timeToLiveSeconds="60"');
    cache.put('before', 1);
    step(-HOUR);
    cache.put('after', 1, { timeToLiveSeconds: 120 });
    step(61);
    expect(cache.getKeysWithExpiryCheck()).to.eql(['after']);
  });

  it('a date stays that date', () => {
    const cache = open('');
    const expiresAt = Date.now() + 60_000;
    cache.put('k', 1, { expiresAt });
    step(-HOUR);
    expect(cache.get('k').getExpirationTime()).to.equal(expiresAt);
  });

  it('a cached miss ends, and a refresh comes, when they would have', async () => {
    const cache = open('');
    const loaded = [];
    const options = { cacheNotFoundSeconds: 60, refreshAfterSeconds: 60 };
    const readAfter = async (seconds) => {
      step(seconds);
      for (const key of ['present', 'absent'])
        await cache.getOrLoad(key, () => (loaded.push(key), key === 'present' || null), options);
      await settle();
      return loaded.splice(0).length;
    };
    expect([await readAfter(0), await readAfter(-HOUR), await readAfter(50), await readAfter(11)]).to.eql([2, 0, 0, 2]);
  });
});

describe('fake timers', () => {
  it('are taken as they are, also when they are set back', () => {
    const timers = fakeTimers();
    const { cache } = openCache('timeToLiveSeconds="60"', { clock: undefined });
    cache.put('k', 1);
    const deadline = Date.now() + 60_000;
    timers.setSystemTime(Date.now() - HOUR * 1000);
    expect(cache.get('k').getExpirationTime()).to.equal(deadline);
  });
});

describe('an entry that was saved under a clock that was ahead', () => {
  function save(children, directory) {
    const opened = openCache('timeToLiveSeconds="60"', { children, directory });
    const { cache, clock } = opened;
    cache.put('read', 1, { timeToIdleSeconds: 2 * HOUR });
    clock.advance(HOUR);
    cache.get('read');
    cache.put('plain', 1);
    cache.put('idle', 1, { timeToIdleSeconds: 60 });
    cache.getCacheConfiguration().setExpiryPolicy(MINUTE_POLICY);
    cache.put('policy', 1);
    return opened;
  }

  it('lives no longer than its lifetime from the first restart', async () => {
    const [directory, clock] = [scratchDirectory(), manualClock()];
    await save(PERSISTENT, directory).manager.shutdown();
    const sizes = [];
    for (const seconds of [0, 59, 2, 2 * HOUR - 60]) {
      clock.advance(seconds);
      const { cache, manager } = openCache('timeToLiveSeconds="60"', { children: PERSISTENT, directory, clock });
      sizes.push(cache.getKeysWithExpiryCheck().length);
      await manager.shutdown();
    }
    expect(sizes).to.eql([4, 4, 1, 0]);
  });

  it('lives no longer than its lifetime from the loading of a snapshot', () => {
    const path = join(scratchDirectory(), 'snapshot');
    save().cache.saveSnapshot(path);
    const { cache, clock } = openCache('timeToLiveSeconds="60"');
    cache.loadSnapshot(path);
    expect(
      [59, 2, 2 * HOUR - 60].map((seconds) => (clock.advance(seconds), cache.getKeysWithExpiryCheck().length)),
    ).to.eql([4, 1, 0]);
  });
});

describeWithRedis('over Redis, an entry', () => {
  let redis, name;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());
  beforeEach(() => (name = newManagerName()));

  async function open(children, clock) {
    const xml = `<ehcache name="${name}"><cache name="c" maxEntriesLocalHeap="9" timeToLiveSeconds="60">${children}</cache></ehcache>`;
    const manager = startManager(xml, { redis: { url: redis.url }, clock });
    await manager.ready();
    return manager.getAsyncCache('c');
  }

  const kinds = {
    clustered: '<terracotta consistency="strong"/>',
    replicated: '<cacheEventListenerFactory class="RedisCacheReplicatorFactory"/>',
  };
  for (const [kind, children] of Object.entries(kinds)) {
    it(`of a ${kind} cache lives no longer than its lifetime, although its writer's clock was ahead`, async () => {
      const [ahead, clock] = [manualClock(), manualClock()];
      ahead.advance(HOUR);
      const [writer, reader] = [await open(children, ahead), await open(children, clock)];
      await writer.put('plain', 1);
      writer.getCacheConfiguration().setExpiryPolicy(MINUTE_POLICY);
      await writer.put('policy', 1);
      await writer.getCacheManager().shutdown();
      const secondsLeft = async (key) => ((await reader.get(key)).getExpirationTime() - clock()) / 1000;
      await eventually(async () => expect([await secondsLeft('plain'), await secondsLeft('policy')]).to.eql([60, 60]));
      clock.advance(61);
      expect(await reader.getKeysWithExpiryCheck()).to.eql([]);
    });
  }

  it("is cut short by no reader whose system's clock is behind, but is if its writer's was ahead", async () => {
    const step = settableClock();
    const { now } = Date;
    step(-120);
    const [right, ahead] = [
      await open(kinds.clustered, () => now() + 120_000),
      await open(kinds.clustered, () => now() + HOUR * 1000),
    ];
    const slow = await open(kinds.clustered);
    await ahead.put('ahead', 1);
    await ahead.getCacheManager().shutdown();
    await right.put('sound', 1);
    expect([await slow.getValue('sound'), await slow.getValue('ahead')]).to.eql([1, 1]);
    for (const key of ['sound', 'ahead'])
      expect((await right.get(key)).getExpirationTime() - now() - 120_000).to.be.within(40_000, 61_000);
  });

  it('is expired by Redis when it would have been, although the clock was set back', async () => {
    const step = settableClock();
    const cache = await open('<terracotta/>');
    await cache.put('k', 1, { timeToLiveSeconds: 0.5, timeToIdleSeconds: 60 });
    step(-HOUR);
    await eventually(async () => (await cache.getValue('k')) === undefined);
    expect(await cache.getKeys()).to.eql([]);
  });
});
