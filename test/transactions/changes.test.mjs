import { expect } from 'chai';
import { CacheException, Duration } from 'ehcache-ts';
import { errorOf, range, recordEvents, scratchDirectory, START } from '../support/index.mjs';
import { CONFLICT, entriesOf, opened, openTransactional } from './support.mjs';

describe('the changes of a transaction', () => {
  it('show in all of its reads, and in nobody else’s', async () => {
    const { controller, a } = openTransactional();
    a.putAll(
      [
        ['changed', 1],
        ['removed', 1],
      ],
      { tags: ['t'] },
    );
    const view = () => [
      entriesOf(a),
      a.getSize(),
      a.has('removed'),
      a.isKeyInCache('new'),
      a.isValueInCache(3),
      a.getAll(['new']).get('new')?.value,
    ];
    const [before, after] = [view(), [{ changed: 2, new: 3 }, 2, false, true, true, 3]];
    const transaction = await opened(
      controller,
      () => (
        a.putAll([
          ['changed', 2],
          ['new', 3],
        ]),
        a.removeByTag('t')
      ),
    );
    expect([await transaction.step(view), view()]).to.eql([after, before]);
    await transaction.commit();
    expect(view()).to.eql(after);
  });

  it('are copies, and one that cannot be copied is refused by itself', async () => {
    const { controller, a } = openTransactional();
    await controller.run(() => {
      const list = [1];
      a.put('k', list);
      list.push(2);
      a.getValue('k').push(3);
      expect(
        errorOf(() =>
          a.putAll([
            ['other', 1],
            ['k', Math.max],
          ]),
        ),
      ).to.be.instanceOf(CacheException);
    });
    expect(entriesOf(a)).to.eql({ k: [1] });
  });

  it('keep their tags, and their lifetimes from the time of the put', async () => {
    const { controller, clock, a } = openTransactional('timeToLiveSeconds="10"');
    a.put('brief', 'old');
    const events = recordEvents(a);
    await controller.run(() => {
      a.put('k', 1, { tags: ['t'] });
      a.put('brief', 1, { timeToLiveSeconds: 2 });
      a.put('idle', 1, { timeToIdleSeconds: 3 });
      for (const step of range(2)) expect((clock.advance(2), a.getValue('idle')), `step ${step}`).to.equal(1);
      expect([a.get('brief'), a.getKeysWithExpiryCheck()]).to.eql([null, ['k', 'idle']]);
    });
    expect([a.get('k').getExpirationTime(), a.getKeys().sort(), events.at(-1), a.removeByTag('t')]).to.eql([
      START + 10_000,
      ['idle', 'k'],
      'expired brief',
      1,
    ]);
  });

  it('follow an expiry policy as the transaction sees the key', async () => {
    const { controller, a } = openTransactional();
    const seconds = (...args) => Duration.ofSeconds(args.at(-1));
    a.getCacheConfiguration().setExpiryPolicy({
      getExpiryForCreation: seconds,
      getExpiryForUpdate: (...args) => seconds(2 * args.at(-1)),
    });
    await controller.run(() => (a.put('never', 0), a.put('once', 5), a.put('twice', 5), a.put('twice', 5)));
    expect(a.getKeys().map((key) => [key, a.get(key).getTimeToLive()])).to.eql([
      ['once', 5],
      ['twice', 10],
    ]);
  });

  it('evict nothing before the commit, and no more than they must then', async () => {
    const { controller, a } = openTransactional('maxEntriesLocalHeap="3"');
    a.putAll([...'xyz'].map((key) => [key, 1]));
    const large = await opened(controller, () => a.putAll(range(9).map((key) => [key, 1])));
    expect([await large.step(() => a.getSize()), await large.abort(), a.getKeys()]).to.eql([12, 'Error', [...'xyz']]);
    await controller.run(() => (a.put('new', 1), a.put('x', 2), a.remove('z')));
    expect([a.getKeys().sort(), a.getStatistics().evictions]).to.eql([['new', 'x', 'y'], 0]);
    await controller.run(() => a.putAll(range(9).map((key) => [key, 1])));
    expect(a.getKeys().sort()).to.eql([6, 7, 8]);
    await controller.run(() => [...'abc', 8, 'a'].forEach((key) => a.put(key, 1)));
    expect(a.getKeys().sort()).to.eql([8, 'a', 'c']);
  });

  it('reach listeners and statistics at the commit, when all are in place', async () => {
    const { controller, a, b } = openTransactional();
    a.put('old', 1);
    const [events, seen] = [recordEvents(a), []];
    a.on('put', ({ value }) => seen.push([value, b.getValue('k'), controller.getCurrentTransactionContext()]));
    a.on('removed', ({ value }) => seen.push(value));
    const change = () => (
      a.put('k', 1),
      a.put('k', 2),
      a.get('k'),
      a.putQuiet('quiet', 1),
      a.remove('old'),
      a.remove('old'),
      b.put('k', 3)
    );
    await (await opened(controller, change)).abort();
    expect([events, a.getStatistics().hits]).to.eql([[], 1]);
    await controller.run(change);
    expect([events, seen]).to.eql([
      ['put k', 'updated k', 'removed old', 'removed old'],
      [[1, 3, null], 1, null],
    ]);
    expect(a.getStatistics()).to.include({ puts: 2, updates: 1, removals: 1, hits: 2 });
  });

  it('do not take in what a listener does about an expiry that the transaction has noticed', async () => {
    const { controller, clock, a, b } = openTransactional('timeToLiveSeconds="1"');
    a.put('k', 1);
    a.on('expired', ({ key }) => b.put(key, 'expired'));
    clock.advance(2);
    await (await opened(controller, () => a.get('k'))).abort();
    expect(entriesOf(b)).to.eql({ k: 'expired' });
  });

  it('remove all that the transaction sees, and leave later puts', async () => {
    const { controller, a } = openTransactional();
    a.put('old', 1);
    const events = recordEvents(a);
    const transaction = await opened(controller, () => (a.put('early', 1), a.removeAll(), a.put('own', 1)));
    a.put('theirs', 1);
    expect([await transaction.commit(), entriesOf(a), events]).to.eql([
      'committed',
      { theirs: 1, own: 1 },
      ['put theirs', 'put early', 'removeAll', 'put own'],
    ]);
  });

  it('leave no old value in a cache that was disabled meanwhile', async () => {
    const { controller, a } = openTransactional();
    a.put('k', 'old');
    await controller.run(() => (a.put('k', 'new'), a.setDisabled(true)));
    expect(a.getQuiet('k')).to.equal(null);
  });

  it('include a snapshot that is loaded, and the element that is removed and returned', async () => {
    const [{ controller, a, plain }, path] = [openTransactional(), `${scratchDirectory()}/snapshot`];
    plain.putAll([
      ['k', 1],
      ['other', 2],
    ]);
    plain.saveSnapshot(path);
    const change = () => [a.loadSnapshot(path), a.removeAndReturnElement('k').value];
    await (await opened(controller, change)).abort();
    expect([a.getSize(), await controller.run(change), entriesOf(a)]).to.eql([0, [2, 1], { other: 2 }]);
  });

  it('work on every tier', async () => {
    const { controller, a } = openTransactional('maxEntriesLocalHeap="1" overflowToDisk="true"');
    a.putAll(range(5).map((key) => [key, key]));
    await controller.run(() => range(5).forEach((key) => a.replaceIf(key, key, key + 10)));
    expect([range(5).map((key) => a.getValue(key)), a.getDiskStoreSize() >= 4]).to.eql([[10, 11, 12, 13, 14], true]);
  });
});

describe('a conflict', () => {
  const uses = {
    getValue: (a) => a.getValue('k'),
    has: (a) => a.has('k'),
    getQuiet: (a) => a.getQuiet('k'),
    iterating: (a) => [...a],
    'a refused putIfAbsent': (a) => a.putIfAbsent('k', 0),
    'a refused replaceIf': (a) => a.replaceIf('k', 'other', 0),
    put: (a) => a.put('k', 0),
    remove: (a) => a.remove('k'),
    removeAll: (a) => a.removeAll(),
    removeByTag: (a) => a.removeByTag('t'),
  };
  const changes = {
    'a put of the same value': (a) => a.put('k', 1),
    remove: (a) => a.remove('k'),
    removeAll: (a) => a.removeAll(),
    removeByTag: (a) => a.removeByTag('t'),
  };
  for (const [use, act] of Object.entries(uses)) {
    it(`follows ${use} of a key that is then changed, inside a transaction or outside`, async () => {
      for (const [title, change] of Object.entries(changes)) {
        for (const isInside of [false, true]) {
          const { controller, a, b } = openTransactional();
          a.put('k', 1, { tags: ['t'] });
          const transaction = await opened(controller, () => (act(a), b.put('receipt', 1)));
          await (isInside ? controller.run(() => change(a)) : change(a));
          expect([await transaction.commit(), b.getSize()], title).to.eql([CONFLICT, 0]);
        }
      }
    });
  }

  it('follows a put of a key that was found absent, even if that is removed again, but no removal of it', async () => {
    const { controller, a } = openTransactional();
    const [first, second] = [await opened(controller, () => a.get('x')), await opened(controller, () => a.get('y'))];
    a.put('x', 1);
    a.removeAll(['x', 'y']);
    a.removeAll();
    expect([await first.commit(), await second.commit()]).to.eql([CONFLICT, 'committed']);
  });

  it('follows neither expiry nor eviction, but a removal after those', async () => {
    const { controller, clock, a } = openTransactional('maxEntriesLocalHeap="3"');
    a.putAll(
      [
        ['evicted', 1],
        ['removed', 1],
      ],
      { tags: ['t'] },
    );
    a.put('expired', 1, { timeToLiveSeconds: 1 });
    const readers = [];
    for (const key of ['evicted', 'expired', 'removed', 'removed'])
      readers.push(await opened(controller, () => a.getQuiet(key)));
    clock.advance(2);
    a.putAll(range(3).map((key) => [key, 1]));
    const outcomes = [await readers[0].commit(), await readers[1].commit()];
    a.removeByTag('t');
    expect([...outcomes, await readers[2].commit(), await readers[3].commit()]).to.eql([
      'committed',
      'committed',
      CONFLICT,
      CONFLICT,
    ]);
  });

  it('stops write skew over two caches', async () => {
    const { controller, a, b } = openTransactional();
    const leave = (own, other) => opened(controller, () => other.has('away') || own.put('away', true));
    const [first, second] = [await leave(a, b), await leave(b, a)];
    expect([await first.commit(), await second.commit(), b.getSize()]).to.eql(['committed', CONFLICT, 0]);
  });
});
