import { expect } from 'chai';
import { IllegalArgumentException } from 'ehcache-ts';
import { EhcacheQueryResultCache } from 'ehcache-ts/typeorm';
import { openCache, rejectionOf, settle } from '../support/index.mjs';
import { overEveryKindOfCache, PERSISTENT, withRedis } from '../support/every-cache.mjs';
import { describeWithRedis, eventually } from '../support/redis.mjs';

const richRows = () => [{ at: new Date(5), bytes: Buffer.from('hi'), big: 2n ** 70n, json: { list: [1] }, none: null }];

/** A query runner that answers with `rows()`, and counts its queries. */
class Runner {
  isTransactionActive = false;
  queries = 0;

  constructor(rows) {
    this.rows = rows ?? (() => [{ query: this.queries }]);
  }

  async query() {
    this.queries++;
    return { records: await this.rows() };
  }
}

/** Calls the cache in the order in which TypeORM's query builder does. */
async function select(store, runner, { query = 'SELECT 1', identifier, duration = 1000 } = {}) {
  const saved = await store.getFromCache({ identifier, query, duration }, runner);
  if (saved && !store.isExpired(saved)) return JSON.parse(saved.result);
  const { records } = await runner.query(query, [], true);
  const result = JSON.stringify(records);
  await store.storeInCache({ identifier, query, duration, time: Date.now(), result }, saved, runner);
  return records;
}

/** Whether a select ran no query. */
async function isHit(store, options) {
  const runner = new Runner();
  await select(store, runner, options);
  return runner.queries === 0;
}

describe('EhcacheQueryResultCache', () => {
  overEveryKindOfCache((open) => {
    it('gives a hit the dates, buffers and big integers of the miss, whatever callers do to theirs', async () => {
      const [store, runner] = [new EhcacheQueryResultCache((await open()).cache), new Runner(richRows)];
      for (let round = 0; round < 3; round++) {
        const rows = await select(store, runner);
        expect(rows).to.eql(richRows()).and.not.have.property('toJSON');
        rows[0].at.setTime(0);
        rows[0].bytes.fill(0);
        rows[0].json.list.pop();
      }
      expect(runner.queries).to.equal(1);
    });

    it('keeps queries apart, also under one id', async () => {
      const [store, runner] = [new EhcacheQueryResultCache((await open()).cache), new Runner()];
      const selects = [undefined, 'a'].flatMap((identifier) => ['x', 'y'].map((query) => ({ identifier, query })));
      const answers = [];
      for (const options of [...selects, ...selects]) answers.push((await select(store, runner, options))[0].query);
      expect(answers).to.eql([1, 2, 3, 4, 1, 2, 3, 4]);
    });

    it("keeps a result for its duration, whatever the cache's lifetime, and a hit does not renew it", async () => {
      const { cache, clock } = await open('timeToLiveSeconds="1"');
      const store = new EhcacheQueryResultCache(cache);
      const hits = async () => [await isHit(store, { duration: 20_000 }), await isHit(store, endless)];
      const endless = { query: 'other', duration: Infinity };
      await hits();
      clock.advance(20);
      expect(await hits()).to.eql([true, true]);
      clock.advance(0.001);
      expect(await hits()).to.eql([false, true]);
    });

    it('removes an id with its count and its pages, and clears only its own entries', async () => {
      const { cache } = await open();
      const store = new EhcacheQueryResultCache(cache);
      const ids = ['a', 'a-count', 'a-pagination', 'ab', undefined];
      const hits = () => Promise.all(ids.map((identifier) => isHit(store, { identifier })));
      await hits();
      await store.remove(['a', 'unknown']);
      expect(await hits()).to.eql([false, false, false, true, true]);
      await cache.put('typeorm:of somebody else', 1);
      await store.clear();
      expect(await cache.getKeys()).to.eql(['typeorm:of somebody else']);
    });
  });

  it('answers after a restart', async () => {
    const first = openCache('', PERSISTENT);
    await select(new EhcacheQueryResultCache(first.cache), new Runner(richRows), { identifier: 'a' });
    await first.manager.shutdown();
    const store = new EhcacheQueryResultCache(openCache('', { ...PERSISTENT, directory: first.directory }).cache);
    expect(await select(store, new Runner(), { identifier: 'a' })).to.eql(richRows());
    await store.remove(['a']);
    expect(await isHit(store, { identifier: 'a' })).to.equal(false);
  });

  it('gives each of the queries that share a runner its own rows, and leaves the runner as it was', async () => {
    const store = new EhcacheQueryResultCache(openCache().cache);
    const runner = { query: async (sql) => (await settle(), { records: [{ sql }] }) };
    const { query } = runner;
    const ask = (sql) => select(store, runner, { query: sql });
    await ask('a');
    const direct = async () => (await runner.query('c')).records;
    const answers = await Promise.all([ask('a'), ask('b'), direct(), ask('a')]);
    expect(answers.map(([{ sql }]) => sql)).to.eql(['a', 'b', 'c', 'a']);
    store.isExpired(await store.getFromCache({ query: 'a' }, runner));
    await settle();
    expect(runner.query).to.equal(query);
  });

  it('stores nothing of a query that fails, is in a transaction, or has no duration left', async () => {
    const { cache } = openCache();
    const store = new EhcacheQueryResultCache(cache);
    const failing = new Runner(() => Promise.reject(new Error('no such table')));
    expect((await rejectionOf(select(store, failing))).message).to.equal('no such table');
    expect(failing).not.to.have.own.property('query');
    await select(store, Object.assign(new Runner(), { isTransactionActive: true }));
    await select(store, new Runner(), { duration: -1 });
    expect(cache.getKeys()).to.eql([]);
  });

  it('warns once of a value that cannot be copied, and caches it once its class is registered', async () => {
    class Interval {
      days = 2;
    }
    class DriverRow {
      wait = new Interval();
    }
    for (const [classes, queries, warnings] of [
      [{}, 2, 1],
      [{ Interval }, 1, 0],
    ]) {
      const { cache, logger } = openCache('', { classes });
      const [store, runner] = [new EhcacheQueryResultCache(cache), new Runner(() => [new DriverRow()])];
      await select(store, runner);
      expect((await select(store, runner))[0].wait).to.be.instanceOf(Interval);
      expect([runner.queries, logger.warnings.length]).to.eql([queries, warnings]);
    }
  });

  it('takes and gives JSON when it is called without a query runner', async () => {
    const store = new EhcacheQueryResultCache(openCache().cache);
    const options = { identifier: 'a', query: 'q', time: Date.now(), duration: 60_000, result: '[{"n":1}]' };
    expect(await store.getFromCache(options)).to.equal(undefined);
    await store.storeInCache(options, undefined);
    expect(await store.getFromCache(options)).to.eql(options);
    expect([store.isExpired(options), store.isExpired({ ...options, time: 0 })]).to.eql([false, true]);
    expect(await select(store, new Runner(), options)).to.eql([{ n: 1 }]);
    await select(store, new Runner(() => [{ n: 2n }]), { query: 'big' });
    expect((await store.getFromCache({ query: 'big' })).result).to.equal('[{"n":"2"}]');
  });

  it('leaves no older result in a cache that is disabled', async () => {
    const { cache } = openCache();
    const store = new EhcacheQueryResultCache(cache);
    await isHit(store);
    cache.setDisabled(true);
    await isHit(store);
    cache.setDisabled(false);
    expect(await isHit(store)).to.equal(false);
  });

  it('refuses what is not a cache, a query, a duration or a list of ids', async () => {
    expect(() => new EhcacheQueryResultCache(null)).to.throw(IllegalArgumentException, 'needs a cache');
    const store = new EhcacheQueryResultCache(openCache().cache);
    const messageOf = async (promise) => (await rejectionOf(promise)).message;
    expect(await messageOf(store.getFromCache({}))).to.equal('Options must have an identifier or a query; got {}.');
    expect(await messageOf(select(store, new Runner(), { duration: '5s' }))).to.equal(
      "duration must be a number of milliseconds; got '5s'.",
    );
    expect(await messageOf(store.storeInCache({ query: 'q', duration: 1, result: [] }))).to.include('must be a string');
    expect(await messageOf(store.remove('a'))).to.equal("The ids must be an array or another iterable; got 'a'.");
    expect(await messageOf(store.remove([1]))).to.equal('An id must be a string; got 1.');
  });

  describeWithRedis('in two processes', () => {
    const open = withRedis();
    const kinds = {
      clustered: '<terracotta/>',
      replicated:
        '<cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>',
    };
    for (const [kind, children] of Object.entries(kinds)) {
      it(`shares results and removals through a ${kind} cache`, async () => {
        const one = await open(children);
        const other = await open(children, { name: one.name });
        const [here, there] = [one, other].map(({ cache }) => new EhcacheQueryResultCache(cache));
        const options = { identifier: 'a', query: 'q', duration: 60_000 };
        await select(here, new Runner(richRows), options);
        await eventually(async () => (await there.getFromCache(options)) !== undefined);
        expect(await select(there, new Runner(), options)).to.eql(richRows());
        await there.remove(['a']);
        await eventually(async () => (await here.getFromCache(options)) === undefined);
      });
    }
  });
});
