import { appendFileSync, mkdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect } from 'chai';
import { bytesIn, cacheXml, putEach, range, runNode, scratchDirectory, startManager } from '../support/index.mjs';
import { imageOf, openImage, openPersistent, segmentsIn } from '../support/persistent.mjs';
import { ehcache, ehcacheJson, expectFailures } from './ehcache.mjs';

const PERSISTENT = '<persistence strategy="localRestartable"/>';

/** A cache that has been shut down, with several segments. */
function closedCache(options) {
  const opened = openPersistent('', options);
  for (const key of range(200)) opened.cache.put(key, 'v'.repeat(500));
  opened.manager.shutdown();
  return opened;
}

function change(file, edit) {
  const bytes = readFileSync(file);
  edit(bytes);
  writeFileSync(file, bytes);
}

describe('ehcache inspect', () => {
  it("gives the cache's own figures, from the store or from the cache's folder", async () => {
    const { cache, manager, directory, folder } = openPersistent();
    putEach(cache, range(10));
    cache.flush();
    const first = cache.getStatistics().disk.bytes;
    cache.remove(0);
    manager.shutdown();
    const [text, json] = await Promise.all([
      ehcache(directory, ['inspect', '.']),
      ehcacheJson(folder, ['inspect', '.']),
    ]);
    const figures = { entries: 9, liveBytes: first * 0.9, deadBytes: first / 10, fileBytes: first + 16 };
    const caches = [{ name: 'c', folder, status: 'sound', ...figures, damage: [] }];
    expect(json).to.eql({ status: 0, directory: folder, inUse: false, caches });
    expect(text.stdout).to.match(/^cache +entries +live +dead +files +status\nc +9 +\d+ B +\d+ B +\d+ B +sound\n\n/);
    expect(text.stdout).to.include('1 persistent cache, no damage found.');
  });

  it('shows the true name of each persistent cache, and no temporary one', async () => {
    const directory = scratchDirectory();
    const caches = `<cache name="a/b" maxEntriesLocalHeap="1">${PERSISTENT}</cache>
      <cache name="swap" maxEntriesLocalHeap="1" overflowToDisk="true"/>`;
    const manager = startManager(`<ehcache><diskStore path="${directory}"/>${caches}</ehcache>`);
    for (const name of manager.getCacheNames()) {
      putEach(manager.getCache(name), range(5));
      manager.getCache(name).flush();
    }
    const result = await ehcacheJson(directory, ['inspect', '.']);
    expect([result.inUse, result.caches.map(({ name, entries }) => [name, entries])]).to.eql([true, [['a/b', 5]]]);
  });

  it('names each kind of damage, counts what a manager would keep, and changes nothing', async () => {
    const { directory, folder } = closedCache();
    const segments = segmentsIn(folder);
    rmSync(segments[0]);
    change(segments[1], (bytes) => (bytes[100] ^= 1));
    change(segments[2], (bytes) => (bytes[0] ^= 1));
    truncateSync(segments[3], 16);
    appendFileSync(segments.at(-1), 'torn');
    const image = imageOf(folder);
    const [text, json] = await Promise.all([
      ehcache(directory, ['inspect', '.']),
      ehcacheJson(folder, ['inspect', '.']),
    ]);
    const [{ status, entries, damage }] = json.caches;
    expect([text.status, status, entries]).to.eql([1, 'damaged', openImage(image).size]);
    expect(damage.map(({ kind }) => kind)).to.eql(['missing', 'records', 'header', 'short', 'records']);
    expect(damage[1]).to.include({ file: basename(segments[1]), offset: 16 });
    expect(text.stdout).to.include(`${segments[0]}: damage: it is missing.`).and.include('1 damaged.');
    expect(imageOf(folder)).to.eql(image);
  });

  it('takes the first part of a record for a write under way while there is an owner, but not other bytes', async () => {
    const { cache, directory, folder } = openPersistent();
    cache.put('first', 1);
    cache.flush();
    const file = segmentsIn(folder).at(-1);
    const manifest = join(folder, 'ehcache-ts.manifest');
    const [start, beforeTheWrite] = [readFileSync(file).length, readFileSync(manifest)];
    cache.put('second', 'v'.repeat(500));
    cache.flush();
    const look = async () => {
      const { status, caches } = await ehcacheJson(directory, ['inspect', '.']);
      return [status, caches[0].entries];
    };
    writeFileSync(manifest, beforeTheWrite);
    truncateSync(file, start + 100);
    expect(await look()).to.eql([0, 1]);
    change(file, (bytes) => bytes.fill(0x55, start));
    expect(await look()).to.eql([1, 1]);
  });

  it('reads a cache that has lost its manifest', async () => {
    const { directory, folder } = closedCache();
    rmSync(join(folder, 'ehcache-ts.manifest'));
    const [cache] = (await ehcacheJson(directory, ['inspect', '.'])).caches;
    expect(cache).to.include({ name: 'c', status: 'damaged', entries: 200, fileBytes: bytesIn(folder) });
    expect(cache.damage.map(({ kind }) => kind)).to.eql(['manifest']);
  });

  it('does not vouch for files of a newer format', async () => {
    const { directory, folder } = closedCache();
    change(segmentsIn(folder)[0], (bytes) => {
      bytes.writeUInt32LE(2, 8);
      bytes.writeUInt32LE(crc32(bytes.subarray(0, 12)), 12);
    });
    const { status, stdout } = await ehcache(directory, ['inspect', '.']);
    expect(status).to.equal(1);
    expect(stdout).to.match(/\? +newer\n.*only a newer version.*1 persistent cache, 1 not read\.\n$/s);
  });

  it('finds every entry and no damage beside an owner that writes and compacts, and after it is killed', async () => {
    const directory = scratchDirectory();
    const owner = runNode(`
      const cache = new CacheManager(${JSON.stringify(cacheXml('', { children: PERSISTENT, directory }))}).getCache('c');
      const overwrite = () => {
        for (let key = 0; key < 300; key++) cache.put(key, 'v'.repeat(500));
      };
      overwrite();
      cache.flush();
      console.log('ready');
      const writing = setInterval(overwrite, 1);
      process.stdin.once('data', () => (clearInterval(writing), cache.flush(), console.log('resting')));`);
    const look = async () => {
      const { status, inUse, caches } = await ehcacheJson(directory, ['inspect', '.']);
      return { status, inUse, entries: caches[0].entries };
    };
    await owner.nextLine();
    expect([await look(), await look()]).to.eql(Array(2).fill({ status: 0, inUse: true, entries: 300 }));
    owner.child.stdin.write('rest');
    await owner.nextLine();
    await owner.kill();
    expect(await look()).to.eql({ status: 0, inUse: false, entries: 300 });
    expect(owner.stderr).to.equal('');
  });

  it('fails for a wrong folder, and points to a store next to it', async () => {
    const cwd = scratchDirectory();
    const { directory } = closedCache({ directory: join(cwd, 'store') });
    mkdirSync(join(cwd, 'other'));
    await expectFailures(cwd, 1, [
      [['inspect', '.'], `there is no persistent cache in ${cwd}. Try ${directory}.`],
      [['inspect', 'other'], '"ehcache check" shows where'],
      [['inspect', 'gone'], 'no such file or directory'],
    ]);
  });
});
