import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync } from 'node:fs';
import { expect } from 'chai';
import { CacheException } from 'ehcache-ts';
import {
  breakFileSystem,
  cacheXml,
  checkInvariants,
  errorOf,
  fakeTimers,
  putEach,
  range,
  runNode,
  scratchDirectory,
} from '../../support/index.mjs';
import { FILE_CALLS, imageOf, interceptFileCalls, openImage, openPersistent } from '../../support/persistent.mjs';
import { apply, stepsOf } from '../../support/workload.cjs';

const WRITES = ['writeSync', 'unlinkSync', 'ftruncateSync', 'fsyncSync'];

/**
 * Opens a cache that has data, runs a workload and shuts down, while `isFaulty(call, name)` decides which file calls
 * fail. Checks every read, the files as a kill would leave them at the end, and the next start. Returns the calls made.
 */
function runWithFaults(isFaulty, { isSynchronous, isHalfWritten }) {
  const first = openPersistent('maxEntriesLocalHeap="3"', { isSynchronous });
  const model = new Map(range(8).map((key) => [`key ${key}`, `first ${key}`.padEnd(2000)]));
  let [calls, isArmed] = [0, false];
  const undo = interceptFileCalls((name, args, proceed) => {
    if (!isArmed || !isFaulty(++calls, name)) return name === 'fsyncSync' ? undefined : proceed();
    if (name === 'closeSync') proceed();
    if (name === 'writeSync' && isHalfWritten && args[3] > 100)
      proceed(args[0], args[1], args[2], args[3] - 50, args[4]);
    throw Object.assign(new Error(`EIO: injected into ${name}`), { code: 'EIO' });
  });
  first.cache.putAll(model);
  first.manager.shutdown();
  isArmed = true;

  const { cache, manager, folder } = first.restart();
  /** Values of changes that threw, and so may or may not have been made. */
  const doubtful = new Set();
  const check = (entries) => {
    for (const [key, value] of entries) if (!doubtful.has(value)) expect(value, key).to.equal(model.get(key));
  };
  let done = 0;
  for (const [name, key, value] of stepsOf(8)) {
    const step = [name, key && `key ${key.slice(4) % 8}`, value?.padEnd(3000)];
    try {
      cache[name](...step.slice(1).filter(Boolean));
      apply(model, step);
    } catch (error) {
      if (!isSynchronous || !(error instanceof CacheException)) throw error;
      doubtful.add(step[2]);
    }
    isArmed = false;
    checkInvariants(cache);
    check(cache);
    isArmed = true;
    if (++done === 25) break;
  }
  isArmed = false;
  const killed = imageOf(folder);
  isArmed = true;
  manager.shutdown();
  undo();
  const directory = scratchDirectory();
  for (const image of [killed, imageOf(folder)]) check(openImage(image, { directory }).entries);
  return calls;
}

describe('a persistent cache on a failing disk', () => {
  const FAULTS = {
    'one call': (from) => (call) => call === from,
    'five calls in a row': (from) => (call) => call >= from && call < from + 5,
    'every write from some call on': (from) => (call, name) => call >= from && name === 'writeSync',
  };
  for (const isSynchronous of [false, true]) {
    for (const [name, faultFrom] of Object.entries(FAULTS)) {
      it(`serves and keeps nothing stale when ${name} fails${isSynchronous ? ', under synchronousWrites' : ''}`, function () {
        this.timeout(120_000);
        const calls = runWithFaults(() => false, { isSynchronous });
        expect(calls).to.be.above(100);
        const stride = name === 'one call' ? 1 : 3;
        for (let from = 1; from <= calls; from += stride) {
          runWithFaults(faultFrom(from), { isSynchronous, isHalfWritten: from % 2 === 0 });
        }
      });
    }
  }

  for (const [name, calls] of Object.entries({ writes: ['writeSync'], 'all changes': [...WRITES, 'openSync'] })) {
    it(`serves from memory while ${name} fail, warns once, and catches up by itself`, () => {
      const timers = fakeTimers();
      const { cache, folder, logger } = openPersistent('maxEntriesLocalHeap="1000" diskSpoolBufferSizeMB="1"');
      putEach(cache, 'abc');
      timers.tick(1000);
      const mend = breakFileSystem(calls, () => true);
      cache.put('a', 'new');
      cache.remove('b');
      for (const key of range(300)) cache.put(key, 'x'.repeat(10_000));
      timers.tick(5000);
      expect([cache.getValue('a'), cache.getValue('b'), cache.getSize(), logger.warnings.length]).to.eql([
        'new',
        undefined,
        302,
        1,
      ]);
      expect(cache.getStatistics().disk.errors).to.be.above(0);
      mend();
      timers.tick(5000);
      expect(openImage(imageOf(folder)).entries).to.eql(new Map(cache));
    });
  }

  it('throws under synchronousWrites, and keeps the value that it had', () => {
    const { cache, restart } = openPersistent('', { isSynchronous: true });
    cache.put('k', 'old');
    for (const call of ['writeSync', 'fsyncSync']) {
      const mend = breakFileSystem([call], () => true);
      for (const key of ['k', 'other']) expect(errorOf(() => cache.put(key, 'new')).cause.code).to.equal('ENOSPC');
      expect([...cache]).to.eql([['k', 'old']]);
      mend();
    }
    cache.put('later', 1);
    expect(Object.fromEntries(restart().cache)).to.eql({ k: 'old', later: 1 });
  });

  it('says so at shutdown if stale values may return', () => {
    const { cache, manager, logger } = openPersistent();
    cache.put('k', 1);
    cache.flush();
    breakFileSystem(WRITES, () => true);
    cache.remove('k');
    manager.shutdown();
    expect(logger.warnings.at(-1)).to.include('may return');
  });

  for (const isChanged of [true, false]) {
    it(`${isChanged ? 'drops' : 'keeps'} files that it could not open, if it has ${isChanged ? '' : 'not '}changed since`, () => {
      const first = openPersistent();
      first.cache.put('k', 'old');
      first.manager.shutdown();
      const mend = breakFileSystem(FILE_CALLS, () => true, 'EROFS');
      const second = first.restart();
      if (isChanged) second.cache.remove('k');
      mend();
      expect(second.restart().cache.getValue('k')).to.equal(isChanged ? undefined : 'old');
    });
  }

  // No folder is read-only to root, and some builds of Node 20 refuse to become another user.
  const isRoot = process.geteuid() === 0;
  if (!isRoot || spawnSync(process.execPath, ['-e', 'process.setgid(65534)']).status === 0) {
    it('works on through a folder that is really read-only, and a real limit on the size of files', async () => {
      const directory = scratchDirectory();
      if (isRoot) chownSync(directory, 65534, 65534);
      const script = (body) => `
      ${isRoot ? "require('node:net'); require('node:worker_threads'); process.setgid(65534); process.setuid(65534);" : ''}
      const manager = new CacheManager(${JSON.stringify(cacheXml('diskPersistent="true"', { directory }))}, { logger: { warn() {} } });
      const cache = manager.requireCache('c');
      ${body}
      console.log(JSON.stringify([Object.fromEntries(cache), cache.getStatistics().disk.errors > 0]));`;
      const run = async (body, options) => JSON.parse((await runNode(script(body), options).ended).stdout);

      await run("for (const key of 'abcd') cache.put(key, key);");
      chmodSync(`${directory}/c.data`, 0o500);
      expect(await run("cache.put('a', 'new'); cache.remove('b');")).to.eql([{ a: 'new', c: 'c', d: 'd' }, true]);
      chmodSync(`${directory}/c.data`, 0o700);
      expect(await run('')).to.eql([{ c: 'c', d: 'd' }, false]);

      const big = "process.on('SIGXFSZ', () => {}); cache.put('c', 'x'.repeat(5000)); cache.put('c', 'new');";
      expect(await run(big, { ulimit: '-f 1' })).to.eql([{ c: 'new', d: 'd' }, true]);
      const [after] = await run('');
      expect([after.d, after.c ?? 'new']).to.eql(['d', 'new']);
    });
  }

  it('deletes stale files even when it cannot make a file to claim them', () => {
    const first = openPersistent();
    first.cache.put('k', 'old');
    first.manager.shutdown();
    const mend = breakFileSystem(['writeFileSync', 'renameSync'], () => true);
    const second = first.restart();
    second.cache.put('k', 'new');
    second.manager.shutdown();
    mend();
    expect(second.restart().cache.getValue('k')).to.equal(undefined);
  });

  it('reads back a segment that grew long while the disk was full', () => {
    const { cache, restart } = openPersistent('maxEntriesLocalHeap="1" diskSpoolBufferSizeMB="128"');
    cache.put('first', 1);
    const mend = breakFileSystem(['writeSync'], () => true);
    for (const key of range(80)) cache.put(key, Buffer.alloc(2 ** 20));
    mend();
    expect(restart('').cache.getSize()).to.equal(81);
  });

  it('writes again, from the heap, what compaction could not read', () => {
    const { cache, restart } = openPersistent('maxEntriesLocalHeap="0"');
    for (const key of range(400)) cache.put(key, 'x'.repeat(500));
    const mend = breakFileSystem(['readSync'], () => true, 'EIO');
    for (const step of range(1200)) if (step % 4 !== 0) cache.put(step % 400, 'y'.repeat(500));
    mend();
    expect([cache.getStatistics().disk.errors > 0, restart().cache.getSize()]).to.eql([true, 400]);
  });
});
