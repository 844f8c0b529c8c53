// Applications keep the tenant in AsyncLocalStorage. Work runs in the context of whoever it is for, or in nobody's.
import { AsyncLocalStorage } from 'node:async_hooks';
import { expect } from 'chai';
import { RefreshAheadCache } from 'ehcache-ts';
import { Caching, MutableCacheEntryListenerConfiguration, MutableConfiguration } from 'ehcache-ts/jcache';
import { PERSISTENT } from '../support/every-cache.mjs';
import {
  afterTest,
  cacheXml,
  deferred,
  openCache,
  runNode,
  scratchDirectory,
  settle,
  startManager,
} from '../support/index.mjs';
import { describeWithRedis, eventually, newManagerName, startRedis } from '../support/redis.mjs';

const TENANTS = ['acme', 'globex'];
let tenant, calls;
const note = (what) => calls.push(`${what} as ${tenant.getStore() ?? 'nobody'}`);
const asEachTenant = (action) => Promise.all(TENANTS.map((name) => tenant.run(name, () => action(name))));

function withTenants() {
  beforeEach(() => {
    [tenant, calls] = [new AsyncLocalStorage(), []];
    afterTest(() => tenant.disable());
  });
}

describe('the context of', () => {
  withTenants();

  it("a listener for another listener's change is the one in which that was made", () => {
    const { cache } = openCache();
    cache.on('removeAll', () => void asEachTenant((name) => cache.put(name, 1)));
    cache.on('put', ({ key }) => note(key));
    tenant.run('admin', () => cache.removeAll());
    expect(calls).to.eql(['acme as acme', 'globex as globex']);
  });

  describe('a refresh ahead', () => {
    function open(loader, options) {
      const { cache, clock } = openCache();
      cache.registerCacheLoader(loader);
      cache.putAll([...TENANTS, 'other'].map((key) => [key, 'old']));
      cache.on('updated', ({ key }) => note(`stored ${key}`));
      clock.advance(10);
      return new RefreshAheadCache(cache, { timeToRefreshSeconds: 10, maximumBacklogItems: 9, ...options });
    }
    const bulk = { load: expect.fail, loadAll: (keys) => (note(keys), new Map(keys.map((key) => [key, 'new']))) };
    const stored = ['stored acme as acme', 'stored globex as globex'];

    it('is that of the read which asked for it, for every loader in turn', async () => {
      const ahead = open((key) => void note(`first ${key}`));
      ahead.registerCacheLoader((key) => note(`second ${key}`));
      await asEachTenant((name) => ahead.get(name));
      await eventually(() => calls.length === 6);
      const loads = ['first', 'second'].flatMap((loader) => TENANTS.map((name) => `${loader} ${name} as ${name}`));
      expect(calls).to.eql([...loads, ...stored]);
    });

    it("is nobody's for a loadAll that serves several reads", async () => {
      const ahead = open(bulk);
      await asEachTenant((name) => ahead.get(name));
      await eventually(() => calls.length === 3);
      expect(calls).to.eql(['acme,globex as nobody', ...stored]);
    });

    it("is the reader's for a loadAll that serves one read", async () => {
      const ahead = open(bulk, { batchSize: 2 });
      tenant.run('acme', () => ahead.getAll(['acme', 'other']));
      tenant.run('globex', () => ahead.get('globex'));
      await eventually(() => calls.length === 5);
      expect(calls.filter((call) => !call.startsWith('stored'))).to.eql(['acme,other as acme', 'globex as globex']);
    });
  });

  describe('a write behind', () => {
    function open(attributes, writer) {
      const { cache, manager } = openCache('', { children: `<cacheWriter writeMode="write-behind" ${attributes}/>` });
      cache.registerCacheWriter({
        write: ({ key }) => note(`write ${key}`),
        delete: (key) => note(`delete ${key}`),
        ...writer,
      });
      return { cache, manager };
    }

    it('is that of its own call, whoever started the queue or shut it down', async () => {
      const { cache, manager } = open('');
      await asEachTenant((name) => (name === 'acme' ? cache.putWithWriter(name, 1) : cache.removeWithWriter(name)));
      await tenant.run('operator', () => manager.shutdown());
      expect(calls).to.eql(['write acme as acme', 'delete globex as globex']);
    });

    it("is nobody's for a batch, and each caller's again for what is thrown away", async () => {
      const writeAll = () => (note('batch'), Promise.reject(new Error('down')));
      const { cache, manager } = open('writeBatching="true" writeBatchSize="9"', {
        writeAll,
        throwAway: ({ key }) => note(`lost ${key}`),
      });
      await asEachTenant((name) => cache.putWithWriter(name, 1));
      await manager.shutdown();
      expect(calls).to.eql(['batch as nobody', 'lost acme as acme', 'lost globex as globex']);
    });
  });

  it("the loss of a lock is its holder's, and not that of the holder before", async () => {
    const { cache } = openCache();
    const hold = ({ signal }) => new Promise(() => signal.addEventListener('abort', () => note('lost')));
    await asEachTenant(() => cache.withWriteLock('k', hold, { maxLockMillis: 5 }).catch(() => {}));
    expect(calls).to.eql(['lost as acme', 'lost as globex']);
  });

  it('a JCache listener that had to wait for another call is that of its own change', async () => {
    const cache = Caching.getCachingProvider()
      .getCacheManager(openCache().manager)
      .createCache('j', new MutableConfiguration());
    const first = deferred();
    const listener = { onCreated: () => (note('created'), first.promise), onUpdated: () => note('updated') };
    cache.registerCacheEntryListener(new MutableCacheEntryListenerConfiguration(listener, null, false, true));
    const puts = asEachTenant((name) => cache.put('k', name));
    await settle();
    first.resolve();
    await puts;
    expect(calls).to.eql(['created as acme', 'updated as globex']);
  });

  it("the sweep is nobody's, and the library keeps no request alive", async () => {
    const { stdout } = await runNode(
      `const requests = new (require('node:async_hooks').AsyncLocalStorage)();
      const xml = '${cacheXml('timeToLiveSeconds="3600"', { ...PERSISTENT, directory: scratchDirectory() })}';
      let cache;
      const request = requests.run({}, () => {
        cache = new CacheManager(xml).requireCache('c');
        cache.put('short', 1, { timeToLiveSeconds: 0.01 });
        cache.put('long', 1);
        cache.getOrLoad('absent', () => null, { cacheNotFoundSeconds: 3600 });
        return new WeakRef(requests.getStore());
      });
      const waiting = setTimeout(() => {}, 60000);
      cache.on('expired', () => {
        clearTimeout(waiting);
        gc();
        console.log(requests.getStore(), request.deref(), cache.getKeys());
      });`,
      { flags: ['--expose-gc'] },
    ).ended;
    expect(stdout).to.equal("undefined undefined [ 'long' ]\n");
  });
});

describeWithRedis("the context of another process's change", () => {
  let redis;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());
  withTenants();

  const kinds = {
    clustered: '<terracotta/>',
    replicated:
      '<cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>',
  };
  for (const [kind, children] of Object.entries(kinds)) {
    it(`is nobody's in a ${kind} cache, although a request made the manager`, async () => {
      const xml = `<ehcache name="${newManagerName()}"><cache name="c" maxEntriesLocalHeap="9">${children}</cache></ehcache>`;
      const join = async () => {
        const manager = startManager(xml, { redis: { url: redis.url } });
        return manager.ready().then(() => manager.getAsyncCache('c'));
      };
      const [sender, receiver] = await asEachTenant(join);
      receiver.on('put', ({ key }) => note(key));
      await tenant.run('acme', () => sender.put('k', 1));
      await eventually(() => calls.length === 1);
      expect(calls).to.eql(['k as nobody']);
    });
  }
});
