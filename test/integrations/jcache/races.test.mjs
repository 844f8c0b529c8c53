import { expect } from 'chai';
import { CreatedExpiryPolicy, Duration } from 'ehcache-ts/jcache';
import { deferred, range, rejectionOf, settle } from '../../support/index.mjs';
import { eventually } from '../../support/redis.mjs';
import { listening, overLocalAndClustered, recorder } from './support.mjs';

/** A function whose first call waits until it is let through. */
function gated(act = () => {}) {
  const [entered, gate] = [deferred(), deferred()];
  const call = async (...args) => {
    const result = act(...args);
    entered.resolve();
    await gate.promise;
    return result;
  };
  return { call, entered: entered.promise, letThrough: () => gate.resolve() };
}

const writingTo = (writer) => (c) =>
  c.setWriteThrough(true).setCacheWriterFactory({ write() {}, delete() {}, ...writer });
const loadingFrom = (load) => (c) => c.setReadThrough(true).setCacheLoaderFactory({ load });

overLocalAndClustered('a JCache with several things under way', (open, isClustered) => {
  for (const [method, write] of Object.entries({
    write: (cache) => cache.put('k', 1),
    writeAll: (cache) => cache.putAll([['k', 1]]),
  })) {
    it(`lets ${method} finish, and its operation succeed, before it closes`, async () => {
      const [writer, closed] = [gated(), []];
      const { cache } = await open(writingTo({ [method]: writer.call, close: () => closed.push('writer') }));
      const { events } = recorder();
      cache.registerCacheEntryListener(listening(recorder(events)));
      const writing = write(cache);
      await writer.entered;
      const closing = cache.close();
      await settle();
      expect(closed).to.eql([]);
      writer.letThrough();
      await Promise.all([writing, closing]);
      expect([closed, events]).to.eql([['writer'], ['CREATED k null>1']]);
    });

    it(`lets a clear win over a ${method} that began earlier`, async () => {
      const writer = gated();
      const { cache } = await open(writingTo({ [method]: writer.call }));
      const writing = write(cache);
      await writer.entered;
      await cache.clear();
      writer.letThrough();
      await writing;
      expect(await cache.get('k')).to.equal(null);
    });
  }

  it('gives the writer a copy of the value', async () => {
    const spoil = (entry) => entry.getValue().push('spoilt');
    const { cache } = await open(writingTo({ write: spoil, writeAll: (entries) => entries.forEach(spoil) }));
    await cache.put('a', []);
    await cache.putAll([['b', []]]);
    expect([await cache.get('a'), await cache.get('b')]).to.eql([[], []]);
  });

  it('rejects a processor that is still running when it closes', async () => {
    const [{ cache }, processor] = [await open(), gated()];
    const rejection = rejectionOf(cache.invoke('k', processor.call));
    await processor.entered;
    await cache.close();
    expect((await rejection).name).to.equal('IllegalStateException');
  });

  it('runs a processor again before it tells the writer, if the cache beneath was written', async () => {
    const written = [];
    const { cache } = await open(writingTo({ write: (entry) => written.push(entry.getValue()) }));
    await cache.put('k', 1);
    const processor = gated((entry) => entry.setValue(entry.getValue() + 1));
    const invoking = cache.invoke('k', processor.call);
    await processor.entered;
    await cache.unwrap().put('k', 10);
    processor.letThrough();
    await invoking;
    expect([written, await cache.get('k')]).to.eql([[1, 11], 11]);
  });

  it('knows an entry again although its value does not equal itself', async () => {
    const { cache } = await open((c) => c.setStoreByValue(false));
    await cache.put('k', { n: 0, at: new Date(NaN) });
    await cache.invoke('k', (entry) => entry.setValue(Object.assign(entry.getValue(), { n: entry.getValue().n + 1 })));
    expect((await cache.get('k')).n).to.equal(1);
  });

  for (const [name, remove] of Object.entries({
    getAndRemove: (cache) => cache.getAndRemove('k'),
    'a processor that removes': (cache) => cache.invoke('k', (entry) => entry.remove()),
    removeAll: (cache) => cache.removeAll(),
  })) {
    it(`does not store a load that ${name} has overtaken`, async () => {
      const loader = gated(() => 'stale');
      const { cache } = await open(loadingFrom(loader.call));
      const reading = cache.get('k');
      await loader.entered;
      await remove(cache);
      loader.letThrough();
      expect([await reading, await cache.containsKey('k')]).to.eql(['stale', false]);
    });
  }

  it('loads again for a processor, if the cache was cleared meanwhile', async () => {
    let loads = 0;
    const loader = gated(() => ++loads);
    const { cache } = await open(loadingFrom(loader.call));
    const invoking = cache.invoke('k', (entry) => entry.getValue());
    await loader.entered;
    await cache.clear();
    loader.letThrough();
    expect([await invoking, await cache.get('k')]).to.eql([2, 2]);
  });

  it("ends one call of a synchronous listener before the key's next begins", async () => {
    const { cache } = await open();
    const [heard, first] = [[], gated()];
    const onCreated = () => first.call().then(() => heard.push('created'));
    cache.registerCacheEntryListener(listening({ onCreated, onUpdated: () => heard.push('updated') }));
    const puts = [cache.put('k', 1), cache.put('k', 2)];
    await eventually(async () => expect(await cache.get('k')).to.equal(2));
    await settle();
    first.letThrough();
    await Promise.all(puts);
    expect(heard).to.eql(['created', 'updated']);
  });

  it('may be closed by an asynchronous listener', async () => {
    const { cache } = await open();
    const closed = deferred();
    const onCreated = () =>
      settle()
        .then(() => cache.close())
        .then(closed.resolve);
    cache.registerCacheEntryListener(listening({ onCreated }, { isSynchronous: false }));
    await cache.put('k', 1);
    await closed.promise;
    expect(cache.isClosed()).to.equal(true);
  });

  it('keeps nothing of an entry that expires as it is created', async () => {
    const { cache } = await open((c) => c.setExpiryPolicyFactory(CreatedExpiryPolicy.factoryOf(Duration.ZERO)));
    expect(await cache.putIfAbsent('k', 1)).to.equal(true);
    expect(await cache.unwrap().getSize()).to.equal(0);
  });

  if (isClustered) {
    it('is destroyed in Redis after it was closed', async () => {
      const { cache, manager } = await open();
      await cache.put('k', 1);
      await cache.close();
      await manager.destroyCache('c');
      expect(await manager.createCache('c', cache.getConfiguration()).get('k')).to.equal(null);
    });
  } else {
    it('makes bulk changes in the order of the calls, without being awaited', async () => {
      const { cache } = await open();
      const entries = range(1500).map((key) => [key, 'bulk']);
      await Promise.all([cache.putAll(entries), cache.put(1499, 'later')]);
      expect(await cache.get(1499)).to.equal('later');
      await Promise.all([cache.removeAll(), cache.put(0, 'later')]);
      expect(cache.unwrap().getKeys()).to.eql([0]);
    });
  }
});
