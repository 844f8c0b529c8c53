import { expect } from 'chai';
import { BlockingCache, EhcacheDecoratorAdapter, RefreshAheadCache, SelfPopulatingCache } from 'ehcache-ts';
import { memoize } from 'ehcache-ts/decorators';
import { deferred, errorOf, rejectionOf, settle, startManager, watch } from '../support/index.mjs';
import { begin, CONFLICT, entriesOf, opened, openTransactional } from './support.mjs';

describe('a load in a transaction', () => {
  const readers = {
    getOrLoad: (a, loader) => (key) => a.getOrLoad(key, loader),
    'a decorator': (a, loader) =>
      (
        (decorator) => (key) =>
          decorator.getOrLoad(key, loader)
      )(new EhcacheDecoratorAdapter(a)),
    'a BlockingCache': (a, loader) => (key) => new BlockingCache(a).getOrLoad(key, loader),
    'a SelfPopulatingCache': (a, loader) => (key) => new SelfPopulatingCache(a, loader).getValue(key),
    'a bulk load': (a, loader) => async (key) => (await a.getAllWithLoader([key], loader)).get(key),
    memoize: (a, loader) => memoize(a, async (key) => loader(key)),
  };
  for (const [title, readerOf] of Object.entries(readers)) {
    it(`through ${title} sees its changes, is shared with nobody outside, and is rolled back`, async () => {
      const { controller, a, b } = openTransactional();
      const gate = deferred();
      let loads = 0;
      const read = readerOf(a, async () => (loads++, await gate.promise, b.getValue('source')));
      b.put('source', 'committed');
      const transaction = await opened(controller, () => b.put('source', 'own'));
      const inside = transaction.step(() => Promise.all([read('k'), read('k'), read('other')]));
      await settle();
      const outside = read('k');
      gate.resolve();
      expect([await inside, await outside, loads]).to.eql([['own', 'own', 'own'], 'committed', 3]);
      await transaction.abort();
      expect([...a].map(([, value]) => value)).to.eql(['committed']);
      await controller.run(() => read('kept'));
      expect(a.getSize()).to.equal(2);
    });
  }

  it('is not stored, or joined, after a change of its key in the same transaction', async () => {
    for (const change of [
      (a) => a.remove('k'),
      (a) => a.removeByTag('t'),
      (a) => a.removeAll(),
      (a) => a.put('k', 'fresh'),
    ]) {
      const [{ controller, a }, gate] = [openTransactional(), deferred()];
      await controller.run(async () => {
        const early = a.getOrLoad('k', () => gate.promise, { tags: ['t'] });
        change(a);
        expect(await a.getOrLoad('k', () => 'fresh')).to.equal('fresh');
        gate.resolve('stale');
        await early;
      });
      expect(entriesOf(a)).to.eql({ k: 'fresh' });
    }
  });

  it('is stored if it outlives a commit, and not if it outlives a rollback', async () => {
    const { controller, a, logger } = openTransactional();
    const [gate, loads] = [deferred(), []];
    const start = (key) => opened(controller, () => void loads.push(a.getOrLoad(key, () => gate.promise)));
    await (await start('committed')).commit();
    await (await start('undone')).abort();
    gate.resolve(1);
    expect([await Promise.all(loads), entriesOf(a), logger.errors]).to.eql([[1, 1], { committed: 1 }, []]);
  });

  it('leaves no cached miss behind, and starts no refresh', async () => {
    const { controller, clock, a } = openTransactional();
    a.put('due', 'old');
    clock.advance(10);
    const options = { cacheNotFoundSeconds: 60, refreshAfterSeconds: 5 };
    await controller.run(
      async () => (await a.getOrLoad('k', () => null, options), a.getOrLoad('due', expect.fail, options)),
    );
    expect(await a.getOrLoad('k', () => 'found', options)).to.equal('found');
  });

  it('from outside is not stored after a commit has removed its key, its tag or all', async () => {
    for (const remove of [(a) => a.remove('k'), (a) => a.removeByTag('t'), (a) => a.removeAll()]) {
      const [{ controller, a }, gate] = [openTransactional(), deferred()];
      const load = a.getOrLoad('k', () => gate.promise, { tags: ['t'] });
      await controller.run(() => remove(a));
      gate.resolve('stale');
      expect([await load, a.getSize()]).to.eql(['stale', 0]);
    }
  });
});

describe('a writer in a transaction', () => {
  function open(children) {
    const [opened, calls, gates] = [openTransactional('', { children }), [], new Map()];
    const note = async (call, key) => {
      await gates.get(key)?.promise;
      if (key === 'bad') throw new Error('down');
      calls.push(call);
    };
    opened.a.registerCacheWriter({
      write: ({ key, value }) => note(`${key}=${value}`, key),
      delete: (key) => note(`-${key}`, key),
    });
    return { ...opened, calls, hold: (key) => gates.set(key, deferred()).get(key) };
  }

  for (const mode of ['write-through', 'write-behind']) {
    it(`under ${mode} is called for each change, in order, and only after the function has ended well`, async () => {
      const { controller, manager, a, calls } = open(`<cacheWriter writeMode="${mode}"/>`);
      const change = async () => (
        await a.putWithWriter('k', 1),
        await a.putWithWriter('k', 2),
        a.removeWithWriter('k')
      );
      await (await opened(controller, change)).abort();
      const transaction = await opened(controller, change);
      expect([await transaction.step(() => a.getOrLoad('k', () => 'still in the database')), calls]).to.eql([
        undefined,
        [],
      ]);
      await transaction.commit();
      await manager.shutdown();
      expect(calls).to.eql(['k=1', 'k=2', '-k']);
    });
  }

  it('that fails rejects the commit, with a warning if others had written', async () => {
    const { controller, a, b, calls, logger } = open();
    const change = async () => (
      b.put('k', 1),
      await a.putWithWriter('good', 1),
      await a.putWithWriter('bad', 1),
      a.putWithWriter('late', 1)
    );
    expect((await rejectionOf(controller.run(change))).message).to.equal('down');
    expect([a.getSize(), b.getSize(), calls, logger.warnings.length]).to.eql([0, 0, ['good=1'], 1]);
    a.put('good', 'free again');
  });

  it('has the keys of its transaction reserved while it runs', async () => {
    const { controller, a, b, calls, hold } = open();
    const gate = hold('k');
    b.put('read', 1, { tags: ['t'] });
    const first = await opened(controller, () => a.putWithWriter('k', b.getValue('read')));
    const committing = first.commit();
    await settle();
    const writes = [
      () => a.put('k', 9),
      () => b.remove('read'),
      () => b.removeByTag('t'),
      () => a.removeAll(),
      () =>
        a.putAll([
          ['free', 9],
          ['k', 9],
        ]),
    ];
    expect(writes.map((write) => errorOf(write).name)).to.eql(writes.map(() => CONFLICT));
    for (const call of [a.removeWithWriter('k'), controller.run(() => b.put('read', 9))])
      expect((await rejectionOf(call)).name).to.equal(CONFLICT);
    expect([await a.getOrLoad('k', () => 'loaded'), await controller.run(() => a.get('k')), a.getSize()]).to.eql([
      'loaded',
      null,
      0,
    ]);
    const retried = watch(controller.run(() => a.put('k', (a.getValue('k') ?? 0) + 1), { retries: 1 }));
    await settle();
    gate.resolve();
    await committing;
    await settle();
    expect([retried.state, entriesOf(a), calls]).to.eql(['resolved', { k: 2 }, ['k=1']]);
  });

  it('is not called while a write from outside is at the same key', async () => {
    const { controller, a, calls, hold } = open();
    const [gate, outside] = [hold('k'), a.putWithWriter('k', 'outside')];
    const inside = controller.run(() => a.putWithWriter('k', 'inside'), { retries: 1 });
    await settle();
    gate.resolve();
    await Promise.all([outside, inside]);
    expect([calls, a.getValue('k')]).to.eql([['k=outside', 'k=inside'], 'inside']);
  });

  it('from outside puts a transaction that has read its key in conflict', async () => {
    const { controller, a, hold } = open();
    a.put('k', 1);
    const [gate, outside] = [hold('k'), a.putWithWriter('k', 100)];
    const inside = controller.run(() => a.put('k', a.getValue('k') + 1), { retries: 1 });
    await settle();
    gate.resolve();
    await Promise.all([outside, inside]);
    expect(a.getValue('k')).to.equal(101);
  });

  it('cannot read a key that another commit is changing', async () => {
    const { controller, a, b, hold } = open();
    b.registerCacheWriter({ write: () => a.getValue('k'), delete() {} });
    const [gate, first] = [hold('k'), controller.run(() => a.putWithWriter('k', 1))];
    await settle();
    expect((await rejectionOf(controller.run(() => b.putWithWriter('other', 1)))).name).to.equal(CONFLICT);
    gate.resolve();
    await first;
  });

  it('is inside the transaction, past its time-out too, and is waited for by a shutdown', async () => {
    const { controller, manager, clock, a, b } = openTransactional();
    const [gate, seen] = [deferred(), []];
    const write = async ({ key }) => (await gate.promise, clock.advance(99), seen.push(key));
    a.registerCacheWriter({
      write: (element) => (b.put(element.key, a.getValue(element.key)), write(element)),
      delete() {},
    });
    b.on('put', ({ key, value }) => seen.push(`${key}=${value}`));
    const transaction = begin(controller);
    await transaction.step(() => Promise.all([a.putWithWriter('x', 1), a.putWithWriter('y', 2)]));
    const committing = transaction.commit();
    await settle();
    const stopped = manager.shutdown();
    gate.resolve();
    expect([await committing, await stopped, seen]).to.eql(['committed', undefined, ['x', 'y', 'x=1', 'y=2']]);
  });
});

describe('the background work of an ordinary cache', () => {
  it('belongs to no transaction, although one has asked for it', async () => {
    const xml = `<ehcache><cache name="a" maxEntriesLocalHeap="9" transactionalMode="local"/>
      <cache name="plain" maxEntriesLocalHeap="9"><cacheWriter writeMode="write-behind"/></cache></ehcache>`;
    const manager = startManager(xml);
    const [a, plain, seen] = [manager.requireCache('a'), manager.requireCache('plain'), []];
    const look = () => seen.push(a.has('own'));
    plain.registerCacheWriter({ write: look, delete() {} });
    plain.registerCacheLoader({ load: look });
    plain.putAll([
      ['x', 1],
      ['y', 1],
    ]);
    const transaction = await opened(manager.getTransactionController(), async () => {
      a.put('own', 1);
      await plain.putWithWriter('k', 1);
      await plain.getOrLoad('x', look, { refreshAfterSeconds: 0 });
      new RefreshAheadCache(plain, { timeToRefreshSeconds: 0, maximumBacklogItems: 1 }).get('y');
      await settle();
    });
    await transaction.abort();
    await manager.shutdown();
    expect(seen).to.eql([false, false, false]);
  });
});
