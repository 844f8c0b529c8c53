import { expect } from 'chai';
import { SelfPopulatingCache } from 'ehcache-ts';
import { deferred, openCache, putEach, range, recordEvents, rejectionOf } from '../support/index.mjs';

function open(loader) {
  const opened = openCache();
  return { ...opened, loading: new SelfPopulatingCache(opened.cache, loader) };
}

describe('SelfPopulatingCache', () => {
  it('loads once, whichever way it is asked', async () => {
    const asked = [];
    const { loading } = open(async (key) => (asked.push(key), key === 'none' ? null : key.toUpperCase()));
    const [element, all, ...values] = await Promise.all([
      loading.get('a'),
      loading.getAll(['a', 'none']),
      ...range(100).map(() => loading.getValue('a')),
    ]);
    expect([element.value, all.get('a').value, all.get('none'), new Set(values), asked]).to.eql([
      'A',
      'A',
      null,
      new Set(['A']),
      ['a', 'none'],
    ]);
  });

  it('stores nothing for "not found" or a failure, and reports a removal as Ehcache does', async () => {
    const { loading, cache } = open((key) => (key === 'bad' ? JSON.parse('{') : null));
    const events = recordEvents(cache);
    expect([(await loading.get('a')).value, await loading.getValue('a')]).to.eql([null, undefined]);
    expect(await rejectionOf(loading.get('bad'))).to.be.instanceOf(SyntaxError);
    expect([cache.getSize(), events]).to.eql([0, ['removed a', 'removed a', 'removed bad']]);
  });

  it('refreshes live entries, quietly unless asked', async () => {
    const { loading, cache, clock } = open((key) => `new ${key}`);
    putEach(cache, 'ab');
    cache.put('expired', 1, { timeToLiveSeconds: 1 });
    clock.advance(2);
    const events = recordEvents(cache);
    await loading.refresh();
    expect(events).to.eql([]);
    await loading.refresh(false);
    expect(events).to.eql(['updated a', 'updated b']);
    expect((await loading.refresh('absent')).value).to.equal('new absent');
    expect([...cache].map(([, value]) => value)).to.eql(['new a', 'new b', 'new absent']);
  });

  it('refreshes past failures, throws the last, and removes what is gone', async () => {
    const { loading, cache } = open((key) =>
      key.startsWith('bad') ? Promise.reject(key) : key === 'gone' ? null : 'new',
    );
    putEach(cache, ['bad 1', 'gone', 'bad 2', 'good']);
    expect(await rejectionOf(loading.refresh())).to.equal('bad 2');
    expect(Object.fromEntries(cache)).to.eql({ 'bad 1': 'value of bad 1', 'bad 2': 'value of bad 2', good: 'new' });
  });

  it('serves the old value during a refresh, and does not undo a removal', async () => {
    const load = deferred();
    const { loading, cache } = open(() => load.promise);
    cache.put('k', 'old');
    const refreshing = loading.refresh();
    expect(await loading.getValue('k')).to.equal('old');
    cache.remove('k');
    load.resolve('stale');
    await refreshing;
    expect(cache.getSize()).to.equal(0);
  });

  it('overtakes a load that began before the refresh', async () => {
    const loads = [];
    const { loading, cache } = open(() => loads[loads.push(deferred()) - 1].promise);
    const [early, refreshing] = [loading.getValue('k'), loading.refresh('k')];
    loads[1].resolve('new');
    await refreshing;
    loads[0].resolve('old');
    expect([await early, cache.getValue('k')]).to.eql(['old', 'new']);
  });

  it("keeps an entry's tags and lifespan through a refresh", async () => {
    const { loading, cache } = open(() => 'new');
    cache.put('k', 'old', { tags: ['t'], timeToLiveSeconds: 5 });
    await loading.refresh();
    expect([cache.getValue('k'), cache.get('k').getTimeToLive(), cache.removeByTag('t')]).to.eql(['new', 5, 1]);
  });
});
