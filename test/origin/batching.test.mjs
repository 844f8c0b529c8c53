import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { SelfPopulatingCache } from 'ehcache-ts';
import { memoize } from 'ehcache-ts/decorators';
import { withRedis } from '../support/every-cache.mjs';
import { deferred, fakeTimers, openCache, range, rejectionOf, settle } from '../support/index.mjs';
import { describeWithRedis, eventually } from '../support/redis.mjs';
import { DOWN, origin, STALE } from './support.mjs';

/** A loader that records the keys of each `loadAll`, and finds all but `none`. */
function bulkLoader(wait) {
  const batches = [];
  const loadAll = async (keys) => {
    batches.push(keys);
    await wait;
    return new Map(keys.filter((key) => key !== 'none').map((key) => [key, `value of ${key}`]));
  };
  return { batches, load: origin(), loadAll };
}

function describeBatches(open) {
  it('gives the missing keys of one turn to loadAll, at most maxSize at a time', async () => {
    const { cache } = await open();
    await cache.putAll(range(5).map((key) => [key, `value of ${key}`]));
    const loader = bulkLoader();
    const keys = range(200).map((index) => index % 50);
    const values = await Promise.all(keys.map((key) => cache.getOrLoad(key, loader, { batch: { maxSize: 20 } })));
    expect(values).to.eql(keys.map((key) => `value of ${key}`));
    const sizes = loader.batches.map(({ length }) => length);
    // Keys do not wait long for others whose answer from Redis is late, as on a busy machine.
    if (cache.isTerracottaClustered()) expect([Math.max(...sizes), sizes.length <= 5]).to.eql([20, true]);
    else expect(sizes).to.eql([20, 20, 5]);
    expect(loader.batches.flat()).to.have.members(range(50).slice(5));
    expect([loader.load.calls, await cache.getSize()]).to.eql([0, 50]);
  });

  it('lets a removal void its own key, and only that', async () => {
    const { cache } = await open();
    const answer = deferred();
    const loader = bulkLoader(answer.promise);
    const loads = Promise.all(['a', 'b', 'none'].map((key) => cache.getOrLoad(key, loader, { batch: true })));
    await eventually(() => loader.batches.length === 1);
    await cache.remove('a');
    answer.resolve();
    expect([await loads, await cache.getKeys()]).to.eql([['value of a', 'value of b', undefined], ['b']]);
  });

  it('answers each key of a failed batch with its own stale copy, or the error', async () => {
    const { cache, clock } = await open(STALE);
    await cache.put('a', 'old');
    clock.advance(61);
    const loader = { load: origin(), loadAll: origin() };
    const loads = ['a', 'b'].map((key) => cache.getOrLoad(key, loader, { batch: true }).catch((error) => error));
    expect([await Promise.all(loads), loader.loadAll.calls]).to.eql([['old', DOWN], 1]);
  });

  it('works in a SelfPopulatingCache, for get and getAll together', async () => {
    const loader = bulkLoader();
    const populating = new SelfPopulatingCache((await open()).cache, loader, { batch: { windowMillis: 40 } });
    await Promise.all([populating.get('a'), populating.getAll(['b', 'c']), populating.getValue('d')]);
    expect(loader.batches.map((keys) => keys.toSorted())).to.eql([['a', 'b', 'c', 'd']]);
  });

  it("gives a cached function's misses to the registered loadAll, and runs it for what that lacks", async () => {
    const { cache } = await open();
    const loader = bulkLoader();
    cache.registerCacheLoader(loader);
    const find = memoize(cache, async (key) => `ran for ${key}`, { batch: true });
    expect(await Promise.all(['a', 'b', 'a', 'none'].map((key) => find(key)))).to.eql([
      'value of a',
      'value of b',
      'value of a',
      'ran for none',
    ]);
    expect([loader.batches, await cache.getSize()]).to.eql([[['a', 'b', 'none']], 3]);
  });
}

describe('batch', () => {
  describeBatches(openCache);
  describeWithRedis('over Redis', () => {
    const open = withRedis();
    describeBatches((attributes) => open('<terracotta/>', { attributes }));
  });

  it('waits for its window, and no longer', async () => {
    const timers = fakeTimers();
    const [{ cache }, loader] = [openCache(), bulkLoader()];
    for (const key of range(5)) {
      void cache.getOrLoad(key, loader, { batch: { windowMillis: 10 } });
      await timers.tickAsync(4);
    }
    await timers.tickAsync(2);
    expect(loader.batches).to.eql([
      [0, 1, 2],
      [3, 4],
    ]);
  });

  it('leaves no timer of an open window after a shutdown', async () => {
    const timers = fakeTimers();
    const [{ cache, manager }, loader] = [openCache(), bulkLoader()];
    const load = rejectionOf(cache.getOrLoad('k', loader, { batch: { windowMillis: 30_000 } }));
    await manager.shutdown();
    expect([(await load).name, timers.countTimers(), loader.batches]).to.eql(['IllegalStateException', 0, []]);
  });

  it('asks once for a key that was removed and asked for again', async () => {
    const [{ cache }, loader] = [openCache(), bulkLoader()];
    const first = cache.getOrLoad('a', loader, { batch: true });
    cache.remove('a');
    await Promise.all([first, cache.getOrLoad('a', loader, { batch: true })]);
    expect([loader.batches, cache.has('a')]).to.eql([[['a']], true]);
  });

  it('joins equal plain loaders, and keeps instances and arguments apart', async () => {
    const [{ cache }, { load, loadAll, batches }] = [openCache(), bulkLoader()];
    class Tenant {
      load = load;
      loadAll = loadAll;
    }
    const ask = (key, loader, loaderArgument) => cache.getOrLoad(key, loader, { batch: true, loaderArgument });
    await Promise.all([
      ask(1, { load, loadAll }),
      ask(2, { load, loadAll }),
      ask(3, { load, loadAll, tenant: 'other' }),
      ask(4, { load, loadAll }, 'argument'),
      ask(5, new Tenant()),
      ask(6, new Tenant()),
    ]);
    expect(batches).to.eql([[1, 2], [3], [4], [5], [6]]);
  });

  it("runs in none of its callers' contexts, and gives each its own back", async () => {
    const [{ cache }, tenant] = [openCache(), new AsyncLocalStorage()];
    const loader = { load: origin(), loadAll: (keys) => new Map(keys.map((key) => [key, String(tenant.getStore())])) };
    const ask = async (key) => [await cache.getOrLoad(key, loader, { batch: { maxSize: 2 } }), tenant.getStore()];
    expect(await Promise.all(['a', 'b'].map((key) => tenant.run(key, ask, key)))).to.eql([
      ['undefined', 'a'],
      ['undefined', 'b'],
    ]);
  });

  it('aborts its signal only when no key is wanted any more', async () => {
    const timers = fakeTimers();
    const { cache } = openCache();
    let signal;
    const loader = { load: origin(), loadAll: (_, context) => (({ signal } = context), new Promise(() => {})) };
    const loads = [20, 10].map((millis) =>
      rejectionOf(cache.getOrLoad(millis, loader, { batch: true, maxLockMillis: millis })),
    );
    await settle();
    timers.tick(10);
    expect(signal.aborted).to.equal(false);
    timers.tick(10);
    expect([signal.aborted, (await loads[0]).name]).to.eql([true, 'LoaderTimeoutException']);
  });

  it('warns once of a loader or function that has no loadAll, and still loads', async () => {
    for (const read of [
      (cache, key) => cache.getOrLoad(key, () => 1, { batch: true }),
      (cache, key) => memoize(cache, async () => 1, { batch: true, key: () => key })(),
    ]) {
      const { cache, logger } = openCache();
      expect([await read(cache, 'a'), await read(cache, 'b'), logger.warnings.length]).to.eql([1, 1, 1]);
      expect(logger.warnings[0]).to.include('loadAll');
    }
  });
});
