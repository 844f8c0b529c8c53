import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { XMLValidator } from 'fast-xml-parser';
import { openCache, randomIntegers, range } from '../support/index.mjs';
import { ehcache, ehcacheJson, expectFailures, projectWith } from './ehcache.mjs';

const POLICIES = ['LRU', 'LFU', 'FIFO', 'LIFO', 'CLOCK', 'ADAPTIVE'];

const logOf = (keys) => `${keys.join('\n')}\n`;
const loop = (length, rounds) => range(length * rounds).map((index) => index % length);

function skewedKeys(count) {
  const random = randomIntegers(1);
  return range(count).map(() => random(1 + random(1 + random(1000))));
}

function readThrough(cache, keys) {
  for (const key of keys) if (cache.getValue(key) === undefined) cache.put(key, 1);
  return cache.getStatistics().hits;
}

describe('ehcache simulate', () => {
  it('gives, from a recorded log, the hits of a real cache under each policy', async () => {
    const [cwd, keys] = [projectWith(), skewedKeys(5000)];
    const { cache } = openCache();
    const recording = cache.recordKeys(join(cwd, 'keys'));
    readThrough(cache, keys);
    recording.stop();
    const { reads, distinctKeys, results } = await ehcacheJson(cwd, ['simulate', 'keys', '--sizes', '1000,50']);
    expect([reads, distinctKeys]).to.eql([5000, new Set(keys).size]);
    expect(results.map(({ size, policy }) => [size, policy])).to.eql(
      [50, 1000].flatMap((size) => POLICIES.map((policy) => [size, policy])),
    );
    for (const { size, policy, hits } of results) {
      const real = openCache(`maxEntriesLocalHeap="${size}" memoryStoreEvictionPolicy="${policy}"`).cache;
      // ADAPTIVE counts keys by their hashes, which a log does not keep.
      expect(hits, policy).to.be.closeTo(readThrough(real, keys), policy === 'ADAPTIVE' ? 75 : 0);
    }
  });

  it('prints the hit ratios and a recommendation, and draws them', async () => {
    const cwd = projectWith({ keys: logOf(loop(5, 20)), 'chart.svg': 'an earlier one' });
    const { status, stdout, stderr } = await ehcache(cwd, [
      'simulate',
      'keys',
      '--policies=lru,lifo',
      '--svg=chart.svg',
    ]);
    expect([status, stderr]).to.eql([0, '']);
    expect(stdout.split('\n')).to.eql([
      '100 reads of 5 distinct keys. With no limit, 95.0% would hit.',
      '',
      'entries    LRU   LIFO',
      '      1   0.0%   0.0%',
      '      2   0.0%  19.0%',
      '      5  95.0%  95.0%',
      '',
      'Recommended: LRU at 5, which hits 95.0%. No smaller size above comes close to the best.',
      '<cache name="myCache" maxEntriesLocalHeap="5" memoryStoreEvictionPolicy="LRU"/>',
      '',
      'Drew chart.svg.',
      '',
    ]);
    const svg = readFileSync(join(cwd, 'chart.svg'), 'utf8');
    expect(XMLValidator.validate(svg)).to.equal(true);
    expect(svg).to.include('>LIFO<').and.include('>no limit: 95.0%<').and.not.include('NaN');
  });

  it('says why it has no recommendation', async () => {
    const cwd = projectWith({ unique: logOf(range(50)), loop: logOf(loop(200, 3)) });
    const [unique, tooSmall] = await Promise.all([
      ehcache(cwd, ['simulate', 'unique']),
      ehcache(cwd, ['simulate', 'loop', '--sizes', '10', '--policies', 'LRU']),
    ]);
    expect(unique.stdout).to.include('No recommendation: no key is read twice.');
    expect(tooSmall.stdout).to.include('No recommendation: nothing hit. Try larger --sizes.');
  });

  it('refuses a line of over 1 MB inside a gzip file', async () => {
    const cwd = projectWith({ 'long.gz': gzipSync('k'.repeat(2 ** 21)) });
    await expectFailures(cwd, 1, [[['simulate', 'long.gz'], 'has a line of over 1 MB']]);
  });

  it('recommends by the hits, and says when the log is too short or gives no ground', async () => {
    const rareHits = [...range(5000).map((key) => `once ${key}`), ...loop(40, 2), 'a', 'a'];
    const cwd = projectWith({ loop: logOf(loop(200, 100)), rare: logOf(rareHits), unique: logOf(range(50)) });
    const [looping, rare, short, unique] = await Promise.all([
      ehcacheJson(cwd, ['simulate', 'loop', '--sizes', '100', '--policies', 'LRU,LIFO']),
      ehcacheJson(cwd, ['simulate', 'rare', '--sizes', '1,50,500', '--policies', 'LRU']),
      ehcacheJson(cwd, ['simulate', 'rare', '--sizes', '5000']),
      ehcacheJson(cwd, ['simulate', 'unique']),
    ]);
    const best = { size: 100, policy: 'LIFO', hits: 9801, hitRatio: 0.49005 };
    const xml = '<cache name="myCache" maxEntriesLocalHeap="100" memoryStoreEvictionPolicy="LIFO"/>';
    expect(looping).to.eql({
      status: 0,
      reads: 20000,
      distinctKeys: 200,
      maxHitRatio: 0.99,
      results: [{ size: 100, policy: 'LRU', hits: 0, hitRatio: 0 }, best],
      recommendation: { ...best, xml },
      warnings: ['the largest size that was tried did best, and a larger one may hit more. Add some to --sizes.'],
      svg: null,
    });
    expect([rare.recommendation.size, rare.warnings]).to.eql([50, []]);
    expect(short.warnings[0]).to.include('a longer one may call for a larger size');
    expect(unique).to.include({ status: 0, recommendation: null });
  });

  it('reads the same keys from any form of a log, across the chunks of a stream', async () => {
    const keys = loop(3000, 25).map((key) => `é ${key}`);
    const halves = [keys.slice(0, 100), keys.slice(100)];
    const cwd = projectWith({
      windows: `\ufeff${keys.join(' \r\n\r\n')}`,
      utf16: Buffer.from(`\ufeff${logOf(keys)}`, 'utf16le'),
    });
    const input = Buffer.concat(halves.map((half) => gzipSync(logOf(half))));
    const results = await Promise.all(
      ['windows', 'utf16', '-'].map((log) => ehcacheJson(cwd, ['simulate', log, '--sizes', '3000'], { input })),
    );
    for (const result of results) expect(result).to.deep.include({ reads: 75000, distinctKeys: 3000, warnings: [] });
  });

  it('uses the whole keys of a gzip file that is cut off, with a warning', async () => {
    const stored = gzipSync(logOf(Array(100).fill('long key')), { level: 0 });
    const cwd = projectWith({ 'keys.gz': stored.subarray(0, stored.indexOf('long') + 40) });
    const warnings = ['keys.gz is cut off. The keys before the cut are used.'];
    expect(await ehcacheJson(cwd, ['simulate', 'keys.gz'])).to.deep.include({ reads: 4, distinctKeys: 1, warnings });
  });

  it('refuses what is no log, and draws over nothing but a drawing', async () => {
    const damaged = gzipSync('a\nb\n');
    damaged[damaged.length - 6] ^= 1;
    const cwd = projectWith({ empty: '\r\n', binary: Buffer.alloc(9), damaged, keys: 'a\n' });
    await expectFailures(cwd, 2, [
      [['simulate', 'empty', '--svg', 'hits.png'], 'name it .svg'],
      [['init', '-'], 'Name a file'],
    ]);
    await expectFailures(cwd, 1, [
      [['simulate', 'empty'], 'empty has no keys'],
      [['simulate', 'binary'], 'binary holds NUL bytes'],
      [['simulate', 'damaged'], 'damaged is damaged gzip'],
      [['simulate', 'keys', '--svg', 'package.json'], 'package.json exists, and is left as it is'],
    ]);
    expect(readFileSync(join(cwd, 'package.json'), 'utf8')).to.equal('{}');
  });
});
