import { expect } from 'chai';
import { IllegalStateException, LockTimeoutException } from 'ehcache-ts';
import { deferred, fakeTimers, openCache, rejectionOf, runNode, settle, watch } from '../support/index.mjs';
import { partsOf } from '../support/invariants.mjs';

describe('locks on keys', () => {
  it('are shared by readers, and granted in the order of asking', async () => {
    const { cache } = openCache();
    const inside = new Map();
    for (const name of ['r1', 'r2', 'w1', 'r3', 'r4', 'w2']) {
      cache[name[0] === 'r' ? 'withReadLock' : 'withWriteLock'](
        'k',
        () => inside.set(name, deferred()).get(name).promise,
      );
    }
    const turns = [];
    for (await settle(); inside.size > 0; await settle()) {
      turns.push([...inside.keys()].join(' '));
      for (const { resolve } of inside.values()) resolve();
      inside.clear();
    }
    expect([turns, partsOf(cache).locks.size]).to.eql([['r1 r2', 'w1', 'r3 r4', 'w2'], 0]);
  });

  it('hold up neither other keys nor the cache, and pass on the result or the error', async () => {
    const { cache } = openCache();
    await cache.acquireWriteLockOnKey(['k']);
    cache.put(['k'], 1);
    expect(await cache.withWriteLock('other', () => cache.getValue(['k']))).to.equal(1);
    expect(await rejectionOf(cache.withWriteLock('other', () => JSON.parse('{')))).to.be.instanceOf(SyntaxError);
    expect([await cache.tryWriteLockOnKey('other'), await cache.tryReadLockOnKey(['k'])]).to.eql([true, false]);
  });

  it('let readers in when the writer that they stood behind gives up', async () => {
    const timers = fakeTimers();
    const { cache } = openCache();
    const controller = new AbortController();
    await cache.acquireReadLockOnKey('k');
    const writers = [
      cache.tryWriteLockOnKey('k', 100),
      cache.withWriteLock('k', expect.fail, { timeoutMillis: 100 }),
      cache.acquireWriteLockOnKey('k', { signal: controller.signal }),
    ].map(watch);
    const reader = watch(cache.withReadLock('k', () => 'read'));
    await timers.tickAsync(100);
    expect([writers[0].value, writers[1].error instanceof LockTimeoutException, reader.state]).to.eql([
      false,
      true,
      'pending',
    ]);
    controller.abort('bored');
    await settle();
    expect([writers[2].error, reader.value]).to.eql(['bored', 'read']);
  });

  it('are taken away after maxLockMillis, which aborts the holder', async () => {
    const timers = fakeTimers();
    const { cache, logger } = openCache();
    const late = deferred();
    let signal;
    const holder = watch(cache.withWriteLock('k', (context) => (({ signal } = context), late.promise)));
    const next = watch(cache.acquireWriteLockOnKey('k'));
    await timers.tickAsync(60_000);
    expect([holder.error instanceof LockTimeoutException, signal.aborted, next.state, logger.warnings.length]).to.eql([
      true,
      true,
      'resolved',
      1,
    ]);
    late.reject(new Error('after its time'));
    await settle();
    expect(await cache.tryReadLockOnKey('k')).to.equal(false);
  });

  it('cannot be released by one who does not hold them', async () => {
    const { cache } = openCache();
    await cache.withWriteLock('k', () =>
      expect(() => cache.releaseWriteLockOnKey('k')).to.throw(IllegalStateException),
    );
    await Promise.all([cache.acquireReadLockOnKey('k'), cache.tryReadLockOnKey('k')]);
    expect(() => cache.releaseWriteLockOnKey('k')).to.throw(IllegalStateException);
    cache.releaseReadLockOnKey('k');
    cache.releaseReadLockOnKey('k');
    expect(() => cache.releaseReadLockOnKey('k')).to.throw(IllegalStateException);
  });

  it('fail their holders and waiters at shutdown', async () => {
    const { cache, manager } = openCache();
    const callers = [1, 2].map(() => rejectionOf(cache.withWriteLock('k', () => new Promise(() => {}))));
    await manager.shutdown();
    for (const error of await Promise.all(callers)) expect(error).to.be.instanceOf(IllegalStateException);
  });

  it('hold the process open for a waiter, and not for a holder', async () => {
    const { stdout } = await runNode(`
      const cache = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="1"/></ehcache>').requireCache('c');
      cache.acquireWriteLockOnKey('k', { maxLockMillis: 50 });
      cache.acquireWriteLockOnKey('k', { maxLockMillis: 0 }).then(() => console.log('served'));`).ended;
    expect(stdout).to.equal('served\n');
  });
});
