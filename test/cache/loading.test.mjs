import { expect } from 'chai';
import { BlockingCache, Element, LoaderTimeoutException, IllegalStateException } from 'ehcache-ts';
import { deferred, fakeTimers, openCache, range, rejectionOf, settle, watch } from '../support/index.mjs';

const FORMS = { Cache: (cache) => cache, BlockingCache: (cache) => new BlockingCache(cache) };

for (const [form, wrap] of Object.entries(FORMS)) {
  describe(`${form}.getOrLoad`, () => {
    function open(attributes) {
      const opened = openCache(attributes);
      return { ...opened, front: wrap(opened.cache) };
    }

    it('loads once for 10,000 callers, while other keys go on', async () => {
      const { cache, front } = open();
      const load = deferred();
      let loads = 0;
      const callers = range(10_000).map(() => front.getOrLoad('hot', () => (loads++, load.promise)));
      expect(await front.getOrLoad('other', () => 1)).to.equal(1);
      load.resolve('value');
      expect([new Set(await Promise.all(callers)), loads, cache.getValue('hot')]).to.eql([
        new Set(['value']),
        1,
        'value',
      ]);
      expect(cache.getStatistics()).to.include({ loads: 2, loadFailures: 0 });
    });

    it('stores 0, "" and false, but not "not found"', async () => {
      const { cache, front } = open();
      const results = await Promise.all(
        [0, '', false, null, undefined].map((value, key) => front.getOrLoad(key, () => value)),
      );
      expect([results, cache.getKeys()]).to.eql([
        [0, '', false, undefined, undefined],
        [0, 1, 2],
      ]);
    });

    it("gives every caller the loader's own error, and asks again next time", async () => {
      const { front } = open();
      const error = new RangeError('down');
      const failing = () => {
        throw error;
      };
      const errors = await Promise.all([1, 2].map(() => rejectionOf(front.getOrLoad('k', failing))));
      expect(errors.every((each) => each === error)).to.equal(true);
      expect(await front.getOrLoad('k', { load: () => 1 })).to.equal(1);
    });

    it("stores with the caller's options, or the loader's element", async () => {
      const { cache, front } = open();
      await front.getOrLoad('a', () => 1, { timeToLiveSeconds: 5 });
      await front.getOrLoad('b', (key) => new Element(key, 2, { timeToLiveSeconds: 7 }), {
        timeToLiveSeconds: 5,
        tags: ['t'],
      });
      expect([cache.get('a').getTimeToLive(), cache.get('b').getTimeToLive(), cache.get('b').getTags()]).to.eql([
        5,
        7,
        ['t'],
      ]);
      expect((await rejectionOf(front.getOrLoad('c', () => new Element('d', 1)))).message).to.include(
        'returned an Element for',
      );
      expect((await rejectionOf(front.getOrLoad('a', () => 1, { ttl: 1 }))).message).to.include('Unknown option');
    });

    const overtakers = {
      put: (cache) => cache.putQuiet('k', 'written'),
      remove: (cache) => cache.remove('k'),
      removeAll: (cache) => cache.removeAll(),
      'removeByTag, for a tag of the caller': (cache) => cache.removeByTag('caller'),
      'removeByTag, for a tag of the loader': (cache) => cache.removeByTag('loader'),
    };
    for (const [name, overtake] of Object.entries(overtakers)) {
      it(`neither stores nor shares a load that was overtaken by ${name}`, async () => {
        const { cache, front } = open();
        const [stale, fresh] = [deferred(), deferred()];
        const early = front.getOrLoad('k', () => stale.promise, { tags: ['caller'] });
        overtake(cache);
        const late = front.getOrLoad('k', () => fresh.promise);
        stale.resolve(new Element('k', 'stale', { tags: ['loader'] }));
        expect(await early).to.equal('stale');
        expect(cache.getValue('k')).to.equal(name === 'put' ? 'written' : undefined);
        fresh.resolve('fresh');
        expect(await late).to.equal(name === 'put' ? 'written' : 'fresh');
      });
    }

    it('gives each caller a copy of its own under copyOnRead', async () => {
      const { cache, front } = open('copyOnRead="true"');
      const [first, second] = await Promise.all([1, 2].map(() => front.getOrLoad('k', () => [])));
      first.push('spoiled');
      expect([second, cache.getValue('k')]).to.eql([[], []]);
    });

    it("ends one caller's wait on its signal, and not the others'", async () => {
      const { front } = open();
      const [load, controller] = [deferred(), new AbortController()];
      const impatient = front.getOrLoad('k', () => load.promise, { signal: controller.signal });
      const patient = front.getOrLoad('k', () => 'unused');
      controller.abort('bored');
      expect(await rejectionOf(impatient)).to.equal('bored');
      load.resolve(1);
      expect(await patient).to.equal(1);
      expect(await rejectionOf(front.getOrLoad('k', () => 1, { signal: controller.signal }))).to.equal('bored');
    });

    for (const [attributes, limit] of [
      ['', 60_000],
      ['cacheLoaderTimeoutMillis="500"', 500],
    ]) {
      it(`gives up on a loader after ${limit} ms, aborts it, and drops its late result`, async () => {
        const timers = fakeTimers();
        const { cache, front } = open(attributes);
        const load = deferred();
        let signal;
        const caller = watch(front.getOrLoad('k', (_, context) => (({ signal } = context), load.promise)));
        await timers.tickAsync(limit - 1);
        expect([caller.state, signal.aborted]).to.eql(['pending', false]);
        await timers.tickAsync(1);
        expect([caller.error instanceof LoaderTimeoutException, signal.aborted]).to.eql([true, true]);
        expect(await front.getOrLoad('k', () => 'fresh')).to.equal('fresh');
        load.resolve('late');
        await settle();
        expect([cache.getValue('k'), timers.countTimers()]).to.eql(['fresh', 0]);
      });
    }

    it('times out a loader that asks for its own key', async () => {
      const timers = fakeTimers();
      const { front } = open();
      const loader = (key) => front.getOrLoad(key, loader);
      const caller = watch(loader('k'));
      await timers.tickAsync(60_000);
      expect(caller.error).to.be.instanceOf(LoaderTimeoutException);
    });

    it('fails its callers at shutdown', async () => {
      const { front, manager } = open();
      const caller = rejectionOf(front.getOrLoad('k', () => new Promise(() => {})));
      await manager.shutdown();
      expect(await caller).to.be.instanceOf(IllegalStateException);
    });
  });
}
