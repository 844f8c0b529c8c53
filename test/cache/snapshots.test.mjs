import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { crc32 } from 'node:zlib';
import { expect } from 'chai';
import { CacheException, IllegalArgumentException } from 'ehcache-ts';
import {
  breakFileSystem,
  openCache,
  putEach,
  randomIntegers,
  range,
  scratchDirectory,
  START,
} from '../support/index.mjs';
import { openPersistent } from '../support/persistent.mjs';

describe('a snapshot', () => {
  let folder, path;
  beforeEach(() => (path = join((folder = scratchDirectory()), 'c.snapshot')));

  it('carries entries from every tier into any cache, without disturbing either', () => {
    const { cache } = openCache('maxEntriesLocalHeap="2" maxBytesLocalOffHeap="200" overflowToDisk="true"');
    for (const n of range(20)) cache.put([n], { at: new Date(n) }, { tags: [`tag ${n % 2}`] });
    const before = cache.getStatistics();
    expect([cache.saveSnapshot(pathToFileURL(path)), cache.getStatistics(), statSync(path).mode & 0o777]).to.eql([
      20,
      before,
      0o600,
    ]);

    const target = openPersistent();
    target.cache.put('own', 1);
    expect(target.cache.loadSnapshot(path)).to.equal(20);
    const reopened = target.restart().cache;
    expect([...reopened]).to.have.deep.members([...cache, ['own', 1]]);
    expect(reopened.removeByTag('tag 1')).to.equal(10);
  });

  it('keeps deadlines, and leaves out what has expired since', () => {
    const { cache, clock } = openCache('timeToLiveSeconds="100"');
    cache.put('default', 1);
    cache.put('idle', 1, { timeToIdleSeconds: 10 });
    cache.put('brief', 1, { timeToLiveSeconds: 9 });
    clock.advance(8);
    cache.get('idle');
    cache.saveSnapshot(path);
    clock.advance(8);
    for (const [lifetime, deadline] of [
      [100, 100_000],
      [0, 100_000],
      [200, 100_000],
      [50, 50_000],
    ]) {
      const opened = openPersistent(`timeToLiveSeconds="${lifetime}"`, { clock });
      expect(opened.cache.loadSnapshot(path)).to.equal(2);
      const target = opened.restart().cache;
      expect(['default', 'idle'].map((key) => target.getQuiet(key).getExpirationTime() - START)).to.eql([
        deadline,
        18_000,
      ]);
    }
  });

  it('leaves a smaller cache with the hottest entries', () => {
    const { cache } = openCache();
    putEach(cache, 'abcd');
    cache.get('a');
    cache.saveSnapshot(path);
    const small = openCache('maxEntriesLocalHeap="2"').cache;
    small.loadSnapshot(path);
    expect(small.getKeys()).to.eql(['d', 'a']);
  });

  it('leaves out, with a warning, a value that cannot be stored', () => {
    const { cache, logger } = openCache();
    cache.putAll([
      ['good', 1],
      ['bad', { run() {} }],
    ]);
    expect([cache.saveSnapshot(path), logger.warnings.join().includes('value.run')]).to.eql([1, true]);
  });

  for (const call of ['openSync', 'writeSync', 'fsyncSync', 'renameSync']) {
    it(`stays as it was when ${call} fails`, () => {
      const { cache } = openCache();
      cache.saveSnapshot(path);
      const before = readFileSync(path);
      cache.put('k', 1);
      const mend = breakFileSystem([call], () => true);
      expect(() => cache.saveSnapshot(path)).to.throw(CacheException, 'ENOSPC');
      mend();
      expect([readFileSync(path), readdirSync(folder)]).to.eql([before, ['c.snapshot']]);
    });
  }

  it('loads whole or not at all, however it is cut or damaged', () => {
    const source = openCache().cache;
    source.putAll(
      [
        ['a', 'text'],
        [[1], new Map([[1, 2]])],
        ['c', Buffer.from('bytes')],
      ],
      { tags: ['t'], timeToLiveSeconds: 5 },
    );
    source.saveSnapshot(path);
    const whole = readFileSync(path);
    const random = randomIntegers(2);
    const damaged = [
      ...range(whole.length).map((length) => whole.subarray(0, length)),
      ...range(whole.length).map((at) => whole.map((byte, index) => (index === at ? byte ^ (1 << (at % 8)) : byte))),
      ...range(whole.length - 4).map((at) => Buffer.from(whole).fill(255, at, at + 4)),
      ...range(200).map(() => Buffer.from(whole).copyWithin(random(whole.length), random(whole.length))),
      Buffer.concat([whole, whole]),
    ];
    const { cache } = openCache();
    let refusals = 0;
    for (const bytes of damaged) {
      writeFileSync(path, bytes);
      try {
        cache.loadSnapshot(path);
      } catch (error) {
        expect([error.name, cache.getSize()]).to.eql(['CacheException', 0]);
        refusals++;
        continue;
      }
      expect([...cache]).to.eql([...source]);
      cache.removeAll();
    }
    expect(refusals).to.be.above(damaged.length * 0.9);
  });

  it('is refused with its cause', () => {
    class Money {}
    const { cache } = openCache();
    const source = openCache('', { classes: { Money } }).cache;
    source.putAll([
      ['a', 1],
      ['b', new Money()],
    ]);
    expect(() => cache.loadSnapshot(path)).to.throw(CacheException, 'ENOENT');
    expect(() => cache.loadSnapshot(5)).to.throw(IllegalArgumentException);
    source.saveSnapshot(path);
    expect(() => cache.loadSnapshot(path)).to.throw(CacheException, 'Money');
    const bytes = readFileSync(path);
    bytes.writeUInt32LE(2, 8);
    bytes.writeUInt32LE(crc32(bytes.subarray(0, 12)), 12);
    writeFileSync(path, bytes);
    expect(() => cache.loadSnapshot(path)).to.throw(CacheException, 'newer version');
    expect(cache.getSize()).to.equal(0);
  });

  it('changes nothing if the cache refuses one of its entries', () => {
    const source = openCache().cache;
    source.putAll([
      ['a', 'text'],
      ['b', null],
    ]);
    source.saveSnapshot(path);
    const { cache } = openCache('maxBytesLocalHeap="1M"', { weigher: (_, value) => value.length });
    expect(() => cache.loadSnapshot(path)).to.throw(CacheException);
    expect(cache.getSize()).to.equal(0);
  });
});
