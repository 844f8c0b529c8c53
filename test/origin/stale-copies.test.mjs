import { expect } from 'chai';
import { Element, LoaderTimeoutException, SelfPopulatingCache } from 'ehcache-ts';
import { memoize } from 'ehcache-ts/decorators';
import { Caching } from 'ehcache-ts/jcache';
import { deferred, range, recordEvents, rejectionOf } from '../support/index.mjs';
import { eventually } from '../support/redis.mjs';
import { DOWN, origin, overEveryPlace, STALE } from './support.mjs';

describe('a stale copy', () =>
  overEveryPlace((open) => {
    /** A cache in which `k` has expired a second ago. */
    async function withCopy(attributes) {
      const opened = await open(attributes);
      await opened.cache.put('k', 'old', { tags: ['t'] });
      await opened.age(61);
      return opened;
    }

    /** A loader that has been called, and waits for the test to settle it. */
    async function loading(cache, options) {
      const [called, outcome] = [deferred(), deferred()];
      const result = cache.getOrLoad('k', () => (called.resolve(), outcome.promise), options);
      result.catch(() => {});
      await called.promise;
      return { ...outcome, result };
    }

    it('answers a load that fails, whose error is logged and counted once', async () => {
      const { cache, logger } = await withCopy();
      const loader = origin();
      expect(await Promise.all(range(3).map(() => cache.getOrLoad('k', loader)))).to.eql(['old', 'old', 'old']);
      expect(cache.getStatistics()).to.include({ staleHits: 3, loadFailures: 1, hits: 0, misses: 3 });
      expect([loader.calls, logger.errors.length]).to.eql([1, 1]);
      expect(logger.errors[0]).to.include('the origin is down');
      expect(await rejectionOf(cache.getOrLoad('other', loader))).to.equal(DOWN);
      expect(logger.errors).to.have.length(1);
    });

    it('has expired to everything else, also after it has answered', async () => {
      const { cache, age } = await open();
      const events = recordEvents(cache);
      await cache.put('k', 'old');
      await age(61);
      expect((await cache.getWithLoader('k', origin())).isExpired()).to.equal(true);
      cache.getCacheConfiguration().setTimeToLiveSeconds(9999);
      await cache.replicated();
      const reads = ['get', 'getQuiet', 'getValue', 'has', 'isKeyInCache', 'isElementInMemory', 'isElementOnDisk'];
      expect((await Promise.all(reads.map((name) => cache[name]('k')))).filter(Boolean)).to.eql([]);
      expect([await cache.getKeys(), await cache.getKeysWithExpiryCheck(), await cache.getSize()]).to.eql([[], [], 0]);
      expect(await cache.isValueInCache('old')).to.equal(false);
      await eventually(() => events.length === 2);
      expect(await cache.putIfAbsent('k', 'new')).to.equal(null);
      expect(events).to.eql(['put k', 'expired k', 'put k']);
      expect(cache.getStatistics()).to.include({ puts: 2, updates: 0, expirations: 1 });
    });

    it('lasts for staleIfErrorSeconds from its deadline, and leaves with no second event', async () => {
      const { cache, age } = await withCopy();
      await eventually(() => cache.getStatistics().expirations === 1);
      await age(3598);
      expect(await cache.getOrLoad('k', origin())).to.equal('old');
      await age(2);
      expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);
      expect(cache.getStatistics()).to.include({ expirations: 1, evictions: 0 });
    });

    it('is not kept unless that is asked for, which can be changed at run time', async () => {
      const { cache, age } = await withCopy('timeToLiveSeconds="60"');
      expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);
      await cache.put('k', 'later');
      cache.getCacheConfiguration().setStaleIfErrorSeconds(100);
      await age(61);
      expect(await cache.getOrLoad('k', origin())).to.equal('later');
      cache.getCacheConfiguration().setStaleIfErrorSeconds(0);
      expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);
    });

    const ENDINGS = {
      remove: (cache) => cache.remove('k'),
      removeQuiet: (cache) => cache.removeQuiet('k'),
      removeAll: (cache) => cache.removeAll(),
      'removeAll of keys': (cache) => cache.removeAll(['k']),
      removeByTag: (cache) => cache.removeByTag('t'),
      removeByPrefix: (cache) => cache.removeByPrefix('k'),
      removeElement: (cache) => cache.removeElement('k', 'old'),
      removeAndReturnElement: (cache) => cache.removeAndReturnElement('k'),
      replace: (cache) => cache.replace('k', 'new'),
      'a put that has gone since': async (cache) => (
        await cache.put('k', 'new', { tags: ['u'] }),
        cache.removeByTag('u'),
        0
      ),
    };
    it('is ended by every removal and write, during a load too, which finds no entry there', async () => {
      const { cache, age } = await open();
      for (const [name, end] of Object.entries(ENDINGS)) {
        for (const isDuring of [false, true]) {
          await cache.put('k', 'old', { tags: ['t'] });
          await age(61);
          const early = isDuring && (await loading(cache));
          expect(Boolean(await end(cache)), name).to.equal(false);
          const load = early || (await loading(cache));
          load.reject(DOWN);
          expect(await rejectionOf(load.result), name).to.equal(DOWN);
        }
      }
    });

    it('is ended by a put while the cache is disabled', async () => {
      const { cache, age } = await open();
      await cache.put('k', 'old');
      await age(61);
      cache.setDisabled(true);
      await cache.put('k', 'new');
      cache.setDisabled(false);
      expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);
    });

    it("is ended by JCache's removeAll, and by each of its changes that finds no entry", async () => {
      const { cache, manager, clock } = await open();
      const jcache = Caching.getCachingProvider().getCacheManager(manager).getCache('c');
      const endings = [
        () => jcache.removeAll(),
        () => jcache.remove('k'),
        () => jcache.remove('k', 'old'),
        () => jcache.getAndRemove('k'),
        () => jcache.replace('k', 'new'),
        () => jcache.replace('k', 'old', 'new'),
        () => jcache.getAndReplace('k', 'new'),
        () => jcache.invoke('k', (entry) => entry.exists() && entry.remove()),
        () => jcache.invoke('k', (entry) => entry.remove()),
      ];
      for (const end of endings) {
        await cache.put('k', 'old');
        clock.advance(61);
        await end();
        expect(await cache.getOrLoad('k', origin()).catch(() => null), String(end)).to.equal(null);
      }
    });

    it('is ended by a load that finds nothing, even a void one', async () => {
      const { cache, age } = await withCopy();
      expect(await cache.getOrLoad('k', () => null)).to.equal(undefined);
      expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);

      await cache.put('k', 'old');
      await age(61);
      const load = await loading(cache);
      await cache.expire('k');
      load.resolve(null);
      await load.result;
      expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);
    });

    it('spares a dead origin, and gives way within a minute of its return', async () => {
      const { cache, clock } = await withCopy();
      const loader = origin();
      for (let read = 0; read < 200; read++) expect(await cache.getOrLoad('k', loader)).to.equal('old');
      expect(loader.calls).to.equal(1);
      for (let second = 0; second < 243; second++) {
        clock.advance(1);
        await cache.getOrLoad('k', loader);
      }
      // After 1, 2, 4, 8, 16 and 32 seconds, and then each minute.
      expect(loader.calls).to.equal(10);
      loader.answer = () => 'new';
      clock.advance(60);
      expect(await cache.getOrLoad('k', loader)).to.equal('new');
    });

    it('answers a load that passes its soft time-out, which goes on and is stored', async () => {
      const { cache } = await withCopy(`${STALE} softTimeoutMillis="5"`);
      const load = await loading(cache);
      expect(await load.result).to.equal('old');
      // It would otherwise wait for a minute.
      expect(await cache.getOrLoad('k', origin(), { softTimeoutMillis: 60_000 })).to.equal('old');
      const patient = cache.getOrLoad('k', origin(), { softTimeoutMillis: 0 });
      load.resolve('new');
      expect([await patient, await cache.getValue('k')]).to.eql(['new', 'new']);
    });

    it('hides the late failure of a slow load, which is logged', async () => {
      const { cache, logger } = await withCopy();
      const load = await loading(cache, { softTimeoutMillis: 1 });
      expect(await load.result).to.equal('old');
      load.reject(DOWN);
      await eventually(() => logger.errors.length === 1);
      const loader = origin();
      expect([await cache.getOrLoad('k', loader), loader.calls]).to.eql(['old', 0]);
    });

    it('answers a load that times out, and an error that was cached', async () => {
      const { cache, clock } = await withCopy();
      const options = { maxLockMillis: 30, cacheErrorSeconds: 100 };
      const hanging = origin(() => new Promise(() => {}));
      expect(await cache.getOrLoad('k', hanging, options)).to.equal('old');
      clock.advance(50);
      expect(await cache.getOrLoad('k', hanging, options)).to.equal('old');
      expect(await rejectionOf(cache.getOrLoad('other', hanging, options))).to.be.instanceOf(LoaderTimeoutException);
    });

    it('does not answer a caller who has given up, or one who only fills the cache', async () => {
      const { cache } = await withCopy();
      const controller = new AbortController();
      const load = await loading(cache, { signal: controller.signal });
      controller.abort();
      expect((await rejectionOf(load.result)).name).to.equal('AbortError');
      load.reject(DOWN);
      expect(await rejectionOf(cache.load('k', origin()))).to.equal(DOWN);
      expect(cache.getStatistics().staleHits).to.equal(0);
    });

    it('is shown to the loader, which can keep it for another lifetime, with its tags', async () => {
      const { cache, age } = await withCopy();
      for (const keep of [(stale) => stale, (stale) => stale.value]) {
        expect(await cache.getOrLoad('k', (_, { stale }) => keep(stale))).to.equal('old');
        await age(59);
        expect((await cache.get('k')).getTags()).to.eql(['t']);
        await age(2);
        expect(await cache.get('k')).to.equal(null);
      }
      expect(await cache.getOrLoad('other', (_, { stale }) => String(stale))).to.equal('undefined');
    });

    it('that is kept gets its own lifetime again, in a cache that has none', async () => {
      const { cache, age } = await open('eternal="true" staleIfErrorSeconds="100"');
      await cache.put('k', 'old', { timeToLiveSeconds: 10 });
      for (const end of [() => age(11), () => cache.expire('k')]) {
        await end();
        await cache.getOrLoad('k', (_, { stale }) => stale);
        await age(9);
        expect((await cache.get('k')).getTimeToLive()).to.equal(10);
      }
    });

    it('answers in bulk loads, a SelfPopulatingCache and memoize', async () => {
      const { cache, age, logger } = await open();
      await cache.putAll(['a', 'b', 'c', 'd'].map((key) => [key, `old ${key}`]));
      await age(61);
      const bulk = { load: origin(), loadAll: origin() };
      expect([...(await cache.getAllWithLoader(['a', 'b'], bulk)).values()]).to.eql(['old a', 'old b']);
      expect([bulk.loadAll.calls, logger.errors.length]).to.eql([1, 1]);
      const populating = new SelfPopulatingCache(cache, origin());
      expect([await populating.getValue('c'), await populating.getValue('c')]).to.eql(['old c', 'old c']);
      expect(await rejectionOf(populating.refresh('c'))).to.equal(DOWN);
      expect(await memoize(cache, async () => Promise.reject(DOWN))('d')).to.equal('old d');
      expect(await rejectionOf(cache.getAllWithLoader(['a', 'never'], bulk))).to.equal(DOWN);
    });

    it('is left by expire and expireByTag, which void the running load', async () => {
      const { cache, age } = await open('eternal="true" staleIfErrorSeconds="100"');
      const events = recordEvents(cache);
      await cache.putAll([new Element('k', 1), new Element('a', 2, { tags: ['t'] }), new Element('b', 3)]);
      expect([await cache.expire('k'), await cache.expire('k'), await cache.expire('none')]).to.eql([
        true,
        false,
        false,
      ]);
      expect([await cache.expireByTag('t'), await cache.expireByTag('t'), await cache.getKeys()]).to.eql([1, 0, ['b']]);
      await eventually(() => events.length === 5);
      expect(events.slice(3)).to.eql(['expired k', 'expired a']);

      const load = await loading(cache);
      await cache.expire('k');
      load.resolve('read before');
      expect([await load.result, await cache.has('k')]).to.eql(['read before', false]);
      await age(99);
      expect([await cache.getOrLoad('k', origin()), await cache.getOrLoad('a', origin())]).to.eql([1, 2]);
      await age(2);
      expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);
    });

    it('forceRefresh loads a live entry, once for those who ask together, and shows it to the loader', async () => {
      const { cache, age } = await open();
      await cache.put('k', 1, { tags: ['t'] });
      const options = { forceRefresh: true };
      const next = origin((_, { stale }) => stale.value + 1);
      expect(await Promise.all(range(3).map(() => cache.getOrLoad('k', next, options)))).to.eql([2, 2, 2]);
      expect([...(await cache.getAllWithLoader(['k'], next, options))]).to.eql([['k', 3]]);
      await cache.load('k', next, options);
      expect(await rejectionOf(cache.getOrLoad('k', origin(), options))).to.equal(DOWN);
      expect([await cache.getValue('k'), (await cache.get('k')).getTags()]).to.eql([4, ['t']]);

      await age(61);
      expect(await cache.getOrLoad('k', origin(), options)).to.equal(4);
      expect(await cache.getOrLoad('k', next, options)).to.equal(5);
      expect([await cache.getOrLoad('k', () => null, options), await cache.has('k')]).to.eql([undefined, false]);
    });

    it('removeByPrefix takes the string keys that begin so, and voids only their loads', async () => {
      const { cache } = await open();
      const taken = ['a*["\\', 'a*["\\1', 'a*["\\😀'];
      const left = ['a', 'ab["\\', 'ba*["\\', ['a*["\\'], 1, '\0a*["\\'];
      await cache.putAll([...taken, ...left].map((key) => [key, 1]));
      const outcome = deferred();
      const loader = origin(() => outcome.promise);
      const loads = ['a*["\\2', 'z'].map((key) => cache.getOrLoad(key, loader));
      await eventually(() => loader.calls === 2);
      expect(await cache.removeByPrefix('a*["\\')).to.equal(3);
      outcome.resolve(2);
      await Promise.all(loads);
      expect(await cache.getKeys()).to.have.deep.members([...left, 'z']);
      expect([await cache.removeByPrefix('\0'), await cache.removeByPrefix('')]).to.eql([1, 4]);
      expect(cache.getStatistics().removals).to.equal(8);
      for (const bad of [1, undefined, '\ud83d'])
        expect((await rejectionOf((async () => cache.removeByPrefix(bad))())).message).to.include('A prefix must be');
    });
  }));
