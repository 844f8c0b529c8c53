import { expect } from 'chai';
import { BlockingCache, Element, IllegalStateException, LockTimeoutException } from 'ehcache-ts';
import { partsOf } from '../support/invariants.mjs';
import { deferred, fakeTimers, openCache, range, rejectionOf, runNode, settle, watch } from '../support/index.mjs';

function open(options) {
  const opened = openCache();
  return { ...opened, blocking: new BlockingCache(opened.cache, options) };
}

describe('BlockingCache', () => {
  it('gives one of 10,000 callers the miss, and the others its value', async () => {
    const { blocking, cache } = open();
    let loads = 0;
    const values = await Promise.all(
      range(10_000).map(async () => {
        const found = await blocking.get('k');
        if (found !== null) return found.value;
        loads++;
        await settle();
        await blocking.put(new Element('k', 'v'));
        return 'v';
      }),
    );
    expect([loads, new Set(values), partsOf(cache).holds.size]).to.eql([1, new Set(['v']), 0]);
    expect(cache.getStatistics()).to.include({ misses: 1, hits: 9999 });
  });

  for (const [name, giveUp] of Object.entries({
    release: (blocking) => blocking.release('k'),
    'a put of null': (blocking) => blocking.put('k', null),
  })) {
    it(`hands the miss on, in order, at ${name}`, async () => {
      const { blocking, cache } = open();
      const served = [];
      for (const caller of range(4)) blocking.get('k').then((found) => served.push(found ?? caller));
      for (const turn of range(4)) {
        await settle();
        expect(served).to.eql(range(turn + 1));
        await giveUp(blocking);
      }
      expect(cache.getSize()).to.equal(0);
    });
  }

  it('never makes other keys wait', async () => {
    const { blocking } = open();
    await blocking.get('held');
    expect(await Promise.all(range(5000).map((key) => blocking.getValue(key)))).to.eql(
      range(5000).map(() => undefined),
    );
  });

  it('is released by a put on the cache beneath, and shares holds with its twins', async () => {
    const { blocking, cache } = open();
    await blocking.get(['k']);
    const waiter = watch(new BlockingCache(cache).getValue(['k']));
    cache.remove(['k']);
    await settle();
    expect(waiter.state).to.equal('pending');
    cache.putQuiet(['k'], 1);
    await settle();
    expect(waiter.value).to.equal(1);
  });

  it('releases the key even if the put is refused', async () => {
    const { blocking } = open();
    await blocking.get('k');
    const waiter = blocking.get('k');
    await rejectionOf(blocking.put('k', undefined));
    expect(await waiter).to.equal(null);
  });

  it('times a waiter out, and passes over it afterwards', async () => {
    const timers = fakeTimers();
    const { blocking } = open({ timeoutMillis: 100 });
    await blocking.get('k');
    const early = watch(blocking.get('k'));
    blocking.setTimeoutMillis(0);
    const late = watch(blocking.get('k'));
    await timers.tickAsync(99);
    expect(early.state).to.equal('pending');
    await timers.tickAsync(1);
    expect(early.error).to.be.instanceOf(LockTimeoutException);
    await blocking.release('k');
    await settle();
    expect(late).to.eql({ state: 'resolved', value: null });
  });

  it('takes the key from a holder that never puts, with a warning', async () => {
    const timers = fakeTimers();
    const { blocking, logger } = open({ maxLockMillis: 1000 });
    await blocking.get('k');
    const waiters = range(2).map(() => watch(blocking.get('k')));
    await timers.tickAsync(1000);
    expect([waiters.map(({ state }) => state), logger.warnings.length]).to.eql([['resolved', 'pending'], 1]);
    await blocking.put('k', 'late');
    await settle();
    expect(waiters[1].value.value).to.equal('late');
  });

  it('makes getOrLoad wait for a holder', async () => {
    const { blocking } = open();
    await blocking.get('k');
    let loads = 0;
    const callers = range(3).map(() => blocking.getOrLoad('k', async () => ++loads));
    await settle();
    expect(loads).to.equal(0);
    await blocking.release('k');
    expect(await Promise.all(callers)).to.eql([1, 1, 1]);
  });

  it('makes get wait for a load, and take over if that fails', async () => {
    const { blocking, cache } = open();
    const [good, bad] = [deferred(), deferred()];
    const loads = Promise.allSettled([
      cache.getOrLoad('good', () => good.promise),
      cache.getOrLoad('bad', () => bad.promise),
    ]);
    const waiters = ['good', 'bad', 'bad'].map((key) => watch(blocking.getValue(key)));
    await settle();
    expect(waiters.map(({ state }) => state)).to.eql(['pending', 'pending', 'pending']);
    good.resolve(1);
    bad.reject(new Error());
    await loads.then(settle);
    expect(waiters).to.eql([
      { state: 'resolved', value: 1 },
      { state: 'resolved', value: undefined },
      { state: 'pending' },
    ]);
  });

  it('times out those who join a slow load, but not the caller who began it', async () => {
    const timers = fakeTimers();
    const { blocking } = open({ timeoutMillis: 100 });
    const load = deferred();
    const [first, second] = range(2).map(() => watch(blocking.getOrLoad('k', () => load.promise)));
    await timers.tickAsync(100);
    load.resolve(1);
    await settle();
    expect([first.value, second.error.name]).to.eql([1, 'LockTimeoutException']);
  });

  it('fails its waiters at shutdown', async () => {
    const { blocking, manager } = open();
    await blocking.get('k');
    const waiter = rejectionOf(blocking.get('k'));
    await manager.shutdown();
    expect(await waiter).to.be.instanceOf(IllegalStateException);
  });

  it('holds the process open for a waiter', async () => {
    const { stdout } = await runNode(`
      const cache = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="1"/></ehcache>').requireCache('c');
      const blocking = new ehcache.BlockingCache(cache, { maxLockMillis: 0 });
      blocking.get('k');
      blocking.getValue('k').then(console.log);
      setTimeout(() => cache.put('k', 'served'), 50).unref();`).ended;
    expect(stdout).to.equal('served\n');
  });

  it('refuses bad arguments', () => {
    expect(() => open({ timeout: 5 })).to.throw('Did you mean "timeoutMillis"?');
    expect(() => open({ maxLockMillis: -1 })).to.throw('maxLockMillis');
    expect(() => new BlockingCache(null)).to.throw('Expected a Cache');
  });

  it('serves one waiter at a time when each releases the key after a refused put', async () => {
    const { blocking } = open();
    const log = [];
    const fill = async (caller) => {
      log.push(`${caller} begins`);
      await settle();
      log.push(`${caller} ends`);
      await blocking.put('k', undefined);
    };
    await Promise.all(
      range(6).map((caller) => blocking.get('k').then(() => fill(caller).catch(() => blocking.release('k')))),
    );
    expect(log).to.eql(range(6).flatMap((caller) => [`${caller} begins`, `${caller} ends`]));
  });

  it('does not hold a key that a listener refilled as it expired', async () => {
    const { blocking, cache, clock } = open();
    cache.put('k', 1, { timeToLiveSeconds: 1 });
    cache.on('expired', ({ key }) => cache.put(key, 2));
    clock.advance(2);
    expect([await blocking.getValue('k'), partsOf(cache).holds.size]).to.eql([2, 0]);
  });
});
