import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import {
  afterTest,
  breakFileSystem,
  openCache,
  putEach,
  range,
  rejectionOf,
  runNode,
  scratchDirectory,
  startManager,
} from '../support/index.mjs';
import { describeWithRedis, eventually, startRedis } from '../support/redis.mjs';

const linesOf = (file) => readFileSync(file, 'utf8').split('\n').slice(0, -1);
/** Equal lines get equal numbers. */
const patternOf = (file) => linesOf(file).map((line, _, all) => all.indexOf(line));

function messagesOn(name, react = () => {}) {
  const messages = [];
  const listener = (message) => (messages.push(message), react(message));
  subscribe(name, listener);
  afterTest(() => unsubscribe(name, listener));
  return messages;
}

describe('recordKeys', () => {
  it('logs a salted hash for each read, hit or miss', async () => {
    const { cache, directory } = openCache();
    const [file, second] = ['keys', 'second'].map((name) => join(directory, name));
    const recording = cache.recordKeys(file);
    cache.put('ada@example.com', 1);
    expect(cache.getValue('ada@example.com')).to.equal(1);
    cache.getAll([1, '1', { a: 1, b: 2 }]);
    cache.getQuiet(1);
    cache.get({ b: 2, a: 1 });
    await cache.getOrLoad(1, () => 1);
    cache.recordKeys(second);
    cache.get(1);
    await cache.getCacheManager().shutdown();
    expect([recording.stop(), patternOf(file)]).to.eql([6, [0, 1, 2, 3, 3, 1]]);
    for (const line of linesOf(file))
      expect(line)
        .to.match(/^[\w-]{11}$/)
        .and.not.equal(linesOf(second)[0]);
    expect(linesOf(second)).to.have.length(1);
  });

  it('stops at its bound', () => {
    const { cache, directory } = openCache();
    cache.recordKeys(join(directory, 'keys'), { maxKeys: 5000 });
    for (const key of range(9000)) cache.get(key);
    expect(new Set(linesOf(join(directory, 'keys'))).size).to.equal(5000);
  });

  it('completes its file when the process ends, and does not hold that up', async () => {
    const file = join(scratchDirectory(), 'keys');
    await runNode(`
      const cache = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="1"/></ehcache>').requireCache('c');
      cache.recordKeys(${JSON.stringify(file)});
      cache.getAll([1, 2]);`).ended;
    expect(patternOf(file)).to.eql([0, 1]);
  });

  it('refuses a file that cannot be made, and fails no read when the disk does', () => {
    const { cache, directory, logger } = openCache();
    expect(() => cache.recordKeys(join(directory, 'no/keys'))).to.throw('Keys cannot be recorded in');
    expect(() => cache.recordKeys(join(directory, 'keys'), { maxKeys: 0 })).to.throw('maxKeys must be');
    const recording = cache.recordKeys(join(directory, 'keys'));
    breakFileSystem(['writeFileSync'], () => true);
    for (const key of range(9000)) cache.get(key);
    expect([recording.stop(), logger.errors.length]).to.eql([0, 1]);
  });
});

describe('the diagnostics channels', () => {
  it('tell of each load once, however many share it', async () => {
    const { cache } = openCache('', { root: 'name="shop"' });
    const [messages, error] = [messagesOn('ehcache:load'), new Error('down')];
    await Promise.all(range(3).map(() => cache.getOrLoad(['k'], async () => 1)));
    await rejectionOf(cache.getOrLoad('bad', () => Promise.reject(error)));
    expect(messages.map((message) => ({ ...message, durationMillis: message.durationMillis >= 0 }))).to.eql([
      { manager: 'shop', cache: 'c', key: ['k'], durationMillis: true },
      { manager: 'shop', cache: 'c', key: 'bad', durationMillis: true, error },
    ]);
  });

  it('tell of evictions, when the cache can be used again', () => {
    const { cache, clock } = openCache('maxEntriesLocalHeap="1" timeToLiveSeconds="1"');
    const seen = [];
    const messages = messagesOn('ehcache:eviction', () => seen.push(cache.getKeys()));
    putEach(cache, ['a', 'b']);
    clock.advance(2);
    cache.put('c', 1);
    expect([messages, seen]).to.eql([[{ manager: '__DEFAULT__', cache: 'c', key: 'a' }], [['b']]]);
  });
});

describeWithRedis('a clustered cache', () => {
  it('records its reads and tells of its evictions', async () => {
    const redis = await startRedis();
    afterTest(redis.stop);
    const xml =
      '<ehcache name="m"><cache name="c" maxEntriesLocalHeap="9" maxEntriesInCache="1"><terracotta/></cache></ehcache>';
    const cache = startManager(xml, { redis: { url: redis.url } }).getAsyncCache('c');
    const file = join(scratchDirectory(), 'keys');
    const [recording, messages] = [cache.recordKeys(file), messagesOn('ehcache:eviction')];
    await cache.getOrLoad('a', () => 1);
    await cache.get('a');
    await cache.put('b', 1);
    await eventually(() => expect(messages).to.eql([{ manager: 'm', cache: 'c', key: 'a' }]));
    expect([recording.stop(), patternOf(file)]).to.eql([2, [0, 0]]);
  });
});
