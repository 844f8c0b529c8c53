import { expect } from 'chai';
import { BlockingCache, CacheException, Element, IllegalStateException } from 'ehcache-ts';
import {
  deferred,
  fakeTimers,
  openCache,
  range,
  recordEvents,
  rejectionOf,
  runNode,
  settle,
  watch,
} from '../support/index.mjs';
import { openPersistent } from '../support/persistent.mjs';

/** Notes each call, such as `write a=1`, and answers with whatever `answer` returns. */
function recordingWriter(answer = () => {}) {
  const calls = [];
  const note = (call) => (calls.push(call), answer(call));
  const print = ({ key, value }) => `${key}=${value}`;
  return {
    calls,
    write: (element) => note(`write ${print(element)}`),
    delete: (key) => note(`delete ${key}`),
    writeAll: (elements) => note(`writeAll ${elements.map(print).join(' ')}`),
    deleteAll: (keys) => note(`deleteAll ${keys.join(' ')}`),
    throwAway: (element, operation, error) => calls.push(`throwAway ${operation} ${print(element)} ${error.message}`),
    dispose: () => calls.push('dispose'),
  };
}

describe('write-through', () => {
  function open(attributes = '') {
    const opened = openCache('', { children: `<cacheWriter ${attributes}/>` });
    const answers = [];
    const writer = recordingWriter(() => answers[answers.push(deferred()) - 1].promise);
    opened.cache.registerCacheWriter(writer);
    const finish = async (index, error) => (error ? answers[index].reject(error) : answers[index].resolve(), settle());
    return { ...opened, writer, finish };
  }

  it('needs a writer, which only its own two methods reach', async () => {
    expect(await rejectionOf(openCache().cache.putWithWriter('k', 1))).to.be.instanceOf(CacheException);
    const { cache, writer, finish } = open();
    cache.put('k', 1);
    cache.remove('k');
    const removal = cache.removeWithWriter('absent');
    await finish(0);
    expect([await removal, writer.calls]).to.eql([false, ['delete absent']]);
  });

  it('writes one key in order, while others go on', async () => {
    const { cache, writer, finish } = open();
    const events = recordEvents(cache);
    cache.putWithWriter('a', 1);
    cache.removeWithWriter('a');
    cache.putWithWriter(new Element('a', 2));
    cache.putWithWriter('b', 1);
    expect([writer.calls, cache.getSize()]).to.eql([['write a=1', 'write b=1'], 0]);
    for (const index of [1, 0, 2, 3]) await finish(index);
    expect([writer.calls.slice(2), events]).to.eql([
      ['delete a', 'write a=2'],
      ['put b', 'put a', 'removed a', 'put a'],
    ]);
    expect(cache.getStatistics()).to.include({ writes: 4, writeFailures: 0 });
  });

  for (const notify of [false, true]) {
    it(`leaves the cache as it was if the writer fails, with notifyListenersOnException ${notify}`, async () => {
      const { cache, finish } = open(`notifyListenersOnException="${notify}"`);
      cache.put('k', 'old');
      const [events, error] = [recordEvents(cache), new Error('down')];
      const failures = [cache.putWithWriter('k', 'new'), cache.removeWithWriter('k')].map(rejectionOf);
      for (const index of [0, 1]) await finish(index, error);
      expect([await Promise.all(failures), cache.getValue('k')]).to.eql([[error, error], 'old']);
      expect([events, cache.getStatistics().writeFailures]).to.eql([notify ? ['updated k', 'removed k'] : [], 2]);
    });
  }

  const later = {
    put: [(cache) => cache.put('k', 'later'), 'later'],
    remove: [(cache) => cache.remove('k')],
    removeAll: [(cache) => cache.removeAll()],
    'removal of its tag': [(cache) => cache.removeByTag('t')],
  };
  for (const [name, [change, expected]] of Object.entries(later)) {
    it(`gives way to a later ${name}`, async () => {
      const { cache, finish } = open();
      cache.put('k', 'old');
      cache.putWithWriter('k', 'new', { tags: ['t'] });
      change(cache);
      await finish(0);
      expect(cache.getValue('k')).to.equal(expected);
    });
  }

  it('does not give way to a load that read the old value', async () => {
    const { cache, finish } = open();
    cache.putWithWriter('k', 'new');
    await cache.getOrLoad('k', () => 'old');
    await finish(0);
    expect(cache.getValue('k')).to.equal('new');
  });

  it('does not give way to other fills of a miss', async () => {
    const { cache, finish } = open();
    const blocking = new BlockingCache(cache);
    for (const key of 'ab') cache.putWithWriter(key, 'new');
    cache.putIfAbsent('a', 'old');
    if ((await blocking.get('b')) === null) await blocking.put('b', 'old');
    for (const index of [0, 1]) await finish(index);
    expect(Object.fromEntries(cache)).to.eql({ a: 'new', b: 'new' });
  });

  it('does not tell the writer of a value that the cache refuses', async () => {
    const { cache } = openCache('copyOnWrite="true"');
    const writer = recordingWriter();
    cache.registerCacheWriter(writer);
    await rejectionOf(cache.putWithWriter('k', Math.max));
    expect(writer.calls).to.eql([]);
  });

  it('is waited for at shutdown, so that a persistent cache does not keep the old value', async () => {
    const { cache, manager, restart } = openPersistent();
    const answer = deferred();
    cache.registerCacheWriter(recordingWriter(() => answer.promise));
    cache.put('k', 'old');
    cache.putWithWriter('k', 'new');
    const stopped = manager.shutdown();
    expect(await rejectionOf(cache.putWithWriter('k', 'late'))).to.be.instanceOf(IllegalStateException);
    answer.resolve();
    await stopped;
    expect(restart().cache.getValue('k')).to.equal('new');
  });
});

describe('write-behind', () => {
  function open(attributes, answer) {
    const timers = fakeTimers();
    const opened = openCache('', { children: `<cacheWriter writeMode="write-behind" ${attributes}/>` });
    const writer = recordingWriter(answer);
    opened.cache.registerCacheWriter(writer);
    /** The calls made within so many more milliseconds. */
    const callsWithin = async (millis) => {
      for (let left = millis; left > 0; left -= 50) await timers.tickAsync(Math.min(left, 50)).then(settle);
      return writer.calls.splice(0);
    };
    return { ...opened, writer, callsWithin, timers };
  }

  it('changes the cache at once, and the writer in order after minWriteDelay', async () => {
    const { cache, callsWithin } = open('minWriteDelay="2"');
    cache.putWithWriter('a', 1);
    cache.putWithWriter('b', 1);
    expect([cache.getValue('a'), await cache.removeWithWriter('a'), cache.getStatistics().writerQueueLength]).to.eql([
      1,
      true,
      3,
    ]);
    expect([await callsWithin(1999), await callsWithin(1)]).to.eql([[], ['write a=1', 'write b=1', 'delete a']]);
    expect(cache.getStatistics()).to.include({ writes: 3, writerQueueLength: 0 });
  });

  it('makes batches, and lets a short one wait for maxWriteDelay', async () => {
    const { cache, callsWithin } = open('writeBatching="true" writeBatchSize="3" maxWriteDelay="5"');
    for (const key of 'abcd') cache.putWithWriter(key, 1);
    for (const key of 'abc') cache.removeWithWriter(key);
    expect(await callsWithin(1000)).to.eql(['writeAll a=1 b=1 c=1', 'writeAll d=1', 'deleteAll a b']);
    expect([await callsWithin(3999), await callsWithin(1)]).to.eql([[], ['deleteAll c']]);
  });

  it('sends a batch as soon as it has filled', async () => {
    const { cache, callsWithin } = open('writeBatching="true" writeBatchSize="2" maxWriteDelay="60"');
    cache.putWithWriter('a', 1);
    await callsWithin(2000);
    cache.putWithWriter('b', 1);
    expect(await callsWithin(1)).to.eql(['writeAll a=1 b=1']);
  });

  it('coalesces what is queued, but not what the writer has', async () => {
    const answer = deferred();
    const { cache, callsWithin } = open('writeCoalescing="true"', () => answer.promise);
    for (const n of range(100)) cache.putWithWriter('a', n);
    cache.putWithWriter('b', 1);
    expect(await callsWithin(1000)).to.eql(['write a=99']);
    cache.putWithWriter('a', 100);
    cache.removeWithWriter('b');
    answer.resolve();
    expect(await callsWithin(1100)).to.eql(['delete b', 'write a=100']);
  });

  it('keeps to the rate limit, over all queues', async () => {
    const { cache, callsWithin } = open(
      'rateLimitPerSecond="4" writeBehindConcurrency="3" writeBatching="true" writeBatchSize="10"',
    );
    for (const key of range(40)) cache.putWithWriter(key, 1);
    await callsWithin(999);
    let written = 0;
    for (const second of range(10)) {
      written += (await callsWithin(1000)).join().match(/=/g).length;
      expect(written).to.be.within(4 * (second + 1), 4 * (second + 1) + 3);
    }
  });

  it('retries, then throws away, and goes on in order', async () => {
    const { cache, callsWithin, logger } = open('retryAttempts="2" retryAttemptDelaySeconds="3"', (call) => {
      if (call !== 'write k=2') throw new Error('down');
    });
    cache.removeWithWriter('k');
    cache.putWithWriter('k', 2);
    expect([await callsWithin(3999), await callsWithin(3000)]).to.eql([['delete k'], ['delete k']]);
    expect(await callsWithin(1)).to.eql(['delete k', 'throwAway DELETE k=null down', 'write k=2']);
    expect([logger.errors.length, cache.getStatistics()]).to.containSubset([
      1,
      { writes: 1, writeRetries: 2, writeFailures: 1 },
    ]);
  });

  it('writes different keys side by side, and one key in order', async () => {
    const answer = deferred();
    const { cache, callsWithin } = open('writeBehindConcurrency="4"', () => answer.promise);
    for (const round of [1, 2]) for (const key of range(40)) cache.putWithWriter(key, round);
    const first = await callsWithin(1000);
    answer.resolve();
    const all = [...first, ...(await callsWithin(5000))];
    expect([first.length, all.length]).to.eql([4, 80]);
    for (const key of range(40)) expect(all.indexOf(`write ${key}=1`)).to.be.below(all.indexOf(`write ${key}=2`));
  });

  it('makes callers wait for room, in order', async () => {
    const answers = [];
    const { cache, callsWithin } = open(
      'writeBehindMaxQueueSize="2"',
      () => answers[answers.push(deferred()) - 1].promise,
    );
    const callers = range(4).map((n) => watch(cache.putWithWriter('k', n)));
    const waiting = () => callers.filter(({ state }) => state === 'pending').length;
    expect([await callsWithin(1000), waiting(), cache.getValue('k')]).to.eql([['write k=0'], 2, 3]);
    for (const n of [1, 2, 3]) {
      answers.at(-1).resolve();
      expect([await callsWithin(1100), waiting()]).to.eql([[`write k=${n}`], n === 1 ? 1 : 0]);
    }
    answers.at(-1).resolve();
  });

  it('answers a read-through from the queue, until the writer has finished', async () => {
    const answer = deferred();
    const { cache, callsWithin } = open('', () => answer.promise);
    cache.registerCacheLoader(() => 'from the database');
    cache.putWithWriter('a', 'queued');
    cache.removeWithWriter('b');
    const read = async () => (cache.removeAll(), [...(await cache.getAllWithLoader(['a', 'b'])).values()]);
    expect(await read()).to.eql(['queued', null]);
    await callsWithin(1000);
    expect(await read()).to.eql(['queued', null]);
    answer.resolve();
    await callsWithin(100);
    expect(await read()).to.eql(['from the database', 'from the database']);
  });

  it('is drained by shutdown, without its delays, before the writer is disposed of', async () => {
    const { cache, manager, writer, timers } = open('minWriteDelay="100" writeBehindMaxQueueSize="1"');
    for (const key of 'ab') cache.putWithWriter(key, 1);
    await Promise.all([manager.shutdown(), manager.shutdown()]);
    expect([writer.calls, cache.getStatus(), timers.countTimers()]).to.eql([
      ['write a=1', 'write b=1', 'dispose'],
      'STATUS_SHUTDOWN',
      0,
    ]);
  });

  it('is drained by shutdown after its cache was removed', async () => {
    const answer = deferred();
    const { cache, manager } = open('', () => answer.promise);
    cache.putWithWriter('k', 1);
    manager.removeCache('c');
    const stopped = watch(manager.shutdown());
    await settle();
    expect(stopped.state).to.equal('pending');
    answer.resolve();
    await settle().then(settle);
    expect(stopped.state).to.equal('resolved');
  });

  it('holds the process open until the queue is empty, and no longer', async () => {
    const { stdout, status } = await runNode(`
      const xml = '<ehcache><cache name="c" maxEntriesLocalHeap="1"><cacheWriter writeMode="write-behind" minWriteDelay="0"/></cache></ehcache>';
      const cache = new CacheManager(xml).requireCache('c');
      cache.registerCacheWriter({ write: ({ key }) => console.log(key), delete() {} });
      cache.putWithWriter('a', 1);`).ended;
    expect([stdout, status]).to.eql(['a\n', 0]);
  });

  it('is drained in every cache before any is closed, or a writer that they share is disposed of', async () => {
    const { cache, manager, configuration } = open('');
    manager.addCache(configuration.clone().name('idle'));
    const writer = recordingWriter(() => manager.requireCache('idle').getOrLoad('k', () => settle().then(() => 1)));
    for (const each of [manager.requireCache('idle'), cache]) each.registerCacheWriter(writer);
    cache.putWithWriter('k', 1);
    await manager.shutdown();
    expect(writer.calls).to.eql(['write k=1', 'dispose']);
  });

  it('lets throwAway queue a write again, though the queue is full', async () => {
    let failures = 1;
    const { cache, writer, callsWithin } = open('writeBehindMaxQueueSize="1"', () => failures-- > 0 && JSON.parse('{'));
    writer.throwAway = (element) => cache.putWithWriter(element);
    cache.putWithWriter('k', 1);
    expect(await callsWithin(3000)).to.eql(['write k=1', 'write k=1']);
  });

  it('keeps the name of a removed cache until its writes are done', async () => {
    const { cache, manager, configuration } = open('');
    cache.putWithWriter('k', 1);
    manager.removeCache('c');
    expect(() => manager.addCache(configuration)).to.throw(IllegalStateException);
    await settle().then(settle);
    manager.addCache(configuration);
  });

  it("waits for the writer's init", async () => {
    const { cache, manager } = open('');
    const [starting, writer] = [deferred(), recordingWriter()];
    cache.registerCacheWriter({ ...writer, init: () => starting.promise });
    cache.putWithWriter('k', 1);
    const [ready, stopped] = [watch(manager.ready()), manager.shutdown()];
    await settle();
    expect([ready.state, writer.calls]).to.eql(['pending', []]);
    starting.resolve();
    await stopped;
    expect(writer.calls).to.eql(['write k=1', 'dispose']);
  });
});
