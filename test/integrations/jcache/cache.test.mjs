import { expect } from 'chai';
import {
  AccessedExpiryPolicy,
  CreatedExpiryPolicy,
  Duration,
  EternalExpiryPolicy,
  FactoryBuilder,
  ModifiedExpiryPolicy,
  TouchedExpiryPolicy,
} from 'ehcache-ts/jcache';
import { deferred, range, rejectionOf, settle, watch } from '../../support/index.mjs';
import { eventually } from '../../support/redis.mjs';
import { listening, overLocalAndClustered, recorder } from './support.mjs';

const failure = new Error('it broke');
const fail = () => {
  throw failure;
};
const outcomeOf = async (promise) => {
  const { name, cause } = await rejectionOf(promise);
  return [name, cause];
};
const increment = async (entry) => {
  const value = entry.getValue() ?? 0;
  await settle();
  entry.setValue(value + 1);
};

overLocalAndClustered('a JCache', (open, isClustered) => {
  it('stores by value, in every direction', async () => {
    const loaded = { n: [1] };
    const { cache } = await open((c) => c.setReadThrough(true).setCacheLoaderFactory({ load: () => loaded }));
    const spoil = (value) => value.n.push('spoilt');
    cache.registerCacheEntryListener(listening({ onCreated: ([event]) => spoil(event.getValue()) }));
    const [key, value] = [{ id: 1 }, { n: [1] }];
    const putting = cache.put(key, value);
    key.id = 2;
    spoil(value);
    await putting;
    spoil(await cache.get('loaded'));
    spoil(loaded);
    for (const each of [{ id: 1 }, 'loaded']) {
      spoil(await cache.get(each));
      spoil((await cache.getAll([each])).get(each));
      await cache.invoke(each, (entry) => spoil(entry.getValue()));
      for await (const [, found] of cache) spoil(found);
      expect(await cache.get(each)).to.eql({ n: [1] });
    }
    expect((await rejectionOf(cache.put('k', { run() {} }))).message).to.include('run');
  });

  it('refuses null and undefined, and changes nothing', async () => {
    const { cache } = await open();
    await cache.put('k', 1);
    for (const nothing of [null, undefined]) {
      const calls = [
        ...['get', 'containsKey', 'remove', 'getAndRemove', 'getAll', 'removeAll', 'putAll'].map((name) =>
          cache[name](nothing),
        ),
        ...['put', 'getAndPut', 'putIfAbsent', 'replace', 'getAndReplace', 'remove', 'invoke'].map((name) =>
          cache[name]('k', nothing),
        ),
        cache.replace('k', 1, nothing),
        cache.replace('k', nothing, 2),
        cache.removeAll(['k', nothing]),
        cache.putAll([
          ['k', 2],
          ['other', nothing],
        ]),
      ];
      for (const error of await Promise.all(calls.map(rejectionOf)))
        expect(error.name).to.equal('IllegalArgumentException');
    }
    expect((await rejectionOf(cache.invoke('k', (entry) => entry.setValue(null)))).name).to.equal(
      'EntryProcessorException',
    );
    expect(await cache.getAll(['k', 'other'])).to.eql(new Map([['k', 1]]));
  });

  it('checks types, and copies instances of its value class', async () => {
    class User {
      name = 'Ada';
    }
    const { cache, manager } = await open((c) => c.setTypes(Number, User));
    await cache.put(1, new User());
    expect(await cache.get(1)).to.be.instanceOf(User);
    expect((await rejectionOf(cache.put('1', new User()))).message).to.include(
      'key of this cache must be of the type Number',
    );
    expect((await rejectionOf(cache.put(1, { name: 'Ada' }))).message).to.include('must be of the type User');
    expect(manager.getCache('c', Number, User)).to.equal(cache);
    expect(() => manager.getCache('c', String, User)).to.throw('has the type Number');
  });

  for (const [type, secondsLeft] of [
    [CreatedExpiryPolicy, [4, 4]],
    [AccessedExpiryPolicy, [10, 4]],
    [ModifiedExpiryPolicy, [4, 10]],
    [TouchedExpiryPolicy, [10, 10]],
    [EternalExpiryPolicy, [Infinity, Infinity]],
  ]) {
    it(`expires by ${type.name}`, async () => {
      const { cache, clock } = await open((c) => c.setExpiryPolicyFactory(type.factoryOf(Duration.ofSeconds(10))));
      await cache.putAll(
        new Map([
          ['read', 1],
          ['written', 1],
        ]),
      );
      clock.advance(6);
      await cache.get('read');
      await cache.put('written', 2);
      for (const [step, waited] of [
        [4, 4],
        [1, 5],
        [5, 10],
        [1, 11],
      ]) {
        clock.advance(step);
        expect([await cache.containsKey('read'), await cache.containsKey('written')]).to.eql(
          secondsLeft.map((left) => waited <= left),
        );
      }
    });
  }

  it('neither counts nor announces an entry that expires as it is created', async () => {
    const listener = recorder();
    const { cache } = await open((c) =>
      c
        .setStatisticsEnabled(true)
        .setExpiryPolicyFactory(new CreatedExpiryPolicy(Duration.ZERO))
        .addCacheEntryListenerConfiguration(listening({ onCreated: listener.onCreated })),
    );
    await cache.put('k', 1);
    expect([await cache.get('k'), cache.getStatistics().getCachePuts(), listener.events]).to.eql([null, 0, []]);
  });

  it('takes an expired entry for an absent one', async () => {
    const listener = recorder();
    const { cache, clock } = await open((c) => c.addCacheEntryListenerConfiguration(listening(listener)));
    for (const key of ['a', 'b']) await cache.unwrap().put(key, 1, { timeToLiveSeconds: 1 });
    clock.advance(2);
    await cache.put('a', 2);
    expect(await cache.remove('b')).to.equal(false);
    const old = isClustered ? 'null>null' : '1>1';
    const expected = [`EXPIRED a ${old}`, 'CREATED a null>2', `EXPIRED b ${old}`];
    await eventually(() => expect(listener.events.slice(2)).to.have.members(expected));
  });

  describe('invoke', () => {
    it('loses no update, and runs each processor once', async () => {
      const { cache, name } = await open();
      const other = isClustered ? (await open(undefined, name)).cache : cache;
      let runs = 0;
      await Promise.all(
        range(40).map((n) => (n % 2 ? cache : other).invoke('n', (entry) => (runs++, increment(entry)))),
      );
      expect([await cache.invoke('n', (entry) => entry.getValue()), runs]).to.eql([40, 40]);
    });

    it('holds up later writes of its key, and no others', async () => {
      const { cache } = await open();
      const [begun, gate] = [deferred(), deferred()];
      const invoked = cache.invoke('k', async (entry) => (begun.resolve(), await gate.promise, entry.setValue(1)));
      await begun.promise;
      const later = cache.getAndPut('k', 2);
      const seen = watch(later);
      await cache.put('other', 1);
      expect([seen.state, await cache.get('k')]).to.eql(['pending', null]);
      gate.resolve();
      expect([await invoked, await later, await cache.get('k')]).to.eql([null, 1, 2]);
    });

    it('runs the processor again if the cache beneath was written meanwhile', async () => {
      const { cache } = await open();
      await cache.put('k', 1);
      await cache.invoke('k', async (entry) => {
        if (entry.getValue() === 1) await cache.unwrap().put('k', 10);
        entry.setValue(entry.getValue() + 1);
      });
      expect(await cache.get('k')).to.equal(11);
    });

    it('changes nothing if the processor fails, or has returned', async () => {
      const { cache } = await open();
      await cache.put('k', 1);
      expect(await outcomeOf(cache.invoke('k', (entry) => (entry.remove(), fail())))).to.eql([
        'EntryProcessorException',
        failure,
      ]);
      const [late] = await cache.invoke('k', (entry) => [entry]);
      expect(() => late.setValue(2)).to.throw('has returned');
      expect(await cache.get('k')).to.equal(1);
    });

    it('gives each key of invokeAll its own outcome', async () => {
      const { cache } = await open();
      const processor = { process: (entry, by) => (entry.getKey() === 2 ? fail() : entry.getKey() * by || null) };
      const results = await cache.invokeAll([0, 1, 2, 1], processor, 5);
      expect([[...results.keys()], results.get(1).get()]).to.eql([[1, 2], 5]);
      expect(() => results.get(2).get())
        .to.throw('it broke')
        .with.property('name', 'EntryProcessorException');
    });
  });

  describe('listeners', () => {
    it('are waited for if they are synchronous, and may write the key again', async () => {
      const { cache } = await open();
      cache.registerCacheEntryListener(
        listening({ onCreated: async ([{ key }]) => (await settle(), cache.put(key, 'again')) }),
      );
      await cache.invoke('k', increment);
      expect(await cache.get('k')).to.equal('again');
    });

    it('fail the operation if they are synchronous, after the change and the other listeners', async () => {
      const { cache } = await open();
      const listener = recorder();
      for (const each of [{ onCreated: fail }, listener]) cache.registerCacheEntryListener(listening(each));
      expect(await outcomeOf(cache.put('k', 1))).to.eql(['CacheEntryListenerException', failure]);
      expect([await cache.get('k'), listener.events]).to.eql([1, ['CREATED k null>1']]);
    });

    it('are otherwise told in order, and their failures logged', async () => {
      const { cache, logger } = await open();
      const [gate, listener] = [deferred(), recorder()];
      const slow = { ...listener, onCreated: () => gate.promise.then(fail) };
      cache.registerCacheEntryListener(listening(slow, { isSynchronous: false }));
      for (const value of [1, 2, 3]) await cache.put('k', value);
      expect(listener.events).to.eql([]);
      gate.resolve();
      await cache.close();
      expect([listener.events, logger.errors.length]).to.eql([['UPDATED k 1>2', 'UPDATED k 2>3'], 1]);
    });

    it('are filtered, hear of the cache beneath, and can be deregistered', async () => {
      const { cache } = await open();
      const listener = recorder();
      const configuration = listening(FactoryBuilder.factoryOf(listener), { filter: (event) => event.getValue() > 1 });
      cache.registerCacheEntryListener(configuration);
      expect(() => cache.registerCacheEntryListener(configuration)).to.throw('registered already');
      expect(() => cache.registerCacheEntryListener(listening({ onCreate() {} }))).to.throw('needs any of onCreated');
      await cache.put('k', 1);
      await cache.unwrap().put('k', 2);
      cache.deregisterCacheEntryListener(configuration);
      await cache.put('k', 3);
      expect([listener.events, cache.getConfiguration().getCacheEntryListenerConfigurations()]).to.eql([
        ['UPDATED k 1>2'],
        [],
      ]);
    });

    if (isClustered) {
      it('hear of other processes, without old values', async () => {
        const listener = recorder();
        const { name } = await open((c) => c.addCacheEntryListenerConfiguration(listening(listener)));
        const other = (await open(undefined, name)).cache;
        await other.put('k', 1);
        await eventually(() => listener.events.length === 1);
        await other.remove('k');
        await eventually(() => expect(listener.events).to.eql(['CREATED k null>1', 'REMOVED k null>null']));
      });
    }
  });

  describe('loaders and writers', () => {
    it('merge the loads of one key, and load only for loadAll without read-through', async () => {
      let loads = 0;
      const loader = { load: async () => (await settle(), ++loads) };
      const { cache } = await open((c) => c.setReadThrough(true).setCacheLoaderFactory(() => loader));
      expect(await Promise.all(range(20).map(() => cache.get('k')))).to.eql(Array(20).fill(1));
      const plain = (await open((c) => c.setCacheLoaderFactory(loader))).cache;
      expect([await plain.get('k'), await plain.invoke('k', (entry) => entry.getValue())]).to.eql([null, null]);
      let completions = 0;
      await plain.loadAll(['k'], false, { onCompletion: () => completions++ });
      expect([await plain.get('k'), completions]).to.eql([2, 1]);
    });

    it("pass on a loader's error", async () => {
      const { cache } = await open((c) => c.setReadThrough(true).setCacheLoaderFactory({ load: fail, loadAll: fail }));
      for (const call of [() => cache.get('k'), () => cache.getAll(['k']), () => cache.loadAll(['k'], true)]) {
        expect(await outcomeOf(call())).to.eql(['CacheLoaderException', failure]);
      }
      const errors = [];
      await cache.loadAll(['k'], false, { onException: (error) => errors.push(error.cause) });
      expect(errors).to.eql([failure]);
    });

    it('leave the cache as it was if the writer fails', async () => {
      const { cache } = await open((c) => c.setWriteThrough(true).setCacheWriterFactory({ write: fail, delete: fail }));
      await cache.unwrap().put('k', 1);
      for (const call of [
        () => cache.put('k', 2),
        () => cache.getAndRemove('k'),
        () => cache.invoke('k', increment),
        () => cache.removeAll(),
      ]) {
        expect(await outcomeOf(call())).to.eql(['CacheWriterException', failure]);
      }
      expect(await cache.get('k')).to.equal(1);
    });

    it('change the entries that a bulk writer did before it failed', async () => {
      const firstOnly = (items) => (items.shift(), fail());
      const writer = { write: fail, delete: fail, writeAll: firstOnly, deleteAll: firstOnly };
      const { cache } = await open((c) => c.setWriteThrough(true).setCacheWriterFactory(writer));
      await cache.unwrap().put('c', 0);
      expect(
        await outcomeOf(
          cache.putAll([
            ['a', 1],
            ['b', 2],
          ]),
        ),
      ).to.eql(['CacheWriterException', failure]);
      expect(await cache.getAll(['a', 'b', 'c'])).to.eql(
        new Map([
          ['a', 1],
          ['c', 0],
        ]),
      );
      expect(await outcomeOf(cache.removeAll(['c', 'a']))).to.eql(['CacheWriterException', failure]);
      expect(await cache.getAll(['a', 'b', 'c'])).to.eql(new Map([['a', 1]]));
    });

    it('let one of many putIfAbsent calls reach the writer, and bulk writes pass each other', async () => {
      const written = [];
      const writer = {
        write: async ({ value }) => (await settle(), written.push(value)),
        delete() {},
        writeAll: settle,
      };
      const { cache } = await open((c) => c.setWriteThrough(true).setCacheWriterFactory(writer));
      const outcomes = await Promise.all(range(10).map((n) => cache.putIfAbsent('k', n)));
      expect([outcomes.filter(Boolean).length, written]).to.eql([1, [await cache.get('k')]]);
      await Promise.all([
        cache.putAll([
          ['a', 1],
          ['b', 1],
        ]),
        cache.putAll([
          ['b', 2],
          ['a', 2],
        ]),
      ]);
      expect(await cache.get('a')).to.equal(await cache.get('b'));
    });
  });

  it('is emptied by destroyCache, and closes its plug-ins', async () => {
    const closed = [];
    const closing = (name) => ({ close: () => closed.push(name) });
    const { cache, manager } = await open((c) =>
      c
        .setCacheLoaderFactory({ load: fail, ...closing('loader') })
        .addCacheEntryListenerConfiguration(listening({ onCreated() {}, ...closing('listener') })),
    );
    await cache.put('k', 1);
    await manager.destroyCache('c');
    expect([cache.isClosed(), manager.getCache('c'), closed]).to.eql([true, null, ['listener', 'loader']]);
    expect((await rejectionOf(cache.get('k'))).name).to.equal('IllegalStateException');
    expect(await manager.createCache('c', cache.getConfiguration()).get('k')).to.equal(null);
  });
});
