import { mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect } from 'chai';
import { randomIntegers, range, scratchDirectory } from '../../support/index.mjs';
import { imageOf, openImage, openPersistent, segmentsIn } from '../../support/persistent.mjs';

/** Several segments, in which every key has been overwritten and some have been removed. */
function history(keys = 60, padding = 400) {
  const { cache, manager, folder } = openPersistent();
  const model = new Map();
  for (const round of range(2)) {
    for (const key of range(keys))
      cache.put(key, model.set(key, `key ${key} in round ${round}`.padEnd(padding)).get(key));
  }
  for (const key of range(keys).filter((each) => each % 7 === 3)) cache.remove((model.delete(key), key));
  manager.shutdown();
  const image = imageOf(folder);
  return { model, image, names: [...image.keys()].filter((name) => name.endsWith('.log')) };
}

/** Returns the number of entries lost. */
function lossIn(image, model, directory) {
  const { size, entries, warnings, after } = openImage(image, { directory });
  for (const [key, value] of entries) expect(value, `key ${key}`).to.equal(model.get(key));
  expect(size).to.equal(entries.size);
  if (entries.size < model.size) expect(warnings).to.have.lengthOf(1);
  return { lost: model.size - entries.size, warnings, entries, after };
}

const changed = (image, name, bytes) => new Map(image).set(name, bytes);

describe('damage to a persistent cache', () => {
  let directory;
  beforeEach(() => (directory = scratchDirectory()));

  it('costs only the records that are cut off, at whichever byte', () => {
    const { model, image, names } = history(6, 20);
    const bytes = image.get(names.at(-1));
    for (let length = 0; length < bytes.length; length++) {
      const cut = bytes.subarray(0, length);
      const { entries, warnings } = lossIn(changed(image, names.at(-1), cut), model, directory);
      expect([...entries.values()]).to.eql([...model.values()].filter((value) => cut.includes(value)));
      expect(warnings).to.have.lengthOf(1);
    }
  });

  it('costs nothing if the manifest has a right checksum over what is not JSON', () => {
    const { model, image } = history();
    const manifest = Buffer.from(image.get('ehcache-ts.manifest'));
    const body = manifest.indexOf('{"');
    manifest.write('[', body);
    manifest.writeUInt32LE(crc32(manifest.subarray(body, body + manifest.readUInt32LE(body - 8))), body - 4);
    const { lost, warnings } = lossIn(changed(image, 'ehcache-ts.manifest', manifest), model, directory);
    expect([lost, warnings.length]).to.eql([0, 1]);
    expect(warnings[0]).to.include('manifest is missing or damaged');
  });

  it('costs at most one entry for a flipped bit, in whichever byte', () => {
    const { model, image } = history(4, 16);
    for (const [name, bytes] of image) {
      for (const at of range(bytes.length)) {
        const flipped = Buffer.from(bytes);
        flipped[at] ^= 1 << (at % 8);
        expect(lossIn(changed(image, name, flipped), model, directory).lost).to.be.at.most(1);
      }
    }
  });

  it('never gives a wrong or old value, whatever is done to the files, and is warned of once', () => {
    const { model, image } = history();
    const random = randomIntegers(11);
    const noise = (length) => Buffer.from(range(length).map(() => random(256)));
    const harms = [
      (bytes, at) => bytes.fill(0, at, Math.min(bytes.length, at + random(4096))),
      (bytes, at) => bytes.fill(255, at, Math.min(bytes.length, at + random(64))),
      (bytes, at) => (noise(1 + random(200)).copy(bytes, at), bytes),
      (bytes, at) => bytes.copyWithin(at, random(bytes.length)),
      (bytes, at) => Buffer.concat([bytes.subarray(0, at), noise(random(9)), bytes.subarray(at)]),
      (bytes, at) => bytes.subarray(0, at),
      (bytes) => Buffer.concat([bytes, noise(random(100))]),
      () => noise(random(3000)),
      () => Buffer.from([...image.values()][random(image.size)]),
    ];
    for (let round = 0; round < 250; round++) {
      const damaged = new Map([...image].map(([name, bytes]) => [name, Buffer.from(bytes)]));
      for (let count = 1 + random(3); count > 0; count--) {
        const [name, bytes] = [...damaged][random(damaged.size)];
        damaged.set(name, harms[random(harms.length)](bytes, random(bytes.length)));
      }
      const { entries, after } = lossIn(damaged, model, directory);
      expect(lossIn(after, entries, directory)).to.deep.include({ lost: 0, warnings: [] });
    }
  });

  it('notices a segment that is missing or empty, and keeps the others', () => {
    const { model, image, names } = history();
    expect(names.length).to.be.above(1);
    for (const name of names) {
      const within = [...model.values()].filter((value) => image.get(name).includes(value)).length;
      for (const damaged of [
        new Map([...image].filter(([each]) => each !== name)),
        changed(image, name, Buffer.alloc(0)),
      ]) {
        const { lost, warnings } = lossIn(damaged, model, directory);
        expect([lost, warnings.length]).to.eql([within, 1]);
      }
    }
  });

  it('loses nothing with the manifest', () => {
    const { model, image } = history();
    image.delete('ehcache-ts.manifest');
    const { lost, warnings } = lossIn(image, model, directory);
    expect([lost, warnings.join().includes('manifest')]).to.eql([0, true]);
  });

  it('does not take records inside a value for its own', () => {
    const inner = history(6, 20);
    const { cache, manager, folder } = openPersistent();
    cache.put('outer', inner.image.get(inner.names[0]));
    cache.put('after', 1);
    manager.shutdown();
    const [name, bytes] = [...imageOf(folder)][0];
    expect([...openImage(changed(imageOf(folder), name, bytes.fill(7, 16, 44))).entries]).to.eql([['after', 1]]);
  });

  it('neither reads nor allocates all of a file that has grown to 64 GB', () => {
    const first = openPersistent();
    first.cache.put('k', 1);
    first.manager.shutdown();
    truncateSync(segmentsIn(first.folder)[0], 2 ** 36);
    expect([...first.restart().cache]).to.eql([['k', 1]]);
  });

  it('leaves files alone that are not its own', () => {
    const first = openPersistent();
    writeFileSync(join(first.folder, 'notes.log'), 'mine');
    mkdirSync(join(first.folder, '000009-00000000.log'));
    first.cache.put('k', 1);
    const { cache, logger } = first.restart();
    expect([cache.getSize(), logger.warnings]).to.eql([1, []]);
    cache.removeAll();
    expect(readFileSync(join(first.folder, 'notes.log'), 'utf8')).to.equal('mine');
  });
});

describe('files of a newer format', () => {
  for (const which of ['manifest', '.log']) {
    it(`are left untouched, going by the ${which}`, () => {
      const first = openPersistent('maxEntriesLocalHeap="1"');
      first.cache.put('k', 1);
      first.manager.shutdown();
      const [name, bytes] = [...imageOf(first.folder)].find(([each]) => each.endsWith(which));
      bytes.writeUInt32LE(2, 8);
      bytes.writeUInt32LE(crc32(bytes.subarray(0, 12)), 12);
      writeFileSync(join(first.folder, name), bytes);
      const before = imageOf(first.folder);

      const { cache, manager, logger } = first.restart();
      cache.put('a', 1);
      cache.put('b', 2);
      expect([Object.fromEntries(cache), logger.warnings.join().includes('newer version')]).to.eql([
        { a: 1, b: 2 },
        true,
      ]);
      cache.removeAll();
      manager.shutdown();
      expect(imageOf(first.folder)).to.eql(before);
    });
  }
});
