import { cpSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import {
  bytesIn,
  cacheXml,
  fakeTimers,
  filesIn,
  manualClock,
  openCache,
  putEach,
  randomIntegers,
  range,
  recordEvents,
  ROOT,
  runNode,
  scratchDirectory,
  START,
} from '../../support/index.mjs';
import { imageOf, openImage, openPersistent, segmentsIn } from '../../support/persistent.mjs';

describe('a persistent cache', () => {
  it('keeps keys of every kind, values, tags and removals', () => {
    const first = openPersistent('maxEntriesLocalHeap="2"');
    const keys = ['a', '', '\0x', '\ud800', 'é😀', 1, '1', 2n, true, NaN, ['a', 1], { at: new Date(5) }];
    keys.forEach((key, index) =>
      first.cache.put(key, { index, at: new Date(index) }, { tags: index % 2 ? ['odd'] : [] }),
    );
    first.cache.put('gone', 1);
    first.cache.remove('gone');
    first.cache.put('a', null);
    const { cache, logger, restart } = first.restart();
    expect(cache.getKeys()).to.have.deep.members(keys);
    expect(keys.map((key) => cache.getValue(key))).to.eql(
      keys.map((_, index) => (index ? { index, at: new Date(index) } : null)),
    );
    expect([cache.removeByTag('odd'), logger.warnings]).to.eql([6, []]);
    expect(restart().cache.getSize()).to.equal(6);
  });

  it('lets lifetimes run on while it is down', () => {
    const first = openPersistent('timeToLiveSeconds="10"');
    first.cache.put('default', 1);
    first.cache.put('own', 1, { timeToLiveSeconds: 20.5 });
    first.cache.put('moment', 1, { expiresAt: START + 30_000 });
    first.cache.put('eternal', 1, { eternal: true });
    first.clock.advance(9);
    const { cache } = first.restart();
    const deadlines = ['default', 'own', 'moment', 'eternal'].map((key) => cache.get(key).getExpirationTime() - START);
    expect(deadlines).to.eql([10_000, 20_500, 30_000, Infinity]);
  });

  it('keeps idle time, of entries read from the heap and from disk', () => {
    const first = openPersistent('maxEntriesLocalHeap="1" timeToIdleSeconds="10"');
    putEach(first.cache, 'abc');
    first.clock.advance(8);
    for (const key of 'cb') first.cache.get(key);
    first.clock.advance(8);
    expect(first.restart().cache.getKeysWithExpiryCheck()).to.eql(['b', 'c']);
  });

  it('has new keys and reads in its files within a second', () => {
    const timers = fakeTimers();
    const clock = () => Date.now();
    const { cache, folder } = openPersistent('', { clock });
    cache.put('k', 1, { timeToIdleSeconds: 10 });
    timers.tick(1000);
    expect(openImage(imageOf(folder), { clock }).size).to.equal(1);
    timers.tick(8000);
    cache.get('k');
    timers.tick(1000);
    expect([...openImage(imageOf(folder), { clock: () => START + 18_000 }).entries]).to.eql([['k', 1]]);
  });

  it('writes new keys out even in a loop that never yields', () => {
    const { cache, folder } = openPersistent();
    cache.put('a', 1);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
    cache.put('b', 1);
    expect(openImage(imageOf(folder)).size).to.equal(2);
  });

  it('does not bring back what expired, when the lifetime is raised', () => {
    const first = openPersistent('timeToLiveSeconds="1"');
    first.cache.put('k', 1);
    first.clock.advance(2);
    first.cache.get('k');
    expect(first.restart('timeToLiveSeconds="100"').cache.getSize()).to.equal(0);
  });

  it('holds every entry on disk, within the disk limit', () => {
    const first = openPersistent('maxEntriesLocalHeap="2" maxEntriesLocalDisk="3"');
    const events = recordEvents(first.cache);
    putEach(first.cache, 'abcd');
    expect([first.cache.getMemoryStoreSize(), first.cache.getDiskStoreSize(), events.at(-2)]).to.eql([
      2,
      3,
      'evicted a',
    ]);
    const smaller = first.restart('maxEntriesLocalDisk="2"');
    expect(smaller.cache.getKeys()).to.eql(['c', 'd']);
    expect(smaller.restart('').cache.getKeys()).to.eql(['c', 'd']);
  });

  it('forgets the old value of a key whose new one cannot be stored', () => {
    const first = openPersistent();
    first.cache.put('k', 'old');
    first.cache.put('k', Math.max);
    expect([first.cache.getValue('k'), first.logger.warnings.length]).to.eql([Math.max, 1]);
    expect(openImage(imageOf(first.folder)).size).to.equal(0);
  });

  it('refuses such a value under synchronousWrites, and changes nothing', () => {
    const { cache } = openPersistent('', { isSynchronous: true });
    cache.put('k', 'old');
    expect(() =>
      cache.putAll([
        ['other', 1],
        ['k', { run() {} }],
      ]),
    ).to.throw('value.run');
    expect([...cache]).to.eql([['k', 'old']]);
  });

  it('leaves its files when the cache is removed, for the next of that name', () => {
    const { cache, manager, configuration } = openPersistent();
    cache.put('k', 1);
    manager.removeCache('c');
    manager.addCache(configuration);
    expect(manager.requireCache('c').getValue('k')).to.equal(1);
  });

  it('keeps its files private', () => {
    const { cache, folder } = openPersistent();
    cache.put('k', 1);
    expect([folder, ...filesIn(folder)].map((path) => statSync(path).mode & 0o777)).to.eql([0o700, 0o600, 0o600]);
  });

  it('does not gather a file for every run', () => {
    let opened = openPersistent();
    for (const run of range(60)) {
      opened.cache.put(run, run);
      opened = opened.restart();
    }
    expect([opened.cache.getSize(), segmentsIn(opened.folder).length < 20]).to.eql([60, true]);
  });

  for (const [name, pick] of Object.entries({
    random: (random) => random(3000),
    skewed: (random) => random(1 + random(1 + random(3000))),
    'one key': () => 7,
  })) {
    it(`keeps its files within 2.5 times the values under endless overwrites: ${name}`, () => {
      const { cache, folder, restart } = openPersistent();
      const [random, model] = [randomIntegers(3), new Map()];
      for (let step = 0; step < 30_000; step++) {
        const key = step < 3000 ? step : pick(random);
        cache.put(key, model.set(key, String(step).padEnd(200)).get(key));
        if (step > 3000 && step % 500 === 0) expect(bytesIn(folder)).to.be.below(2.5 * 3000 * 200);
      }
      expect(new Map(restart().cache)).to.eql(model);
    });
  }

  it('loses nothing to an earlier exit handler that exits again', async () => {
    const directory = scratchDirectory();
    await runNode(`
      process.on('exit', () => process.exit(3));
      new CacheManager(${JSON.stringify(cacheXml('diskPersistent="true"', { directory }))}).requireCache('c').put('k', 1);`)
      .ended;
    expect(openCache('diskPersistent="true"', { directory }).cache.getValue('k')).to.equal(1);
  });

  it('opens and reads more segments than the process may have files open', async () => {
    const { cache, manager, directory, folder } = openPersistent();
    for (const key of range(20_000)) cache.put(key, 'x'.repeat(500));
    manager.shutdown();
    expect(segmentsIn(folder).length).to.be.above(35);
    const xml = JSON.stringify(cacheXml('diskPersistent="true"', { directory }));
    const { stdout } = await runNode(`console.log([...new CacheManager(${xml}).requireCache('c')].length)`, {
      ulimit: '-n 40',
    }).ended;
    expect(stdout).to.equal('20000\n');
  });

  describe('in a process that ends without shutdown', () => {
    const endings = {
      'by itself': '',
      'by process.exit': 'process.exit(0)',
      'by an exception': 'throw new Error()',
    };
    for (const [name, ending] of Object.entries(endings)) {
      it(`loses nothing ${name}, not even what an exit handler puts`, async () => {
        const directory = scratchDirectory();
        await runNode(`
          const cache = new CacheManager(${JSON.stringify(cacheXml('diskPersistent="true"', { directory }))}).requireCache('c');
          process.on('exit', () => cache.put('late', 2));
          cache.put('early', 1);
          if (process.listenerCount('SIGTERM') + process.listenerCount('SIGINT') > 0) cache.put('signal handler', 3);
          ${ending}`).ended;
        const { cache, logger } = openCache('diskPersistent="true"', { directory });
        expect([Object.fromEntries(cache), logger.warnings]).to.eql([{ early: 1, late: 2 }, []]);
      });
    }
  });
});

// These files are never written again: every later release has to open them.
describe('what format 1 stored', () => {
  const fixtures = join(ROOT, 'test/fixtures/format-1');
  class Money {}

  function expectFixtureIn(cache) {
    expect(new Map(cache)).to.eql(
      new Map([
        ['text', 'héllo 😀'],
        ['overwritten', 'new'],
        ['null', null],
        [42, Buffer.from([0, 1, 255])],
        [7n, { list: [1, 'twö', { three: true }, { three: false }, null, -0.5] }],
        [['user', { id: 1 }], new Map([[new Date(5), new Set([-0, 1n, undefined])]])],
        ['money', Object.assign(new Money(), { cents: 250 })],
        ['lives', 1],
        ['idles', 2],
        ['until', 3],
      ]),
    );
    const deadlines = ['text', 'lives', 'idles', 'until'].map((key) => cache.getQuiet(key).getExpirationTime() - START);
    expect(deadlines).to.eql([Infinity, 60_000, 35_000, 90_000]);
    expect(cache.getQuiet('lives').getTags()).to.eql(['a', 'b']);
  }

  it('opens as a log', () => {
    const directory = scratchDirectory();
    cpSync(join(fixtures, 'c.data'), join(directory, 'c.data'), { recursive: true });
    const { cache, logger } = openPersistent('', { directory, classes: { Money }, clock: manualClock() });
    expectFixtureIn(cache);
    expect([logger.warnings, readdirSync(directory).sort()]).to.eql([[], ['.ehcache-ts', 'c.data']]);
  });

  it('opens as a snapshot', () => {
    const { cache } = openCache('', { classes: { Money } });
    expect(cache.loadSnapshot(join(fixtures, 'c.snapshot'))).to.equal(10);
    expectFixtureIn(cache);
  });
});
