import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect } from 'chai';
import { CacheException, CacheManager } from 'ehcache-ts';
import {
  cacheXml,
  checkInvariants,
  filesIn,
  manualClock,
  openCache,
  putEach,
  range,
  recordingLogger,
  scratchDirectory,
} from '../support/index.mjs';
import { imageOf, openImage, openPersistent } from '../support/persistent.mjs';
import { anyLifespan, anyRecords, checksummed, concat, fuzz, header, marker, NUMBERS, word } from './mutations.mjs';

const SALT = 0xabcdef01;
const segmentName = (number, salt = SALT) => `${String(number).padStart(6, '0')}-${salt.toString(16)}.log`;

/** Opens a cache on these files, by their paths in the directory, and sees that it works on. Returns what it had. */
function recovered(directory, files) {
  for (const name of ['c.data', '.ehcache-ts']) {
    rmSync(join(directory, name), { recursive: true, force: true });
    mkdirSync(join(directory, name));
  }
  for (const [path, bytes] of files) writeFileSync(join(directory, path), bytes);
  const run = (action) => {
    const logger = recordingLogger();
    const manager = new CacheManager(cacheXml('diskPersistent="true"', { directory }), {
      logger,
      clock: manualClock(),
    });
    try {
      const cache = manager.requireCache('c');
      checkInvariants(cache);
      const entries = new Map(cache);
      action(cache);
      expect([cache.getStatistics().disk.errors, logger.errors]).to.eql([0, []]);
      return { entries, warnings: logger.warnings };
    } finally {
      manager.shutdown();
    }
  };
  const first = run((cache) => cache.put('later', 1));
  const second = run(() => {});
  expect([second.entries, second.warnings]).to.eql([new Map(first.entries).set('later', 1), []]);
  return first.entries;
}

const inCacheFolder = (image) => [...image].map(([name, bytes]) => [join('c.data', name), bytes]);

describe('fuzzing files', function () {
  this.timeout(0);

  it('never gets a wrong value out of a damaged log', async () => {
    const { cache, manager, folder, directory } = openPersistent();
    for (const key of range(10)) cache.put(key, 'replaced');
    putEach(cache, range(9));
    cache.remove(9);
    manager.shutdown();
    const sound = inCacheFolder(imageOf(folder));
    await fuzz(3, ({ below, mutate }) => {
      const files = sound.map(([path, bytes]) => [path, below(4) === 0 ? bytes : mutate(bytes)]);
      for (const [key, value] of recovered(directory, files)) expect(value).to.equal(`value of ${key}`);
    });
  });

  it('opens segments and manifests whose checksums are valid, whatever they say', async () => {
    const directory = scratchDirectory();
    let entries = 0;
    await fuzz(6, (choices) => {
      const { below, pick, mostly, maybeMutate } = choices;
      const image = new Map(
        range(1 + below(3)).map((index) => {
          const name = segmentName(mostly(index + 1, [0, 1, 999_999_999, 2 ** 32 + 1]), SALT + index);
          return [name, concat(header('EHTS-LOG'), anyRecords(choices, SALT + index, 16, below(6)))];
        }),
      );
      const sizes = Object.fromEntries([...image].map(([name, { length }]) => [name, mostly(length, NUMBERS)]));
      const segments = mostly(sizes, [null, 1, 'text', [], { '../c.data': 1 }]);
      const json = JSON.stringify({
        cache: mostly('c', [1, null]),
        lastNumber: mostly(3, [999_999_999, ...NUMBERS]),
        segments,
      });
      const body = Buffer.from(mostly(json, ['null', '[]', '', '['.repeat(100_000)]));
      const manifest = concat(header('EHTS-MAN'), word(body.length), word(crc32(body)), body);
      image.set('ehcache-ts.manifest', pick([manifest, manifest, maybeMutate(manifest), Buffer.alloc(0)]));
      entries += recovered(directory, inCacheFolder(image)).size;
    });
    expect(entries).to.be.above(0);
  });

  it('passes over a segment that is all heads of overlapping records', () => {
    const bytes = Buffer.alloc(2 ** 23);
    bytes.set(header('EHTS-LOG'));
    for (let at = 16; at < bytes.length / 2; at += 28) {
      bytes.set(marker(SALT, at), at);
      bytes.writeUInt32LE(bytes.length / 2 - 28, at + 16);
    }
    const { size, warnings } = openImage(new Map([[segmentName(1), bytes]]));
    expect([size, warnings.length]).to.eql([0, 1]);
  });

  it('brings nothing back through a damaged journal', async () => {
    const old = openPersistent();
    const { directory } = old;
    putEach(old.cache, 'ab');
    const guest = openPersistent('', { directory });
    guest.cache.remove('a');
    for (const { manager } of [old, guest]) manager.shutdown();
    const [path] = filesIn(join(directory, '.ehcache-ts'));
    const [journal, files] = [readFileSync(path), inCacheFolder(imageOf(old.folder))];
    await fuzz(2, ({ pick, mutate }) => {
      const text = pick(['k', 'k[', 't1', 's', 's-1', 'sNaN', '?', '']);
      const bytes = pick([mutate(journal), concat(journal, crc32(text).toString(16).padStart(8, '0'), text, '\n')]);
      expect(recovered(directory, [...files, [join('.ehcache-ts', basename(path)), bytes]]).has('a')).to.equal(false);
    });
  });

  it('loads a snapshot whole, or says why not and changes nothing', async () => {
    const { cache, directory } = openCache();
    const path = join(directory, 'snapshot');
    const outcomes = new Set();
    await fuzz(30, (choices) => {
      const { below, mostly, maybeMutate } = choices;
      const count = below(3);
      const summary = checksummed(concat(word(SALT), word(mostly(count, [0, 2 ** 32 - 1])), anyLifespan(choices)));
      writeFileSync(path, maybeMutate(concat(header('EHTS-SNP'), summary, anyRecords(choices, SALT, 52, count))));
      cache.removeAll();
      try {
        expect(cache.loadSnapshot(path)).to.be.within(cache.getSize(), count);
        outcomes.add(cache.getSize() > 0 ? 'loaded' : 'empty');
      } catch (error) {
        if (!(error instanceof CacheException)) throw error;
        expect(error.message)
          .to.include('cannot be loaded')
          .and.not.match(/offset|call stack|Cannot read/);
        expect(cache.getSize()).to.equal(0);
        outcomes.add('refused');
      }
      checkInvariants(cache);
    });
    expect([...outcomes]).to.include.members(['loaded', 'refused']);
  });
});
