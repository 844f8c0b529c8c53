// What the layers above may ask of any `Backend`. test/cluster/contract.test.mjs does the same through the public interface.
import { expect } from 'chai';
import { Duration } from 'ehcache-ts';
import { Deadline, KeyWatch, mutationOf, PUT, QUIET } from '#internals';
import { manualClock, recordEvents, startManager } from '../support/index.mjs';
import { partsOf } from '../support/invariants.mjs';
import { describeWithRedis, newManagerName, startRedis } from '../support/redis.mjs';

const LOAD = { ...PUT, cause: 'load' };
const mutation = (id, value, { tags = [], own, change = PUT } = {}) => mutationOf({ id, value, own, tags }, change);

function contract(children, redisOptions) {
  let cache, clock, backend, watches;
  beforeEach(async () => {
    const xml = `<ehcache name="${newManagerName()}"><cache name="c" maxEntriesLocalHeap="99">${children}</cache></ehcache>`;
    const manager = startManager(xml, { clock: (clock = manualClock()), ...redisOptions() });
    await manager.ready();
    cache = manager.getAsyncCache('c');
    ({ backend, watches } = partsOf(cache));
  });

  const write = (id, value, options, condition) =>
    backend.write(backend.prepare(mutation(id, value, options)), condition);
  const outcomeOf = async (writing) => ((result) => [result.isDone, result.old?.value])(await writing);
  const ask = (id, replaces, tags) => {
    const limits = () => [new Deadline('c', 0), { maxLockMillis: 0 }];
    return backend.lease({ id, replaces, watch: watches.start(new KeyWatch(id, tags)), limits });
  };

  it('reads what was written, with its lifespan and tags, and counts only reads that are not quiet', async () => {
    const own = { timeToLiveSeconds: 5, timeToIdleSeconds: 0, expiresAt: Infinity };
    await backend.put('k', 1, own, ['t'], PUT);
    const found = await backend.get('k', true);
    expect([found.value, found.getTags(), found.getTimeToLive()]).to.eql([1, ['t'], 5]);
    expect([await backend.getValue('k'), await backend.getValue('other'), await backend.get('other', false)]).to.eql([
      1,
      undefined,
      null,
    ]);
    expect([await backend.keys(true), await backend.size(), await backend.has('k', true)]).to.eql([['k'], 1, true]);
    expect(cache.getStatistics()).to.include({ hits: 1, misses: 2, puts: 1 });
    clock.advance(6);
    expect([await backend.has('k', true), await backend.keys(true), await backend.size()]).to.eql([false, [], 0]);
  });

  it('writes only if the condition holds, and gives the entry that it was tested on', async () => {
    const isOne = (value) => value === 1;
    const outcomes = [];
    for (const [value, condition] of [
      [0, 'present'],
      [0, isOne],
      [1, 'absent'],
      [2, 'absent'],
      [3, isOne],
      [4, isOne],
      [5, 'present'],
    ])
      outcomes.push(await outcomeOf(write('k', value, {}, condition)));
    expect(outcomes).to.eql([
      [false, undefined],
      [false, undefined],
      [true, undefined],
      [false, 1],
      [true, 1],
      [false, 3],
      [true, 3],
    ]);
    expect([await backend.remove('k', PUT, isOne), await backend.remove('k', PUT, (value) => value === 5)]).to.eql([
      false,
      true,
    ]);
  });

  it('fires the events of a change, unless that is quiet or was not made', async () => {
    const events = recordEvents(cache);
    await backend.writeAll([mutation('a', 1, { tags: ['t'] }), mutation('b', 1)].map((each) => backend.prepare(each)));
    await write('a', 2, {}, 'absent');
    await write('c', 1, { change: QUIET });
    await backend.remove('c', QUIET);
    expect(await backend.removeByTag('t', PUT)).to.equal(1);
    await backend.removeEach(['b', 'z'], PUT);
    await backend.removeAll(QUIET);
    await backend.removeAll(PUT);
    expect(events).to.eql(['put a', 'put b', 'removed a', 'removed b', 'removed z', 'removeAll']);
  });

  it('tells watchers of each change with its cause, and of none that a condition refused', async () => {
    const heard = [];
    backend.watchers.add({
      onChange: (id, { cause }) => heard.push(`${cause} ${id}`),
      onWritten: (id) => heard.push(`written ${id}`),
      onRemoveByTag: (tag) => heard.push(`tag ${tag}`),
      onRemoveAll: () => heard.push('all'),
    });
    await write('a', 1, { change: LOAD }, 'absent');
    await write('a', 2, {}, 'absent');
    await write('b', 1, { tags: ['t'] });
    await backend.remove('a', PUT);
    await backend.removeByTag('t', PUT);
    await backend.removeAll(PUT);
    expect(heard).to.eql(['load a', 'written a', 'put b', 'written b', 'put a', 'tag t', 'put b', 'all']);
  });

  it('takes one write under a lease', async () => {
    const { lease } = await ask('k');
    expect([await lease.write(mutation('k', 1)), await lease.write(mutation('k', 2))]).to.eql([true, false]);
    expect(await backend.getValue('k')).to.equal(1);
  });

  const changes = {
    'a write': () => write('k', 'newer'),
    'a conditional write': () => write('k', 'newer', {}, 'absent'),
    'a removal': () => backend.remove('k', QUIET),
    'removing all': () => backend.removeAll(PUT),
    "removing the result's tag": () => backend.removeByTag('t', PUT),
    'revoking all leases': () => backend.revokeLeases(),
  };
  for (const [title, change] of Object.entries(changes)) {
    it(`refuses a write under a lease after ${title}`, async () => {
      const { lease } = await ask('k');
      await change();
      expect(await lease.write(mutation('k', 'stale', { tags: ['t'] }))).to.equal(false);
      expect(await backend.getValue('k')).not.to.equal('stale');
    });
  }

  it('keeps a lease through changes of other keys and tags, and writes that were refused', async () => {
    const { lease } = await ask('k');
    await write('other', 1);
    await write('k', 1, {}, 'present');
    await backend.removeByTag('other', PUT);
    expect(await lease.write(mutation('k', 2, { tags: ['t'] }))).to.equal(true);
  });

  it('tells a reload what it replaces, and removes under a lease only while that lasts', async () => {
    await write('k', 1, { tags: ['t'] });
    const overtaken = (await ask('k', 'any')).lease;
    await write('k', 2, { tags: ['u'] });
    expect([overtaken.replaced.tags, await overtaken.remove(LOAD), await backend.getValue('k')]).to.eql([
      ['t'],
      false,
      2,
    ]);
    const { lease } = await ask('k', await backend.get('k', true));
    expect([lease.replaced.tags, await lease.remove(LOAD), await backend.getValue('k')]).to.eql([
      ['u'],
      true,
      undefined,
    ]);
  });

  it('follows the expiry policy on creation, update and read, and stores nothing that is never alive', async () => {
    cache.getCacheConfiguration().setExpiryPolicy({
      getExpiryForCreation: (_, seconds) => Duration.ofSeconds(seconds),
      getExpiryForUpdate: (_, __, seconds) => (seconds === null ? null : Duration.ofSeconds(seconds)),
      getExpiryForAccess: () => Duration.ofSeconds(99),
    });
    const left = async (isQuiet) => ((await backend.get('k', isQuiet)).getExpirationTime() - clock()) / 1000;
    const seconds = [];
    for (const value of [10, null, 20]) seconds.push((await write('k', value), await left(true)));
    expect([...seconds, await left(false), await left(true)]).to.eql([10, 10, 20, 99, 99]);
    expect([await outcomeOf(write('never', 0, {}, 'absent')), await backend.has('never', false)]).to.eql([
      [true, undefined],
      false,
    ]);
  });

  it('writes nothing while it is disabled', async () => {
    cache.setDisabled(true);
    await write('a', 1);
    expect([await outcomeOf(write('b', 1, {}, 'absent')), await backend.size()]).to.eql([[false, undefined], 0]);
  });

  it('has locks that shared holders hold together', async () => {
    const take = (isReadLock) => backend.locks.tryAcquire('k', { isReadLock, maxLockMillis: 0 });
    const readers = [await take(true), await take(true)];
    expect([readers.map(({ isHeld }) => isHeld), await take(false)]).to.eql([[true, true], undefined]);
    readers.forEach((held) => held.release());
    expect((await take(false)).isHeld).to.equal(true);
  });
}

describe('the local backend', () => contract('', () => ({})));

describeWithRedis('the Redis backend', () => {
  let redis;
  before(async () => (redis = await startRedis()));
  after(() => redis?.stop());

  describe('with near copies', () => contract('<terracotta/>', () => ({ redis: { url: redis.url } })));
  describe('when it is strong', () =>
    contract('<terracotta consistency="strong"/>', () => ({ redis: { url: redis.url } })));
});
