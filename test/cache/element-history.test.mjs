// What an element from a cache tells of its entry: hits, times and the caller's version.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { Duration, Element, UpdatingSelfPopulatingCache } from 'ehcache-ts';
import { overEveryKindOfCache, withRedis } from '../support/every-cache.mjs';
import { manualClock, openCache, range, scratchDirectory, START } from '../support/index.mjs';
import { interceptFileCalls, openPersistent } from '../support/persistent.mjs';
import { describeWithRedis, eventually } from '../support/redis.mjs';

const TIERS = {
  'the heap': 'maxEntriesLocalHeap="100"',
  'the heap, with copies and a byte limit': 'maxBytesLocalHeap="1M" copyOnRead="true" copyOnWrite="true"',
  'off-heap memory': 'maxEntriesLocalHeap="1" overflowToOffHeap="true" maxBytesLocalOffHeap="1M"',
  'the disk': 'maxEntriesLocalHeap="1" overflowToDisk="true"',
  'a persistent disk': 'maxEntriesLocalHeap="1" overflowToDisk="true" diskPersistent="true"',
};
const VERSIONS = [0, 1, 2, -5, START, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER];

const historyOf = (element) => [
  element.getHitCount(),
  element.getLastAccessTime() - START,
  element.getLastUpdateTime() - START,
  element.getVersion(),
];

describe("an entry's history", () => {
  for (const [tier, attributes] of Object.entries(TIERS)) {
    it(`follows reads and writes on ${tier}`, () => {
      const { cache, clock } = openCache(attributes);
      const later = (read) => (clock.advance(1), cache.put('other', 0), read());
      cache.put(new Element('k', 'v', 7));
      expect(historyOf(later(() => cache.getQuiet('k')))).to.eql([0, 0, 0, 7]);
      expect(historyOf(later(() => cache.get('k')))).to.eql([1, 2000, 0, 7]);
      later(() => cache.getValue('k'));
      later(() => [cache.has('k'), cache.putIfAbsent('k', 'w')]);
      expect(historyOf(later(() => cache.getQuiet('k')))).to.eql([2, 3000, 0, 7]);
      later(() => cache.put('k', 'w'));
      expect(historyOf(cache.getQuiet('k'))).to.eql([0, 6000, 6000, 1]);
    });
  }

  it('is not inherited by the key that takes its place', () => {
    const { cache } = openCache('maxEntriesLocalHeap="40"');
    const leaves = [() => {}, () => range(40).forEach((key) => cache.remove(key)), () => cache.removeAll()];
    for (const leave of leaves) {
      for (const key of range(40)) cache.put(new Element(key, 'v', 9));
      cache.getAll(range(40));
      leave();
      for (const key of range(40)) cache.put(`new ${key}`, 'v');
      expect(cache.getKeys().map((key) => historyOf(cache.getQuiet(key)))).to.eql(Array(40).fill([0, 0, 0, 1]));
    }
  });

  it('costs getValue no look at the clock, and no column until an element has been asked for', () => {
    let looks = 0;
    const time = manualClock();
    const { cache, directory } = openCache('', { clock: () => (looks++, time()) });
    cache.on('put', () => {});
    cache.put(new Element('k', 'v', 7));
    cache.saveSnapshot(join(directory, 'snapshot'));
    looks = 0;
    expect([cache.getValue('k'), looks]).to.eql(['v', 0]);
    expect(cache.get('k').getHitCount()).to.equal(1);
    looks = 0;
    expect([cache.getValue('k'), looks, cache.getQuiet('k').getHitCount()]).to.eql(['v', 0, 2]);
  });

  it('keeps its hits when the element is put back quietly, or is updated in place', async () => {
    const { cache } = openCache();
    cache.put(new Element('k', [], 7));
    cache.putQuiet(cache.get('k'));
    expect(historyOf(cache.getQuiet('k'))).to.eql([1, 0, 0, 7]);
    const factory = { createEntry: () => [], updateEntryValue: (_, list) => void list.push(0) };
    await new UpdatingSelfPopulatingCache(cache, factory).get('k');
    expect(historyOf(cache.getQuiet('k'))).to.eql([2, 0, 0, 7]);
    cache.put(cache.get('k'));
    expect(historyOf(cache.getQuiet('k'))).to.eql([0, 0, 0, 7]);
  });

  it('is shown to listeners and writers', async () => {
    const { cache } = openCache('maxEntriesLocalHeap="1"');
    const seen = [];
    const note = (what) => (element) => void seen.push([what, element.getVersion(), element.getHitCount()]);
    cache.on('put', note('put')).on('evicted', note('evicted'));
    cache.registerCacheWriter({ write: note('write'), delete() {} });
    await cache.putWithWriter(new Element('a', 1, 7));
    cache.get('a');
    cache.put('b', 2);
    expect(seen).to.eql([
      ['write', 7, 0],
      ['put', 7, 0],
      ['evicted', 7, 1],
      ['put', 1, 0],
    ]);
  });
});

describe("an entry's version", () => {
  const keys = VERSIONS.map((_, at) => (at % 2 === 0 ? `key ${at}] ` : [at]));
  const versionsIn = (cache) => keys.map((key) => cache.getQuiet(key).getVersion());
  function putVersions(cache) {
    const elements = keys.map((key, at) => new Element(key, 'v', { tags: at < 3 ? [] : ['a tag] '] }));
    elements.forEach((element, at) => element.setVersion(VERSIONS[at]));
    return cache.putAll(elements);
  }

  it('survives a restart, also after its record was written again', () => {
    const first = openPersistent();
    putVersions(first.cache);
    const second = first.restart();
    expect(versionsIn(second.cache)).to.eql(VERSIONS);
    const minute = () => Duration.ofSeconds(60);
    second.configuration.setExpiryPolicy({ getExpiryForCreation: minute, getExpiryForAccess: minute });
    second.cache.getAll(keys);
    const third = second.restart();
    expect([versionsIn(third.cache), third.cache.get(keys[0]).getTimeToLive()]).to.eql([VERSIONS, 60]);
    expect([third.cache.removeByTag('a tag] '), third.logger.warnings]).to.eql([4, []]);
  });

  it('survives a snapshot', () => {
    const [{ cache, directory }, { cache: other }] = [openCache(), openCache()];
    putVersions(cache);
    cache.saveSnapshot(join(directory, 'snapshot'));
    other.loadSnapshot(join(directory, 'snapshot'));
    expect(versionsIn(other)).to.eql(VERSIONS);
  });

  it('is seen inside a transaction, and survives a kill in the middle of its commit', async () => {
    const { cache, manager, directory } = openPersistent('transactionalMode="local"');
    const image = scratchDirectory();
    const undo = interceptFileCalls(
      (_, [path], proceed) => {
        const filter = (file) => !/\.(live|claim|owner|data)$/.test(file);
        // Only the commit's own file is kept, so the entries can come from nowhere else.
        if (String(path).includes('commit-')) cpSync(directory, image, { recursive: true, filter });
        return proceed();
      },
      ['unlinkSync'],
    );
    await manager.getTransactionController().run(() => {
      putVersions(cache);
      cache.put(new Element('taken', 'v', 7));
      expect([versionsIn(cache), cache.removeAndReturnElement('taken').getVersion()]).to.eql([VERSIONS, 7]);
    });
    undo();
    const recovered = openPersistent('transactionalMode="local"', { directory: image }).cache;
    expect([versionsIn(cache), versionsIn(recovered), cache.has('taken')]).to.eql([VERSIONS, VERSIONS, false]);
  });

  overEveryKindOfCache((open) => {
    it("is kept by every kind of write, and the element expires by the cache's clock", async () => {
      const { cache, clock } = await open('timeToLiveSeconds="10"');
      const writes = [
        (element) => cache.putIfAbsent(element),
        (element) => cache.put(element),
        (element) => cache.putQuiet(element),
        (element) => cache.replace(element),
        async (element) => (await cache.remove('k'), cache.getOrLoad('k', () => element)),
      ];
      for (const [at, write] of writes.entries()) {
        await write(new Element('k', 'v', 10 + at));
        expect((await cache.getQuiet('k')).getVersion()).to.equal(10 + at);
      }
      const element = await cache.get('k');
      clock.advance(10);
      expect([element.isLifespanSet(), element.isExpired()]).to.eql([true, false]);
      clock.advance(0.001);
      expect(element.isExpired()).to.equal(true);
    });
  });

  describeWithRedis('between processes', () => {
    const open = withRedis();
    const sharings = {
      'clustered cache': '<terracotta consistency="strong"/>',
      'clustered cache with near copies': '<terracotta/>',
      'replicated cache':
        '<cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>',
    };
    for (const [kind, children] of Object.entries(sharings)) {
      it(`reaches the other processes of a ${kind}`, async () => {
        const writer = await open(children);
        const { cache } = await open(children, { name: writer.name });
        await putVersions(writer.cache);
        await eventually(async () => expect(await cache.getSize()).to.equal(keys.length));
        const read = () => Promise.all(keys.map(async (key) => (await cache.get(key)).getVersion()));
        expect([await read(), await read()]).to.eql([VERSIONS, VERSIONS]);
        expect((await cache.get(keys[0])).getHitCount()).to.be.within(1, 3);
        expect(await cache.removeByTag('a tag] ')).to.equal(4);
      });
    }
  });
});
