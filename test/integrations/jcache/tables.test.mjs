// JSR-107 has a table each for what its methods do to expiry, statistics, listeners, loaders and writers. Here they are
// one, with a row for each method on the key `old`, whose value is 1, and on `new`, which only the loader has.
import { expect } from 'chai';
import { Duration } from 'ehcache-ts/jcache';
import { listening, overLocalAndClustered, recorder } from './support.mjs';

const [CREATED, UPDATED, REMOVED] = ['CREATED new null>2', 'UPDATED old 1>2', 'REMOVED old 1>1'];
const LOADED = 'CREATED new null>7';
const invoking = (key, process) => (cache) => cache.invoke(key, process);

async function iterate(cache, andRemove) {
  const iterator = cache.iterator();
  const { value: entry } = await iterator.next();
  if (andRemove) await iterator.remove();
  return [entry.getKey(), entry.getValue(), (await iterator.next()).done];
}

// prettier-ignore
const ROWS = [
  // call                                     result     expiry             statistics       events              loader and writer
  [(c) => c.containsKey('old'),               true,      '',                '',              [],                 ''],
  [(c) => c.containsKey('new'),               false,     '',                '',              [],                 ''],
  [(c) => c.get('old'),                       1,         'access',          'hit',           [],                 ''],
  [(c) => c.get('new'),                       7,         'creation',        'miss',          [LOADED],           'load new'],
  [(c) => c.get('none'),                      null,      '',                'miss',          [],                 'load none'],
  [(c) => c.getAll(['old', 'new', 'none']),   new Map([['old', 1], ['new', 7]]),
                                                         'access creation', 'hit miss miss', [LOADED],           'loadAll new,none'],
  [(c) => c.loadAll(['old', 'new']),          undefined, 'creation',        '',              [LOADED],           'loadAll new'],
  [(c) => c.loadAll(['old'], true),           undefined, 'update',          '',              ['UPDATED old 1>7'], /^load(All)? old$/],
  [(c) => c.put('old', 2),                    undefined, 'update',          'put',           [UPDATED],          'write old=2'],
  [(c) => c.put('new', 2),                    undefined, 'creation',        'put',           [CREATED],          'write new=2'],
  [(c) => c.putAll([['old', 2], ['new', 2]]), undefined, 'creation update', 'put put',       [CREATED, UPDATED], 'writeAll old,new'],
  [(c) => c.getAndPut('old', 2),              1,         'update',          'hit put',       [UPDATED],          'write old=2'],
  [(c) => c.getAndPut('new', 2),              null,      'creation',        'miss put',      [CREATED],          'write new=2'],
  [(c) => c.putIfAbsent('old', 2),            false,     '',                'hit',           [],                 ''],
  [(c) => c.putIfAbsent('new', 2),            true,      'creation',        'miss put',      [CREATED],          'write new=2'],
  [(c) => c.remove('old'),                    true,      '',                'removal',       [REMOVED],          'delete old'],
  [(c) => c.remove('new'),                    false,     '',                '',              [],                 'delete new'],
  [(c) => c.remove('old', 1),                 true,      '',                'hit removal',   [REMOVED],          'delete old'],
  [(c) => c.remove('old', 9),                 false,     'access',          'hit',           [],                 ''],
  [(c) => c.remove('new', 7),                 false,     '',                'miss',          [],                 ''],
  [(c) => c.getAndRemove('old'),              1,         '',                'hit removal',   [REMOVED],          'delete old'],
  [(c) => c.getAndRemove('new'),              null,      '',                'miss',          [],                 'delete new'],
  [(c) => c.replace('old', 2),                true,      'update',          'hit put',       [UPDATED],          'write old=2'],
  [(c) => c.replace('new', 2),                false,     '',                'miss',          [],                 ''],
  [(c) => c.replace('old', 1, 2),             true,      'update',          'hit put',       [UPDATED],          'write old=2'],
  [(c) => c.replace('old', 9, 2),             false,     'access',          'hit',           [],                 ''],
  [(c) => c.replace('new', 7, 2),             false,     '',                'miss',          [],                 ''],
  [(c) => c.getAndReplace('old', 2),          1,         'update',          'hit put',       [UPDATED],          'write old=2'],
  [(c) => c.getAndReplace('new', 2),          null,      '',                'miss',          [],                 ''],
  [(c) => c.removeAll(['old', 'new']),        undefined, '',                'removal',       [REMOVED],          'deleteAll old,new'],
  [(c) => c.removeAll(),                      undefined, '',                'removal',       [REMOVED],          'deleteAll old'],
  [(c) => c.removeAll([]),                    undefined, '',                '',              [],                 ''],
  [(c) => c.clear(),                          undefined, '',                '',              [],                 ''],
  [(c) => iterate(c, false),                  ['old', 1, true], 'access',   'hit',           [],                 ''],
  [(c) => iterate(c, true),                   ['old', 1, true], 'access',   'hit removal',   [REMOVED],          'delete old'],
  [(c) => c.invokeAll(['old', 'new'], (e) => e.setValue(2)),
                                              new Map(), 'creation update', 'hit miss put put', [CREATED, UPDATED], /^(write (old|new)=2;?){2}$/],
  ...[
    ['old', (e) => e.exists(),                true,      '',                'hit',           [],                 ''],
    ['new', (e) => e.exists(),                false,     '',                'miss',          [],                 ''],
    ['old', (e) => e.getValue(),              1,         'access',          'hit',           [],                 ''],
    ['new', (e) => e.getValue(),              7,         'creation',        'miss',          [LOADED],           'load new'],
    ['none', (e) => e.getValue(),             null,      '',                'miss',          [],                 'load none'],
    ['old', (e) => e.setValue(e.getValue() + 1), null,   'update',          'hit put',       [UPDATED],          'write old=2'],
    ['new', (e) => e.setValue(e.getValue() - 5), null,   'creation',        'miss put',      [CREATED],          'load new;write new=2'],
    ['new', (e) => (e.setValue(2), e.getValue()), 2,     'creation',        'miss put',      [CREATED],          'write new=2'],
    ['old', (e) => (e.remove(), e.getValue()), null,     '',                'hit removal',   [REMOVED],          'delete old'],
    ['new', (e) => e.remove(),                null,      '',                'miss',          [],                 'delete new'],
    ['new', (e) => (e.setValue(2), e.remove()), null,    '',                'miss',          [],                 ''],
    ['old', (e) => (e.remove(), e.setValue(2)), null,    'update',          'hit put',       [UPDATED],          'write old=2'],
  ].map(([key, process, ...rest]) => [Object.assign(invoking(key, process), { title: `invoke('${key}', ${process})` }), ...rest]),
];

overLocalAndClustered("the specification's tables", (open) => {
  // Without a writer the changes take another path.
  for (const isWriteThrough of [true, false]) {
    for (const [call, result, expiry, statistics, events, integration] of ROWS) {
      it(`${call.title ?? call}${isWriteThrough ? ', writing through' : ''}`, async () => {
        const [asked, called, listener] = [[], [], recorder()];
        const find = (key) => (key === 'none' ? null : 7);
        const { cache, logger } = await open((configuration) => {
          configuration
            .setStatisticsEnabled(true)
            .addCacheEntryListenerConfiguration(listening(listener))
            .setExpiryPolicyFactory({
              getExpiryForCreation: () => (asked.push('creation'), Duration.ONE_HOUR),
              getExpiryForAccess: () => void asked.push('access'),
              getExpiryForUpdate: () => void asked.push('update'),
            })
            .setReadThrough(true)
            .setCacheLoaderFactory({
              load: async (key) => (called.push(`load ${key}`), find(key)),
              loadAll: async (keys) => (called.push(`loadAll ${keys}`), new Map(keys.map((key) => [key, find(key)]))),
            });
          if (!isWriteThrough) return;
          configuration.setWriteThrough(true).setCacheWriterFactory({
            write: async (entry) => called.push(`write ${entry.getKey()}=${entry.getValue()}`),
            writeAll: async (entries) => called.push(`writeAll ${entries.map((entry) => entry.getKey())}`),
            delete: async (key) => called.push(`delete ${key}`),
            deleteAll: async (keys) => called.push(`deleteAll ${keys}`),
          });
        });
        await cache.put('old', 1);
        for (const list of [asked, called, listener.events]) list.length = 0;
        const counts = cache.getStatistics();
        counts.clear();

        expect(await call(cache)).to.eql(result);
        const counted = [
          ['hit', counts.getCacheHits()],
          ['miss', counts.getCacheMisses()],
          ['put', counts.getCachePuts()],
          ['removal', counts.getCacheRemovals()],
        ].flatMap(([name, count]) => Array(count).fill(name));
        expect([asked.sort().join(' '), counted.join(' '), listener.events.sort()]).to.eql([
          expiry,
          statistics,
          events,
        ]);
        const calls = called.join(';');
        if (typeof integration === 'string') {
          expect(calls).to.equal(isWriteThrough ? integration : integration.replace(/;?(write|delete).*/, ''));
        } else if (isWriteThrough || integration.source.includes('load')) expect(calls).to.match(integration);
        expect([...logger.warnings, ...logger.errors]).to.eql([]);
      });
    }
  }
});
