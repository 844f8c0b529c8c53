import { join } from 'node:path';
import { expect } from 'chai';
import { EhcacheDecoratorAdapter, Element, RefreshAheadCache } from 'ehcache-ts';
import { Cacheable, CacheResult, memoize } from 'ehcache-ts/decorators';
import { runExample } from '../support/every-cache.mjs';
import {
  cacheXml,
  deferred,
  errorOf,
  fakeTimers,
  openCache,
  putEach,
  range,
  recordEvents,
  recordingLogger,
  rejectionOf,
  scratchDirectory,
  settle,
  startManager,
  watch,
} from '../support/index.mjs';
import { DOWN, origin, PERSISTENT, Scrambling, STALE } from './support.mjs';

describe('stale copies in one process', () => {
  it('add a field to the printed statistics only of a cache that keeps them', () => {
    const [plain, stale] = ['', STALE].map((attributes) => openCache(attributes).cache.getStatistics());
    expect([plain.staleHits, stale.staleHits]).to.eql([0, 0]);
    expect(Object.keys(plain)).not.to.include('staleHits');
    expect(Object.keys(stale)).to.include('staleHits');
  });

  it('outlast the sweep, which frees them when their time is up', () => {
    const timers = fakeTimers();
    const { cache } = openCache(STALE, { clock: undefined });
    const events = recordEvents(cache);
    cache.put('k', 'old');
    timers.tick(62_000);
    expect([events, cache.getSize(), cache.getMemoryStoreSize()]).to.eql([['put k', 'expired k'], 0, 1]);
    timers.tick(3_600_000);
    expect([events.length, cache.getMemoryStoreSize()]).to.eql([2, 0]);
  });

  for (const policy of ['LRU', 'LFU', 'FIFO', 'CLOCK', 'ADAPTIVE']) {
    it(`count against the limit under ${policy}, and leave with no event`, async () => {
      const { cache, clock } = openCache(`${STALE} maxEntriesLocalHeap="5" memoryStoreEvictionPolicy="${policy}"`);
      putEach(cache, range(5));
      clock.advance(61);
      cache.evictExpiredElements();
      putEach(cache, ['a', 'b']);
      const answers = await Promise.allSettled(range(5).map((key) => cache.getOrLoad(key, origin())));
      const kept = answers.filter(({ status }) => status === 'fulfilled').length;
      expect([cache.getMemoryStoreSize(), kept + cache.getSize()]).to.eql([5, 5]);
      expect(cache.getStatistics()).to.include({ expirations: 5, evictions: 2 - cache.getSize() });
    });
  }

  it('that answer are the last to be evicted', async () => {
    const { cache, clock } = openCache(`${STALE} maxEntriesLocalHeap="2"`);
    putEach(cache, ['used', 'unused']);
    clock.advance(61);
    await cache.getOrLoad('used', origin());
    cache.put('new', 1);
    expect(await cache.getOrLoad('used', origin())).to.equal('value of used');
  });

  it('outlast a restart, and so do expire and the ways to end them', async () => {
    const first = openCache(STALE, { children: PERSISTENT });
    putEach(first.cache, ['aged', 'removed', 'not found']);
    first.clock.advance(61);
    first.cache.evictExpiredElements();
    first.cache.put('expired', 'value of expired');
    first.cache.expire('expired');
    first.cache.remove('removed');
    await first.cache.getOrLoad('not found', () => null);
    await first.manager.shutdown();

    const { cache } = openCache(STALE, { children: PERSISTENT, directory: first.directory, clock: first.clock });
    expect(cache.getKeysWithExpiryCheck()).to.eql([]);
    const answers = ['aged', 'expired', 'removed', 'not found'].map((key) =>
      cache.getOrLoad(key, origin()).catch(() => null),
    );
    expect(await Promise.all(answers)).to.eql(['value of aged', 'value of expired', null, null]);
  });

  it('are in no query, iteration or snapshot, and a disabled cache gives none', async () => {
    const { cache, clock, directory } = openCache(STALE, { children: '<searchable/>' });
    cache.put('k', 'old');
    clock.advance(61);
    expect([cache.createQuery().includeKeys().execute().size(), [...cache]]).to.eql([0, []]);
    expect(cache.saveSnapshot(join(directory, 'snapshot'))).to.equal(0);
    cache.setDisabled(true);
    expect(await rejectionOf(cache.getOrLoad('k', origin()))).to.equal(DOWN);
    cache.setDisabled(false);
    expect(await cache.getOrLoad('k', origin())).to.equal('old');
  });

  it('are copied for each caller under copyOnRead', async () => {
    const { cache, clock } = openCache(`${STALE} copyOnRead="true"`);
    cache.put('k', { count: 1 });
    clock.advance(61);
    (await cache.getOrLoad('k', (_, { stale }) => (stale.value.count++, Promise.reject(DOWN)))).count++;
    expect(await cache.getOrLoad('k', origin())).to.eql({ count: 1 });
  });

  it('come after the soft time-out exactly, and only where there is one', async () => {
    const timers = fakeTimers();
    const { cache, clock } = openCache(`${STALE} softTimeoutMillis="200"`);
    cache.put('k', 'old');
    clock.advance(61);
    const slow = deferred();
    const [copied, waiting] = ['k', 'other'].map((key) => watch(cache.getOrLoad(key, () => slow.promise)));
    await timers.tickAsync(199);
    expect(copied.state).to.equal('pending');
    await timers.tickAsync(1);
    const next = watch(cache.getOrLoad('k', origin()));
    await settle();
    expect([copied.value, next.value, waiting.state]).to.eql(['old', 'old', 'pending']);
    slow.reject(DOWN);
    await settle();
    expect(waiting.error).to.equal(DOWN);
  });

  it('give way within about a minute to an origin that had hung', async () => {
    const timers = fakeTimers();
    const { cache } = openCache(`${STALE} softTimeoutMillis="200"`, { clock: undefined });
    cache.put('k', 'old');
    timers.tick(61_000);
    const starts = [];
    for (let second = 0; second < 900; second++) {
      void cache.getOrLoad('k', () => (starts.push(second), new Promise(() => {})));
      await timers.tickAsync(1000);
    }
    expect(Math.max(...starts.slice(1).map((start, at) => start - starts[at]))).to.be.within(60, 62);
  });

  it("are found through a user's decorator, under its keys and in its form", async () => {
    const { cache, clock } = openCache(STALE);
    const view = new Scrambling(cache);
    cache.put('k', "another tenant's");
    cache.put('only theirs', "another tenant's");
    view.put('k', 'ours');
    clock.advance(61);
    expect(await view.getOrLoad('k', origin())).to.equal('ours');
    expect(await rejectionOf(view.getOrLoad('only theirs', origin()))).to.equal(DOWN);
    expect([view.get('k'), cache.getStatistics().misses]).to.eql([null, 3]);
    clock.advance(1);
    expect(await view.getOrLoad('k', (_, { stale }) => (expect(stale.value).to.equal('ours'), null))).to.equal(
      undefined,
    );
    expect(await rejectionOf(view.getOrLoad('k', origin()))).to.equal(DOWN);
    expect(await cache.getOrLoad('k', origin())).to.equal("another tenant's");
  });

  it('answer the loads of a RefreshAheadCache, whose refresh is shown the entry', async () => {
    const { cache, clock } = openCache(STALE);
    const shown = [];
    const loader = origin((_, { stale }) => (shown.push(stale.value), Promise.reject(DOWN)));
    cache.registerCacheLoader(loader);
    const ahead = new RefreshAheadCache(cache, { timeToRefreshSeconds: 30, maximumBacklogItems: 10 });
    ahead.put('k', 'old');
    clock.advance(31);
    ahead.get('k');
    await settle();
    clock.advance(30);
    for (let read = 0; read < 20; read++) expect((await ahead.getWithLoader('k')).value).to.equal('old');
    await settle();
    expect([ahead.get('k'), shown]).to.eql([null, ['old', 'old']]);
  });

  it('answer for a synchronous function that throws, until it returns nothing', () => {
    const { cache, clock, logger } = openCache(STALE);
    const work = origin(() => 'old');
    const cached = memoize(cache, (key) => work(key));
    cached('k');
    clock.advance(61);
    work.answer = () => {
      throw DOWN;
    };
    expect([cached('k'), cached('k'), work.calls, logger.errors.length]).to.eql(['old', 'old', 2, 1]);
    expect([cache.has('k'), errorOf(() => cached('other'))]).to.eql([false, DOWN]);
    clock.advance(1);
    const fail = work.answer;
    work.answer = () => undefined;
    cached('k');
    work.answer = fail;
    expect(errorOf(() => cached('k'))).to.equal(DOWN);
  });

  it('answer for a method, are ended by a result that `unless` keeps out, and get no new life in another cache', async () => {
    const { cache, manager, clock } = openCache(STALE);
    manager.addCache(new cache.constructor('front', 10));
    const work = origin(() => 'old');
    const descriptor = { value: async (key) => work(key) };
    const options = { cacheManager: manager, unless: (result) => result === null, softTimeoutMillis: 5 };
    Cacheable(['front', 'c'], options)({}, 'find', descriptor);
    await descriptor.value('k');
    manager.requireCache('front').removeAll();
    clock.advance(61);
    work.answer = () => Promise.reject(DOWN);
    expect([await descriptor.value('k'), manager.requireCache('front').getSize()]).to.eql(['old', 0]);
    clock.advance(1);
    const slow = deferred();
    work.answer = () => slow.promise;
    expect(await descriptor.value('k')).to.equal('old');
    slow.resolve(null);
    await settle();
    work.answer = () => Promise.reject(DOWN);
    expect(await rejectionOf(descriptor.value('k'))).to.equal(DOWN);
  });

  it('follow a transaction: its removals end them at the commit, and its expiries leave them', async () => {
    const { cache, manager, clock } = openCache(`${STALE} transactionalMode="local"`);
    const run = (work) => manager.getTransactionController().run(work);
    const answer = (key) => cache.getOrLoad(key, origin()).catch(() => null);
    for (const end of [() => cache.removeAll(), () => cache.removeByTag('t'), () => cache.removeByPrefix('k')]) {
      cache.put('k', 'old', { tags: ['t'] });
      clock.advance(61);
      cache.evictExpiredElements();
      expect(
        await rejectionOf(run(async () => (end(), expect(await answer('k')).to.equal(null), Promise.reject(DOWN)))),
      ).to.equal(DOWN);
      expect(await answer('k')).to.equal('old');
      await run(end);
      expect(await answer('k')).to.equal(null);

      cache.put('k', 'old', { tags: ['t'] });
      await run(() => (cache.expire('k'), end()));
      expect(await answer('k')).to.equal(null);
    }
    cache.putAll([new Element('a', 1), new Element('b', 2, { tags: ['t'] })]);
    await rejectionOf(run(() => (cache.expire('a'), Promise.reject(DOWN))));
    const events = recordEvents(cache);
    expect(await run(() => [cache.expire('a'), cache.expireByTag('t'), cache.has('a'), events.length])).to.eql([
      true,
      1,
      false,
      0,
    ]);
    expect([events, await answer('a'), await answer('b')]).to.eql([['expired a', 'expired b'], 1, 2]);
  });

  it('spare a dead origin when the cache and its decorators are asked for one key in turn', async () => {
    const { cache } = openCache(STALE);
    const views = [cache, new Scrambling(cache), new EhcacheDecoratorAdapter(cache)];
    for (const view of views) view.put('k', 'old', { tags: ['t'] });
    cache.expireByTag('t');
    const loader = origin();
    for (const read of range(200)) expect(await views[read % 3].getOrLoad('k', loader)).to.equal('old');
    expect(loader.calls).to.equal(3);
  });

  it('are not brought back to life by a decorator that puts again what it reads', async () => {
    class Renewing extends EhcacheDecoratorAdapter {
      get(key) {
        const element = super.get(key);
        if (element !== null) super.put(key, element.value);
        return element;
      }
    }
    const { cache, manager, clock } = openCache(`${STALE} transactionalMode="local"`);
    const view = new Renewing(cache);
    for (const run of [(work) => work(), (work) => manager.getTransactionController().run(work)]) {
      putEach(cache, ['failing', 'not found']);
      clock.advance(61);
      expect(await run(() => view.getOrLoad('failing', origin()))).to.equal('value of failing');
      await run(() => view.getOrLoad('not found', () => null));
      expect(cache.getKeys()).to.eql([]);
      expect(await rejectionOf(view.getOrLoad('not found', origin()))).to.equal(DOWN);
    }
  });

  it("answer for a synchronous method's error that was cached", () => {
    const { cache, manager, clock } = openCache(STALE);
    manager.addCache(new cache.constructor('errors', 10));
    const work = origin(() => 'old');
    const descriptor = { value: (key) => work(key) };
    CacheResult('c', { cacheManager: manager, exceptionCacheName: 'errors' })({}, 'find', descriptor);
    descriptor.value('k');
    work.answer = () => {
      throw DOWN;
    };
    const answers = [61, 0, 5].map((seconds) => (clock.advance(seconds), descriptor.value('k')));
    expect([answers, work.calls]).to.eql([['old', 'old', 'old'], 2]);
    cache.remove('k');
    expect(errorOf(() => descriptor.value('k'))).to.equal(DOWN);
  });

  it('let the process end while a load hangs, unless somebody still waits for it', async () => {
    const timers = fakeTimers();
    const { cache } = openCache(STALE);
    const made = [];
    const { setTimeout } = globalThis;
    globalThis.setTimeout = (work, millis) => (made[millis] = setTimeout(work, millis));
    cache.put('k', 'old');
    cache.expire('k');
    const read = (softTimeoutMillis) => cache.getOrLoad('k', () => new Promise(() => {}), { softTimeoutMillis });
    const reads = [read(10), read(20)];
    globalThis.setTimeout = setTimeout;
    await timers.tickAsync(10);
    expect(made[60_000].hasRef()).to.equal(true);
    await timers.tickAsync(10);
    expect([await Promise.all(reads), made[60_000].hasRef()]).to.eql([['old', 'old'], false]);
    watch(read(0));
    expect(made[60_000].hasRef()).to.equal(true);
  });

  it('keep the site of the example up', async () => {
    expect([...new Set(await runExample('outage/main.mjs'))]).to.eql([
      'The origin is up: tea is 3.50.',
      'The origin is stopped, and the entry has expired.',
      '  logged: cache "prices": A load that a stale copy stood in for failed: fetch failed',
      '  20 visitors: tea is 3.50, from 20 stale hits.',
      '  coffee was never cached: unavailable.',
      'The origin is back: tea is 3.80.',
    ]);
  });

  it('are warned of as missing where only the soft time-out is set, and bad settings are refused', async () => {
    const logger = recordingLogger();
    startManager(cacheXml('softTimeoutMillis="5"', { directory: scratchDirectory() }), { logger });
    const { cache, configuration, logger: other } = openCache();
    await cache.getOrLoad('k', () => 1, { softTimeoutMillis: 5 });
    for (const { warnings } of [logger, other])
      expect(warnings.join()).to.match(/softTimeoutMillis.*staleIfErrorSeconds/);
    expect(errorOf(() => configuration.setStaleIfErrorSeconds(-1)).message).to.include('staleIfErrorSeconds');
    for (const bad of [{ softTimeoutMillis: -1 }, { forceRefresh: 1 }, { batch: 10 }, { batch: { maxSize: 0 } }])
      expect((await rejectionOf(cache.getOrLoad('k', () => 1, bad))).name).to.equal('IllegalArgumentException');
  });
});
