import { expect } from 'chai';
import { Element, IllegalArgumentException } from 'ehcache-ts';
import { fakeTimers, openCache, putEach, range, recordEvents, runNode, START } from '../support/index.mjs';

describe('expiry', () => {
  it('comes strictly after the deadline, to the millisecond', () => {
    let now = 0;
    const { cache } = openCache('', { clock: () => now });
    cache.put('ttl', 1, { timeToLiveSeconds: 1.005 });
    cache.put('at', 1, { expiresAt: new Date(1005) });
    now = 1005;
    expect([cache.has('ttl'), cache.has('at')]).to.eql([true, true]);
    now = 1006;
    expect([cache.has('ttl'), cache.has('at'), cache.isKeyInCache('at')]).to.eql([false, false, true]);
  });

  it('starts at the put, and shows in the element', () => {
    const { cache, clock } = openCache('timeToLiveSeconds="10" timeToIdleSeconds="4"');
    const element = new Element('k', 1);
    clock.advance(100);
    cache.put(element);
    clock.advance(3);
    const read = cache.get('k');
    expect([read.getCreationTime(), read.getExpirationTime()]).to.eql([START + 100_000, START + 107_000]);
    expect([read.getTimeToLive(), read.getTimeToIdle(), read.isEternal(), cache.isExpired(read)]).to.eql([
      10,
      4,
      false,
      false,
    ]);
    clock.advance(5);
    expect(cache.isExpired(read)).to.equal(true);
  });

  it('lets an element that was read and put again go on following the cache', () => {
    const { cache, configuration, clock } = openCache('timeToLiveSeconds="10"');
    cache.put('k', 1);
    cache.put(cache.get('k'));
    configuration.setTimeToLiveSeconds(1);
    clock.advance(2);
    expect(cache.get('k')).to.equal(null);
  });

  it('refuses bad lifetimes and unknown options, and keeps the old value', () => {
    const { cache } = openCache();
    cache.put('k', 1);
    const bad = [
      { timeToLiveSeconds: -1 },
      { timeToIdleSeconds: '1' },
      { expiresAt: new Date(NaN) },
      { eternal: 1 },
      { tags: 'a' },
      60,
      null,
    ];
    for (const options of bad) expect(() => cache.put('k', 2, options)).to.throw(IllegalArgumentException);
    expect(() => cache.put('k', 2, { ttl: 5 })).to.throw('Unknown option "ttl". Did you mean "timeToLiveSeconds"?');
    expect(() => cache.put('k', undefined)).to.throw('undefined is not a value');
    expect(cache.getValue('k')).to.equal(1);
  });

  it('reads the clock once for each operation, and not for a hit that cannot expire', () => {
    let reads = 0;
    const count = (action) => ((reads = 0), action(), reads);
    const { cache, configuration } = openCache('maxEntriesLocalHeap="1"', { clock: () => ++reads });
    cache.put('a', 1);
    expect(count(() => cache.getValue('a'))).to.equal(0);
    expect(
      count(() => cache.get('a')),
      'an element tells when it was read',
    ).to.equal(1);
    configuration.setTimeToIdleSeconds(5);
    expect([count(() => cache.get('a')), count(() => cache.put('b', 1))]).to.eql([1, 1]);
  });

  describe('in the background', () => {
    it('frees entries on every tier, and tells listeners their values', () => {
      const timers = fakeTimers();
      const { cache } = openCache('maxEntriesLocalHeap="1" overflowToDisk="true" timeToLiveSeconds="5"', {
        clock: undefined,
      });
      const values = [];
      cache.on('expired', ({ value }) => values.push(value));
      putEach(cache, 'ab');
      cache.put('c', 1, { eternal: true });
      timers.tick(5000);
      expect(cache.getSize()).to.equal(3);
      timers.tick(1100);
      expect([cache.getKeys(), values, timers.countTimers()]).to.eql([['c'], ['value of a', 'value of b'], 0]);
    });

    it("goes on under a test runner that has functions named as a fake clock's are", () => {
      const timers = fakeTimers();
      const { cache } = openCache('maxEntriesLocalHeap="0" timeToLiveSeconds="5"', { clock: undefined });
      cache.put('k', 1);
      const test = (depth) => (depth === 0 ? timers.tick(7000) : test(depth - 1));
      const next = () => test(3);
      const runAll = () => next();
      runAll();
      expect(cache.getSize()).to.equal(0);
    });

    it('does bounded work in each turn', () => {
      const timers = fakeTimers();
      const { cache } = openCache('maxEntriesLocalHeap="0" timeToLiveSeconds="1"', { clock: undefined });
      putEach(cache, range(50_000));
      const sizes = [cache.getSize()];
      while (timers.countTimers() > 0) sizes.push((timers.next(), cache.getSize()));
      expect(sizes.at(-1)).to.equal(0);
      expect(Math.max(...sizes.slice(1).map((size, turn) => sizes[turn] - size))).to.be.at.most(8192);
    });

    it('follows lifetimes that are given later', () => {
      const timers = fakeTimers();
      const { cache, configuration } = openCache('', { clock: undefined });
      const events = recordEvents(cache);
      cache.putQuiet('a', 1);
      configuration.setMaxEntriesLocalHeap(50);
      expect(timers.countTimers()).to.equal(0);
      cache.putQuiet('own', 1, { timeToIdleSeconds: 1 });
      timers.tick(3000);
      configuration.setTimeToLiveSeconds(1);
      timers.tick(1000);
      expect(events).to.eql(['expired own', 'expired a']);
    });

    it('never holds the process open', async () => {
      const xml =
        '<ehcache><cache name="c" maxEntriesLocalHeap="1" timeToLiveSeconds="600" overflowToDisk="true"/></ehcache>';
      const { status, stderr } = await runNode(`
        const cache = new CacheManager('${xml}').requireCache('c');
        cache.put(1, 1); cache.put(2, 2);
        new ehcache.BlockingCache(cache).get(3);`).ended;
      expect([status, stderr]).to.eql([0, '']);
    });
  });
});
