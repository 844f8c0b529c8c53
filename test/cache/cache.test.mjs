import { expect } from 'chai';
import { Cache, CacheException, Element, IllegalArgumentException, IllegalStateException, Status } from 'ehcache-ts';
import { openCache, putEach, recordEvents, settle } from '../support/index.mjs';

describe('a cache', () => {
  it("is made by Ehcache's constructor, and runs between addCache and shutdown", async () => {
    const { manager } = openCache();
    const cache = new Cache('made', 1, true, false, 5, 2);
    const settings = cache.getCacheConfiguration();
    expect([settings.isOverflowToDisk(), settings.getTimeToLiveSeconds(), settings.getTimeToIdleSeconds()]).to.eql([
      true,
      5,
      2,
    ]);
    expect([cache.getStatus(), cache.getCacheManager()]).to.eql([Status.STATUS_UNINITIALISED, null]);
    expect(() => cache.get('a')).to.throw(IllegalStateException, 'addCache');
    manager.addCache(cache);
    putEach(cache, 'ab');
    expect([cache.getDiskStoreSize(), cache.getCacheManager()]).to.eql([1, manager]);
    await manager.shutdown();
    expect(cache.getStatus()).to.equal(Status.STATUS_SHUTDOWN);
    expect(() => cache.put('a', 1)).to.throw(IllegalStateException, 'shut down');
  });

  it('puts all entries or none', () => {
    const { cache } = openCache('copyOnWrite="true"');
    cache.put('a', 0);
    expect(() =>
      cache.putAll([
        ['a', 1],
        ['b', undefined],
      ]),
    ).to.throw(IllegalArgumentException);
    expect(() =>
      cache.putAll(
        new Map([
          ['a', 1],
          ['b', () => {}],
        ]),
      ),
    ).to.throw(CacheException, 'is a function');
    expect([...cache]).to.eql([['a', 0]]);
    const events = recordEvents(cache);
    cache.putAll([new Element('a', 1), ['b', 2]]);
    expect(events).to.eql(['updated a', 'put b']);
  });

  it('does not take a string for a list of keys', () => {
    const { cache } = openCache();
    for (const call of [() => cache.removeAll('ab'), () => cache.getAll('ab'), () => cache.removeAll(null)])
      expect(call).to.throw('iterable');
  });

  it('refuses to replace under another key', () => {
    expect(() => openCache().cache.replace(new Element('a', 1), new Element('b', 2))).to.throw(
      IllegalArgumentException,
      'same key',
    );
  });

  it('finds values, and iterates while it changes', () => {
    const { cache } = openCache('maxEntriesLocalHeap="1" overflowToDisk="true"');
    cache.putAll([
      ['a', [1]],
      ['b', [2]],
      ['c', [3]],
    ]);
    expect([cache.isValueInCache([1]), cache.isValueInCache([4])]).to.eql([true, false]);
    const seen = [];
    for (const [key] of cache) (seen.push(key), cache.remove('b'), cache.put(`${key}!`, 0));
    expect(seen).to.eql(['a', 'c']);
  });

  it('counts what happens', () => {
    const { cache, clock } = openCache('maxEntriesLocalHeap="2"');
    putEach(cache, 'abcc');
    cache.getAll(['a', 'b', 'c', 'z']);
    cache.removeAll(['b', 'z']);
    cache.putQuiet('e', 1, { timeToLiveSeconds: 1 });
    clock.advance(2);
    cache.getQuiet('e');
    expect(cache.getStatistics()).to.deep.include({
      ...{ hits: 2, misses: 2, hitRatio: 0.5, puts: 3, updates: 1, removals: 1, evictions: 1, expirations: 1 },
      heap: { hits: 2, entries: 1, bytes: 0 },
    });
    cache.clearStatistics();
    expect(cache.getStatistics()).to.include({ hits: 0, puts: 0, hitRatio: 0 });
  });

  it('warns once that flush empties it, when it has no disk', () => {
    const { cache, logger } = openCache();
    cache.flush();
    cache.flush();
    expect(logger.warnings).to.have.lengthOf(1);
    expect(logger.warnings[0]).to.include('clearOnFlush');
  });

  describe('retuned while it runs', () => {
    it('refuses a bad value or a fixed setting, and changes nothing', () => {
      const { configuration } = openCache('timeToLiveSeconds="5"');
      expect(() => configuration.setTimeToLiveSeconds(-1)).to.throw(IllegalArgumentException);
      expect(() => configuration.setMemoryStoreEvictionPolicy('LUR')).to.throw(
        IllegalArgumentException,
        'Did you mean',
      );
      expect(() => configuration.setMaxBytesLocalHeap('1M')).to.throw('cannot be used with');
      expect(() => configuration.setOverflowToDisk(true)).to.throw(CacheException, 'cannot change while running');
      expect([
        configuration.getTimeToLiveSeconds(),
        configuration.getMaxBytesLocalHeap(),
        configuration.isOverflowToDisk(),
      ]).to.eql([5, 0, false]);
    });

    it('warns once of a lifetime on an eternal cache', () => {
      const { configuration, logger } = openCache('timeToLiveSeconds="5"');
      configuration.setEternal(true);
      expect(logger.warnings).to.eql([]);
      configuration.setTimeToLiveSeconds(1);
      configuration.setTimeToLiveSeconds(2);
      expect([configuration.getTimeToLiveSeconds(), logger.warnings.length]).to.eql([0, 1]);
    });

    it('is frozen by dynamicConfig, which still lets code listen and disable', () => {
      const { cache, configuration } = openCache('', { root: 'dynamicConfig="false"' });
      expect(() => configuration.setMaxEntriesLocalHeap(1)).to.throw(CacheException, 'dynamicConfig');
      expect(() => cache.setMemoryStoreEvictionPolicy('LFU')).to.throw(CacheException);
      const events = recordEvents(cache);
      cache.put('a', 1);
      cache.setDisabled(true);
      expect([events, cache.get('a')]).to.eql([['put a'], null]);
    });

    it('is frozen by disableDynamicFeatures, listeners included', () => {
      const { cache } = openCache();
      cache.disableDynamicFeatures();
      expect(() => cache.on('put', () => {})).to.throw(CacheException);
      expect(() => cache.getCacheEventNotificationService().registerListener({})).to.throw(CacheException);
    });
  });

  describe('copying', () => {
    for (const [onRead, onWrite] of [
      [false, false],
      [false, true],
      [true, false],
      [true, true],
    ]) {
      it(`on read ${onRead}, on write ${onWrite}`, () => {
        const { cache } = openCache(`copyOnRead="${onRead}" copyOnWrite="${onWrite}"`);
        const value = { written: false, read: false };
        cache.put('k', value);
        value.written = true;
        cache.get('k').value.read = true;
        expect(cache.getValue('k')).to.eql({ written: !onWrite, read: !onRead });
      });

      it(`with a strategy that stores text: on read ${onRead}, on write ${onWrite}`, () => {
        const factories = { Text: () => ({ copyForWrite: JSON.stringify, copyForRead: JSON.parse }) };
        const { cache } = openCache(`copyOnRead="${onRead}" copyOnWrite="${onWrite}"`, {
          children: '<copyStrategy class="Text"/>',
          factories,
        });
        cache.put('k', { at: new Date(0) });
        expect(cache.getValue('k').at).to.eql(onRead || onWrite ? '1970-01-01T00:00:00.000Z' : new Date(0));
      });
    }

    it('gives listeners copies', () => {
      const { cache } = openCache('copyOnRead="true" copyOnWrite="true"');
      cache.on('put', ({ value }) => value.push('spoiled'));
      cache.put('k', []);
      expect(cache.getValue('k')).to.eql([]);
    });

    it("compares with the user's comparator", () => {
      const factories = { ById: () => ({ equals: (a, b) => a.id === b.id }) };
      const { cache } = openCache('', { children: '<elementValueComparator class="ById"/>', factories });
      cache.put('k', { id: 1, name: 'a' });
      expect([cache.replaceIf('k', { id: 2 }, { id: 3 }), cache.removeElement('k', { id: 1 })]).to.eql([false, true]);
    });
  });

  describe('listeners', () => {
    it('are registered once, get the cache and element, and are disposed of', () => {
      const { cache } = openCache();
      const service = cache.getCacheEventNotificationService();
      const calls = [];
      const listener = {
        notifyElementRemoved: (from, element) => calls.push(from, element.value),
        dispose: () => calls.push('disposed'),
      };
      expect([service.registerListener(listener), service.registerListener(listener)]).to.eql([true, false]);
      cache.put('a', 1);
      cache.removeAll(['a', 'absent']);
      expect([service.unregisterListener(listener), service.unregisterListener(listener)]).to.eql([true, false]);
      cache.remove('a');
      expect(calls).to.eql([cache, 1, cache, null, 'disposed']);
    });

    it('that throw or reject are logged, and stop nobody', async () => {
      const { cache, logger } = openCache();
      cache.on('put', () => JSON.parse('{')).on('put', () => Promise.reject(new Error('later')));
      const events = recordEvents(cache);
      cache.put('a', 1);
      await settle();
      expect([events, logger.errors.length]).to.eql([['put a'], 2]);
    });

    it('may leave during an event', () => {
      const { cache } = openCache();
      let calls = 0;
      const once = () => (calls++, cache.off('put', once));
      cache.on('put', once);
      const events = recordEvents(cache);
      putEach(cache, 'ab');
      expect([calls, events]).to.eql([1, ['put a', 'put b']]);
    });

    it('cannot come between the two halves of an atomic operation', () => {
      const { cache, clock } = openCache('timeToLiveSeconds="1"');
      cache.put('k', 'old');
      clock.advance(2);
      const winners = [];
      cache.on('expired', () => cache.putIfAbsent('k', 'listener') ?? winners.push('listener'));
      if (cache.putIfAbsent('k', 'caller') === null) winners.push('caller');
      expect([winners, cache.getValue('k')]).to.eql([['caller'], 'caller']);
    });

    it('that feed themselves for ever are cut off', () => {
      const { cache, logger } = openCache('maxEntriesLocalHeap="2"');
      let next = 0;
      cache.on('evicted', () => putEach(cache, [next++, next++]));
      putEach(cache, 'abc');
      expect([cache.getSize(), logger.warnings.length]).to.eql([2, 1]);
    });

    it('get a warning if they could never be called', () => {
      const { cache, manager, logger } = openCache();
      const JavaFactory = class {
        createCacheEventListener() {}
      };
      for (const listener of [{}, { dispose() {} }, new JavaFactory()]) {
        cache.getCacheEventNotificationService().registerListener(listener);
      }
      manager.getCacheManagerEventListenerRegistry().registerListener({ onAdded() {} });
      expect(logger.warnings).to.have.length(2);
      expect(logger.warnings[0]).to.include("a factory in Java's shape");
      expect(logger.warnings[1]).to.include('none of init, notifyCacheAdded');
    });

    it('are refused when misspelt', () => {
      const { cache } = openCache();
      expect(() => cache.on('expire', () => {})).to.throw('Did you mean "expired"?');
      expect(() => cache.getCacheEventNotificationService().registerListener({ notifyElementExpire() {} })).to.throw(
        'notifyElementExpired',
      );
    });
  });
});
