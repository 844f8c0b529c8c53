import { chownSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { Cache } from 'ehcache-ts';
import {
  breakFileSystem,
  bytesIn,
  cacheXml,
  fakeTimers,
  filesIn,
  openCache,
  putEach,
  randomIntegers,
  range,
  recordEvents,
  runNode,
  scratchDirectory,
  startManager,
} from '../support/index.mjs';

const overflowing = (heap, more = '') => `maxEntriesLocalHeap="${heap}" overflowToDisk="true" ${more}`;
const sizesOf = (cache) => [cache.getMemoryStoreSize(), cache.getDiskStoreSize()];

describe('overflow to disk', () => {
  it('makes no file until the heap is full', () => {
    const { cache, directory } = openCache(overflowing(3));
    putEach(cache, 'abc');
    expect(readdirSync(directory)).to.eql([]);
    cache.put('d', 1);
    expect([sizesOf(cache), cache.isElementOnDisk('a'), cache.isElementInMemory('a')]).to.eql([[3, 1], true, false]);
  });

  it('brings a value back with its lifetime', () => {
    const { cache, clock } = openCache(overflowing(1));
    cache.put('a', { n: 1 }, { timeToLiveSeconds: 10, tags: ['t'] });
    const before = cache.getQuiet('a');
    cache.put('b', 1);
    clock.advance(9);
    const after = cache.get('a');
    expect([after.value, after.getExpirationTime(), after.getTags()]).to.eql([
      { n: 1 },
      before.getExpirationTime(),
      ['t'],
    ]);
    expect(cache.getStatistics().disk).to.include({ hits: 1, entries: 1, errors: 0 });
    expect(cache.isElementInMemory('a')).to.equal(true);
  });

  it('flushes into a limited disk, in private files that shutdown deletes', async () => {
    const { cache, manager, directory } = openCache(overflowing(3, 'maxEntriesLocalDisk="2"'));
    putEach(cache, 'abcd');
    cache.flush();
    expect([sizesOf(cache), cache.getKeys()]).to.eql([
      [0, 2],
      ['c', 'd'],
    ]);
    const folder = join(manager.getDiskStorePath(), 'c.data');
    const [file] = filesIn(folder);
    expect(readFileSync(file, 'latin1')).to.include('value of d');
    expect([statSync(folder).mode & 0o777, statSync(file).mode & 0o777]).to.eql([0o700, 0o600]);
    await manager.shutdown();
    expect(readdirSync(directory)).to.eql([]);
  });

  it('leaves the heap alone without clearOnFlush', () => {
    const { cache } = openCache(overflowing(3, 'clearOnFlush="false"'));
    putEach(cache, 'abcd');
    cache.flush();
    expect(sizesOf(cache)).to.eql([3, 1]);
  });

  it('writes the spool out by itself', () => {
    const timers = fakeTimers();
    const { cache, directory } = openCache(overflowing(1));
    putEach(cache, 'ab');
    timers.tick(100);
    expect(bytesIn(directory)).to.equal(cache.getStatistics().disk.bytes);
  });

  it('keeps its files in proportion under endless churn', () => {
    const { cache, directory } = openCache(overflowing(10));
    const random = randomIntegers(1);
    const model = new Map();
    for (let step = 1; step <= 40_000; step++) {
      const key = random(2000);
      if (step % 3 === 0) expect(cache.getValue(key)).to.equal(model.get(key));
      else cache.put(key, model.set(key, String(step).padEnd(100 + random(900))).get(key));
      if (step % 4000 === 0) expect(bytesIn(directory)).to.be.below(2 * cache.getStatistics().disk.bytes);
    }
    cache.removeAll();
    expect(filesIn(directory)).to.eql([]);
  });

  it('takes any name', () => {
    const { manager, directory } = openCache();
    const names = [
      '../up',
      'a/b',
      'a_b',
      'a\\b',
      '.',
      '..',
      'CON',
      'x\0y',
      'é'.repeat(300),
      '\ud800',
      '\ud801',
      'Users',
      'users',
      'a.b.User',
    ];
    for (const name of names) {
      manager.addCache(new Cache(name, 1, true));
      manager.requireCache(name).put('k', name);
      manager.requireCache(name).flush();
    }
    expect(names.map((name) => manager.requireCache(name).getValue('k'))).to.eql(names);
    expect(filesIn(directory).map((file) => dirname(dirname(file)))).to.eql(names.map(() => directory));
    expect(readdirSync(directory)).to.include.members(['Users.data', 'a.b.User.data']);
  });

  it('uses a folder for this user and project when no directory is given', async () => {
    const manager = startManager(`<ehcache name="test-${process.pid}"><cache name="c" ${overflowing(1)}/></ehcache>`);
    const path = manager.getDiskStorePath();
    putEach(manager.requireCache('c'), 'ab');
    expect([dirname(path), statSync(path).mode & 0o777, existsSync(join(path, 'c.data'))]).to.eql([
      tmpdir(),
      0o700,
      true,
    ]);
    await manager.shutdown();
    expect(existsSync(path)).to.equal(false);
  });

  it("leaves Java's files alone", async () => {
    const directory = scratchDirectory();
    writeFileSync(join(directory, 'c.data'), 'java');
    const { cache, manager, logger } = openCache(overflowing(1), { directory });
    putEach(cache, 'ab');
    expect([cache.getValue('a'), logger.warnings.length]).to.eql(['value of a', 1]);
    await manager.shutdown();
    expect([readdirSync(directory), readFileSync(join(directory, 'c.data'), 'utf8')]).to.eql([['c.data'], 'java']);
  });

  it("leaves another user's directory alone", function () {
    if (process.geteuid() !== 0) this.skip();
    const directory = scratchDirectory();
    chownSync(directory, 65534, 65534);
    const { cache, logger } = openCache(overflowing(1), { directory });
    putEach(cache, 'ab');
    expect([cache.getValue('a'), readdirSync(directory)]).to.eql(['value of a', []]);
    expect(logger.warnings[0]).to.include('belongs to another user');
  });

  describe('when the disk fails', () => {
    it('misses rather than serve damaged bytes', () => {
      const { cache, directory, logger } = openCache(overflowing(1));
      putEach(cache, 'ab');
      cache.flush();
      const [file] = filesIn(directory);
      writeFileSync(file, readFileSync(file, 'latin1').replace('value of a', 'value of z'), 'latin1');
      expect([cache.getValue('a'), cache.getValue('b'), cache.getSize(), logger.warnings.length]).to.eql([
        undefined,
        'value of b',
        1,
        1,
      ]);
    });

    it('holds diskSpoolBufferSizeMB in memory, evicts the rest, and recovers', () => {
      const { cache, logger, directory } = openCache(overflowing(1, 'diskSpoolBufferSizeMB="1"'));
      const mend = breakFileSystem(['writeSync'], () => true);
      for (const key of range(30)) cache.put(key, 'x'.repeat(100_000));
      expect([sizesOf(cache), cache.getQuiet(0).value.length, logger.warnings.length]).to.eql([[1, 10], 100_000, 1]);
      expect(cache.getStatistics().disk.errors).to.be.above(0);
      mend();
      cache.flush();
      expect([sizesOf(cache), bytesIn(directory) > 1_100_000]).to.eql([[0, 11], true]);
    });

    it('evicts when the directory cannot be made', () => {
      const blocker = join(scratchDirectory(), 'file');
      writeFileSync(blocker, '');
      const { cache } = openCache(overflowing(1), { directory: join(blocker, 'below') });
      const events = recordEvents(cache);
      putEach(cache, 'ab');
      expect(events).to.eql(['put a', 'evicted a', 'put b']);
    });

    it('carries on when a cleaner removes the directory', () => {
      const { cache, directory } = openCache(overflowing(1));
      putEach(cache, 'ab');
      rmSync(directory, { recursive: true });
      for (const key of range(50)) cache.put(key, String(key).repeat(2000));
      expect(range(50).filter((key) => cache.getValue(key) !== String(key).repeat(2000))).to.eql([]);
    });
  });

  describe('with other processes', () => {
    const start = (directory, then) =>
      runNode(`
        const cache = new CacheManager(${JSON.stringify(cacheXml(overflowing(1), { directory }))}).requireCache('c');
        cache.put('k', 'from the child'); cache.flush(); console.log('ready'); ${then}`);
    const stayAlive = "process.stdin.on('data', () => console.log(cache.getValue('k')))";

    for (const ending of ['', 'process.exit(0)', 'throw new Error()']) {
      it(`deletes its files at exit: ${ending || 'by itself'}`, async () => {
        const directory = scratchDirectory();
        expect((await start(directory, ending).ended).stdout).to.equal('ready\n');
        expect(readdirSync(directory)).to.eql([]);
      });
    }

    for (const [length, depth] of [
      ['short', 0],
      ['long', 150],
    ]) {
      it(`clears the files of a killed process, and not of a live one, under a ${length} path`, async () => {
        const directory = join(scratchDirectory(), 'd'.repeat(depth));
        mkdirSync(directory, { recursive: true });
        const [killed, live] = [start(directory, stayAlive), start(directory, stayAlive)];
        await Promise.all([killed.nextLine(), live.nextLine()]);
        await killed.kill();
        expect(filesIn(directory)).to.have.lengthOf(2);

        const { cache, manager } = openCache(overflowing(1), { directory });
        expect(filesIn(directory)).to.have.lengthOf(1);
        cache.put('k', 'from the parent');
        cache.flush();
        await manager.shutdown();
        expect(filesIn(directory)[0]).to.include(`-${live.child.pid}-`);
        live.child.stdin.write('\n');
        expect(await live.nextLine()).to.equal('from the child');
      });
    }
  });
});
