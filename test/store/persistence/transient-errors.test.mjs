import { expect } from 'chai';
import { CacheException } from 'ehcache-ts';
import { breakFileSystem, errorOf, fakeTimers, openCache, range } from '../../support/index.mjs';
import { imageOf, openImage, openPersistent, segmentsIn } from '../../support/persistent.mjs';

const KEYS = range(100);
const valueOf = (key) => String(key).padEnd(500);

/** A cache of several segments, which has been shut down. */
function filled() {
  const first = openPersistent('maxEntriesLocalHeap="1"');
  for (const key of KEYS) first.cache.put(key, valueOf(key));
  first.manager.shutdown();
  return first;
}

const contents = () => new Map(KEYS.map((key) => [key, valueOf(key)]));

describe('a transient error', () => {
  for (const [code, call] of Object.entries({ EMFILE: 'openSync', ENOMEM: 'readSync', EIO: 'readSync' })) {
    it(`${code} makes a read miss and a conditional write throw, and deletes nothing`, () => {
      const { cache, restart } = filled().restart();
      const mend = breakFileSystem([call], () => true, code);
      expect(KEYS.filter((key) => cache.get(key) !== null)).to.eql([]);
      expect(errorOf(() => cache.putIfAbsent(1, 'other'))).to.be.instanceOf(CacheException);
      mend();
      expect(new Map(restart().cache)).to.eql(contents());
    });

    for (const file of ['.manifest', 'one segment']) {
      it(`${code} in ${file} at the start leaves the records for the next, but for those changed meanwhile`, () => {
        const first = filled();
        const path = file === '.manifest' ? file : segmentsIn(first.folder)[0];
        const mend = breakFileSystem(['openSync'], (_, opened) => opened.endsWith(path), code);
        const { cache, restart, logger } = first.restart();
        cache.remove(0);
        mend();
        expect([cache.has(3), logger.warnings.length]).to.eql([false, 1]);
        cache.put(1, 'new');
        cache.remove(2);
        const expected = contents().set(1, 'new');
        for (const key of [0, 2]) expected.delete(key);
        const next = restart();
        expect([new Map(next.cache), next.logger.warnings]).to.eql([expected, []]);
      });
    }

    it(`${code} holds compaction up, and costs nothing`, () => {
      const { cache, restart } = filled().restart();
      const mend = breakFileSystem(['readSync'], () => true, code);
      const expected = contents();
      for (const key of KEYS.filter((each) => each % 4 !== 0)) {
        cache.put(key, 'new');
        expected.set(key, 'new');
      }
      expect(cache.getStatistics().disk.errors).to.be.above(0);
      mend();
      expect(new Map(restart().cache)).to.eql(expected);
    });
  }

  it('that soon passes is not noticed at the start', () => {
    const first = filled();
    let reads = 0;
    breakFileSystem(['readSync'], () => ++reads % 2 === 0, 'EAGAIN');
    const { cache, logger } = first.restart();
    expect([cache.getSize(), logger.warnings]).to.eql([100, []]);
  });

  it('lets removeAll() reach the files that were not read', () => {
    const first = filled();
    const mend = breakFileSystem(['readSync'], () => true, 'EIO');
    const { cache, restart } = first.restart();
    mend();
    cache.put('k', 1);
    cache.removeAll();
    cache.put('later', 2);
    expect([...restart().cache]).to.eql([['later', 2]]);
  });

  it("at a removal neither keeps the key on disk nor costs its file's other records", () => {
    const { cache, restart, folder } = filled().restart();
    const mend = breakFileSystem(['openSync'], () => true, 'EMFILE');
    cache.remove(0);
    mend();
    expect(openImage(imageOf(folder)).entries.has(0)).to.equal(false);
    expect(restart().cache.getSize()).to.equal(99);
  });

  it('is taken for a bad sector when compaction has met it for ten minutes', () => {
    const timers = fakeTimers();
    const { cache, folder } = filled().restart();
    const before = segmentsIn(folder);
    breakFileSystem(['readSync'], () => true, 'EIO');
    for (const key of KEYS) if (key % 4 !== 0) cache.remove(key);
    timers.tick(9 * 60_000);
    expect(segmentsIn(folder)).to.include.members(before);
    timers.tick(2 * 60_000);
    expect(segmentsIn(folder)).not.to.include.members(before);
  });

  it('keeps an entry that has overflowed to temporary files', () => {
    const { cache } = openCache('overflowToDisk="true"');
    cache.put('k', 1);
    cache.flush();
    const mend = breakFileSystem(['readSync'], () => true, 'EIO');
    expect(cache.get('k')).to.equal(null);
    mend();
    expect(cache.getValue('k')).to.equal(1);
  });
});
