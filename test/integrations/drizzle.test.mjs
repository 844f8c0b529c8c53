import { expect } from 'chai';
import { IllegalArgumentException } from 'ehcache-ts';
import { EhcacheDrizzleCache } from 'ehcache-ts/drizzle';
import {
  deferred,
  manualClock,
  openCache,
  randomIntegers,
  range,
  rejectionOf,
  settle,
  START,
} from '../support/index.mjs';
import { overEveryKindOfCache, PERSISTENT, withRedis } from '../support/every-cache.mjs';
import { join, nonstop, ownRedis } from '../support/fleet.mjs';
import { describeWithRedis, eventually, startProxy } from '../support/redis.mjs';

const richRows = () => [[new Date(5), Buffer.from('hi'), 2n ** 70n, { list: [1] }, null]];

/** Calls the cache in the order in which Drizzle does. */
async function select(store, query, { key = 'k', tag, tables = ['users'], autoInvalidate = true, config } = {}) {
  const hit = await store.get(tag ?? key, tables, tag !== undefined, autoInvalidate);
  if (hit !== undefined) return hit;
  const response = await query();
  await store.put(tag ?? key, response, autoInvalidate ? tables : [], tag !== undefined, config);
  return response;
}

/** Whether a select ran no query. */
async function isHit(store, options) {
  let hasRun = false;
  await select(store, () => ((hasRun = true), [['row']]), options);
  return !hasRun;
}

/** Resolves once the select's query is running, to a function that gives the query its response. */
async function startSelect(store, options) {
  const [started, response] = [deferred(), deferred()];
  const done = select(store, () => (started.resolve(), response.promise), options);
  await started.promise;
  return (value) => (response.resolve(value), done);
}

/** The store holds back for a second after a write, which `settleTables` waits out. `eager` has the default options. */
function adapt(opened) {
  const store = new EhcacheDrizzleCache(opened.cache, { holdAfterWriteMillis: 1000 });
  async function settleTables() {
    for (const tables of [['users', 'posts'], []]) await store.get('never stored', tables, false, true);
    opened.clock.advance(1);
  }
  return { ...opened, store, eager: new EhcacheDrizzleCache(opened.cache), settleTables };
}

const resultKeysIn = async (cache) => (await cache.getKeys()).filter((key) => !key.startsWith('drizzle:version:'));

describe('EhcacheDrizzleCache', () => {
  overEveryKindOfCache((openCacheOfKind) => {
    async function open(attributes) {
      const opened = adapt(await openCacheOfKind(attributes));
      await opened.settleTables();
      return opened;
    }

    it('gives a hit the dates, buffers and big integers of the miss, whatever callers do to theirs', async () => {
      const { store } = await open();
      for (const query of [richRows, expect.fail, expect.fail]) {
        const rows = await select(store, query);
        expect(rows).to.eql(richRows());
        rows[0][0].setTime(0);
        rows[0][1].fill(0);
        rows[0][3].list.pop();
      }
    });

    it('ends the queries on a table or with a tag, and no others', async () => {
      const { store, cache, settleTables } = await open();
      await cache.put('users', 'of somebody else');
      const selects = {
        users: { key: 'a' },
        posts: { key: 'b', tables: ['posts'] },
        join: { key: 'c', tables: ['posts', 'users'] },
        view: { key: 'd', tables: [] },
        tagged: { tag: 'a' },
        timed: { key: 'a', autoInvalidate: false },
        manual: { tag: 'users', autoInvalidate: false },
      };
      async function missesAfter(mutation) {
        await store.onMutate(mutation);
        await settleTables();
        const missed = [];
        for (const [name, options] of Object.entries(selects)) if (!(await isHit(store, options))) missed.push(name);
        return missed;
      }
      expect(await missesAfter({})).to.eql(Object.keys(selects));
      expect(await missesAfter({ tables: 'users' })).to.eql(['users', 'join', 'view', 'tagged']);
      expect(await missesAfter({ tables: ['posts', 'other'] })).to.eql(['posts', 'join', 'view']);
      expect(await missesAfter({ tags: 'a' })).to.eql(['tagged']);
      expect(await missesAfter({ tags: ['users', 'b'], tables: [] })).to.eql(['manual']);
      await store.onMutate({ tables: ['users', 'posts'], tags: 'users' });
      expect(await resultKeysIn(cache)).to.have.members(['users', 'drizzle:timed:a']);
    });

    it('does not store a read that a write overtook, though an identical one began after the write', async () => {
      const { store, cache, settleTables } = await open();
      for (const [options, mutation] of [
        [{}, { tables: 'users' }],
        [{ tag: 't', autoInvalidate: false }, { tags: 't' }],
      ]) {
        const [first, second] = [await startSelect(store, options), await startSelect(store, options)];
        await store.onMutate(mutation);
        await settleTables();
        const later = await startSelect(store, options);
        await first(['old']);
        expect(await resultKeysIn(cache)).to.eql([]);
        await later(['new']);
        await second(['old']);
        expect(await select(store, expect.fail, options)).to.eql(['new']);
        await store.onMutate(mutation);
      }
    });

    it('keeps a read that began within a second of a write only for the rest of that second', async () => {
      const { eager, clock } = await open();
      await eager.onMutate({ tables: 'users' });
      const other = { key: 'other', tables: ['posts'] };
      expect([await isHit(eager), await isHit(eager), await isHit(eager, other)]).to.eql([false, true, false]);
      clock.advance(1);
      expect([await isHit(eager), await isHit(eager, other)]).to.eql([false, true]);
      clock.advance(100);
      expect(await isHit(eager)).to.equal(true);
    });

    it('does not store a read that began within holdAfterWriteMillis of a write, even if the cache was emptied', async () => {
      const { store, cache, clock } = await open();
      await store.onMutate({ tables: 'users' });
      await isHit(store);
      await cache.removeAll();
      await isHit(store);
      clock.advance(0.999);
      const finish = await startSelect(store);
      clock.advance(0.001);
      await finish(['perhaps from before the commit']);
      expect([await isHit(store), await isHit(store)]).to.eql([false, true]);
    });

    it('misses once a version is lost', async () => {
      const { store, cache, settleTables } = await open();
      await isHit(store);
      await cache.removeByPrefix('drizzle:version:');
      await settleTables();
      expect([await isHit(store), await isHit(store)]).to.eql([false, true]);
    });

    it("takes each form of lifetime, the earliest of several, and otherwise the cache's", async () => {
      const { store, cache, clock } = await open('timeToLiveSeconds="100"');
      const now = clock();
      const configs = [
        [undefined, 100],
        [{}, 100],
        [{ keepTtl: true }, 100],
        [{ ex: 200 }, 200],
        [{ px: 30_500 }, 30.5],
        [{ exat: now / 1000 + 40 }, 40],
        [{ pxat: now + 50_000 }, 50],
        [{ ex: 70, px: 60_000 }, 60],
        [{ ex: 0 }, undefined],
        [{ pxat: now - 1 }, undefined],
      ];
      for (const [index, [config, seconds]] of configs.entries()) {
        await isHit(store, { key: String(index), config });
        const element = await cache.getQuiet(`drizzle:query:${index}`);
        expect(element?.getExpirationTime(), JSON.stringify(config)).to.equal(seconds && now + seconds * 1000);
      }
    });
  });

  it('caches from the first read on in a local cache, and only on request unless it is global', async () => {
    const { store, cache } = adapt(openCache());
    expect([await isHit(store), await isHit(store)]).to.eql([false, true]);
    expect([store.strategy(), new EhcacheDrizzleCache(cache, { global: true }).strategy()]).to.eql(['explicit', 'all']);
  });

  it('keeps the deadline of the result that it replaces under keepTtl, and warns of hexOptions', async () => {
    const { store, cache, logger } = adapt(openCache());
    const finish = await startSelect(store, { config: { ex: 50, keepTtl: true, hexOptions: 'NX' } });
    await isHit(store, { config: { ex: 10 } });
    await finish(['second']);
    expect(cache.get('drizzle:query:k').getExpirationTime()).to.equal(START + 10_000);
    expect(logger.warnings.join()).to.include('hexOptions has no effect');
  });

  it('answers after a restart, until the next write', async () => {
    const first = adapt(openCache('', PERSISTENT));
    await select(first.store, richRows);
    await first.manager.shutdown();
    const { store } = adapt(openCache('', { ...PERSISTENT, directory: first.directory }));
    expect(await select(store, expect.fail)).to.eql(richRows());
    await store.onMutate({ tables: 'users' });
    expect(await isHit(store)).to.equal(false);
  });

  it('hears of the writes of another adapter, also while the cache is disabled', async () => {
    const { store, cache, manager } = adapt(openCache());
    await isHit(store);
    cache.setDisabled(true);
    await new EhcacheDrizzleCache(manager.getAsyncCache('c')).onMutate({ tables: 'users' });
    cache.setDisabled(false);
    expect([await isHit(store), await isHit(store)]).to.eql([false, false]);
  });

  it('is not held up by queries that failed', async () => {
    const { store, cache, settleTables } = adapt(openCache());
    for (const key of ['k', 'k', 'other']) await rejectionOf(select(store, expect.fail, { key }));
    expect(cache.getKeys()).to.eql(['drizzle:version:table:users']);
    await store.onMutate({ tables: 'users' });
    await settleTables();
    expect([await isHit(store), await isHit(store)]).to.eql([false, true]);
  });

  for (const policy of ['LRU', 'LFU', 'FIFO']) {
    it(`never answers with what was overwritten before the read began, in a small ${policy} cache`, async () => {
      const { store, clock } = adapt(openCache(`maxEntriesLocalHeap="5" memoryStoreEvictionPolicy="${policy}"`));
      const [random, committed] = [randomIntegers(1), { a: 0, b: 0, c: 0 }];
      const pause = (turns) => range(random(turns)).reduce((chain) => chain.then(settle), Promise.resolve());
      let hits = 0;
      async function work(table) {
        if (random(40) === 0)
          return Promise.all([store.onMutate({ tables: table }), pause(4).then(() => committed[table]++)]);
        const least = committed[table];
        let hasRun = false;
        const query = async (row = [committed[table]]) => ((hasRun = true), await pause(30), row);
        const [seen] = await select(store, query, { key: table + random(2), tables: [table] });
        expect(seen).to.be.at.least(least);
        if (!hasRun) hits++;
      }
      const running = [];
      for (let turn = 0; turn < 3000; turn++, clock.advance(0.2), await settle()) running.push(work('abc'[random(3)]));
      await Promise.all(running);
      expect(hits).to.be.above(100);
    });
  }

  it("keeps the rows of a driver's response, and warns once of a value that cannot be copied", async () => {
    const { store, logger } = adapt(openCache());
    class Column {
      columnType = 3;
    }
    const hitFor = async (key, response) => (await select(store, () => response, { key }), store.get(key, ['users']));
    expect(await hitFor('pg', { rows: [[1]], parseRow() {} })).to.eql({ rows: [[1]] });
    expect(await hitFor('mysql2', [[[1]], [new Column()]])).to.eql([[[1]], []]);
    expect(await hitFor('two rows', [[1], [{ columnType: 3 }]])).to.eql([[1], [{ columnType: 3 }]]);
    expect(await hitFor('libsql', [Object.defineProperties({}, { 0: { value: 1 }, length: { value: 1 } })])).to.eql([
      [1],
    ]);
    expect([await hitFor('no rows', []), await hitFor('no row', undefined)]).to.eql([[], undefined]);
    expect(logger.warnings).to.eql([]);
    expect([await hitFor('a', [[new Column()]]), await hitFor('b', [[new Column()]])]).to.eql([undefined, undefined]);
    expect(logger.warnings).to.have.lengthOf(1);
    expect(logger.warnings[0]).to.include('is an instance of Column');
  });

  it('stores a put that follows no get, but not one that a write overtook, though a wrapper has lost its context', async () => {
    const { eager, clock } = adapt(openCache());
    await eager.put('unasked', [1], ['users'], false);
    expect(await eager.get('unasked', ['users'], false)).to.eql([1]);
    const wrapper = { get: (...args) => settle().then(() => eager.get(...args)), put: eager.put.bind(eager) };
    const finish = await startSelect(wrapper);
    await eager.onMutate({ tables: 'users' });
    clock.advance(5);
    await finish(['old']);
    expect([await isHit(wrapper), await isHit(wrapper)]).to.eql([false, true]);
  });

  it('refuses what is not a cache, an option, a table, a tag or a lifetime', async () => {
    const { store, cache } = adapt(openCache());
    expect(() => new EhcacheDrizzleCache({})).to.throw(IllegalArgumentException, 'needs a cache');
    expect(() => new EhcacheDrizzleCache(cache, { globl: true })).to.throw('Unknown option "globl"');
    expect(() => new EhcacheDrizzleCache(cache, { global: 1 })).to.throw('global must be true or false; got 1.');
    const messageOf = async (promise) => (await rejectionOf(promise)).message;
    expect(await messageOf(store.onMutate({ table: 'users' }))).to.include('Unknown option "table"');
    expect(await messageOf(store.onMutate({ tables: [{}] }))).to.include(
      'must be a Drizzle table or its name; got {}.',
    );
    expect(await messageOf(store.onMutate({ tags: 1 }))).to.equal('A tag must be a string; got 1.');
    expect(await messageOf(isHit(store, { tag: 1 }))).to.include('must be a string; got 1.');
    expect(await messageOf(isHit(store, { config: { ex: '5' } }))).to.include('ex must be a finite number');
    expect(await messageOf(isHit(store, { config: { ttl: 5 } }))).to.include('Unknown option "ttl"');
  });

  describeWithRedis('in two processes', () => {
    const open = withRedis();
    async function openTwo(children) {
      const here = adapt(await open(children));
      const there = adapt(await open(children, { name: here.name }));
      await here.settleTables();
      await there.settleTables();
      return [here, there];
    }

    for (const consistency of ['strong', 'eventual']) {
      it(`shares results, and does not store a read that the other's write overtook, if ${consistency}`, async () => {
        const [here, there] = await openTwo(`<terracotta consistency="${consistency}"/>`);
        await select(here.store, richRows);
        expect(await select(there.store, expect.fail)).to.eql(richRows());
        const finish = await startSelect(here.store, { key: 'slow' });
        await there.store.onMutate({ tables: 'users' });
        await finish(['old']);
        expect(await resultKeysIn(here.cache)).to.eql([]);
        await eventually(async () => !(await isHit(here.store)), consistency === 'strong' ? 0 : undefined);
        expect(await isHit(here.store), 'within a second of the write').to.equal(false);
      });
    }

    it('goes on uncached while Redis is away under noop, and makes its writes known afterwards', async () => {
      const [redis, clock] = [await ownRedis(), manualClock()];
      const [proxy, children] = [await startProxy(redis), nonstop(200, 'noop')];
      const here = adapt({ cache: await join(proxy, { clock, children }), clock });
      const there = adapt({ cache: await join(redis, { clock }), clock });
      await there.settleTables();
      await isHit(there.store);
      proxy.close();
      expect(await isHit(here.store)).to.equal(false);
      await here.store.onMutate({ tables: 'users' });
      expect(await isHit(there.store)).to.equal(true);
      proxy.open();
      await eventually(async () => !(await isHit(there.store)));
    });

    it('ends the results of a replica, and the reads that it has running', async () => {
      const replicator = 'class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"';
      const [here, there] = await openTwo(`<cacheEventListenerFactory ${replicator}/>`);
      expect([await isHit(here.store), await isHit(here.store)]).to.eql([false, true]);
      const finish = await startSelect(here.store, { key: 'slow' });
      await there.cache.removeAll(true);
      await there.store.onMutate({ tables: 'users' });
      await eventually(async () => !(await here.cache.has('drizzle:version:table:users')));
      await finish(['old']);
      await here.settleTables();
      expect([await isHit(here.store), await isHit(here.store, { key: 'slow' })]).to.eql([false, false]);
    });
  });
});
