import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createCache } from 'cache-manager';
import { expect } from 'chai';
import { IllegalArgumentException, IllegalStateException } from 'ehcache-ts';
import { KeyvEhcache } from 'ehcache-ts/keyv';
import { Keyv } from 'keyv';
import { afterTest, fakeTimers, openCache, range, rejectionOf, ROOT, START } from '../support/index.mjs';
import { startRedis } from '../support/redis.mjs';
import { overEveryKindOfCache, PERSISTENT, runExample } from '../support/every-cache.mjs';

const keyvOver = (cache, options) => new Keyv({ store: new KeyvEhcache(cache), throwOnErrors: true, ...options });

async function entriesOf(keyv) {
  const entries = {};
  for await (const [key, value] of keyv.iterator()) entries[key] = value;
  return entries;
}

describe('KeyvEhcache', () => {
  overEveryKindOfCache((open) => {
    it('gets, sets and deletes, and holds no key after a miss', async () => {
      const keyv = keyvOver((await open()).cache);
      expect([await keyv.get('a'), await keyv.get('a'), await keyv.has('a')]).to.eql([undefined, undefined, false]);
      expect(await keyv.set('a', { bytes: Buffer.from('x') })).to.equal(true);
      expect([await keyv.get('a'), await keyv.has('a')]).to.eql([{ bytes: Buffer.from('x') }, true]);
      expect([await keyv.delete('a'), await keyv.delete('a'), await keyv.get('a')]).to.eql([true, false, undefined]);
    });

    it('does so for many keys at once', async () => {
      const keyv = keyvOver((await open()).cache);
      expect(await keyv.setMany(['a', 'b', 'c'].map((key, value) => ({ key, value })))).to.eql([true, true, true]);
      expect(await keyv.getMany(['b', 'x', 'a', 'b'])).to.eql([1, undefined, 0, 1]);
      expect([await keyv.deleteMany(['a']), await keyv.deleteMany(['x', 'b'])]).to.eql([true, false]);
      expect(await keyv.hasMany(['a', 'b', 'c'])).to.eql([false, false, true]);
    });

    it("counts lifetimes in milliseconds, and uses the cache's where there is none", async () => {
      const { cache, clock } = await open('timeToLiveSeconds="100"');
      const keyv = keyvOver(cache);
      const lifetimes = { short: 60_500, none: undefined, zero: 0, long: 200_000, endless: Infinity };
      await keyv.setMany(Object.entries(lifetimes).map(([key, ttl]) => ({ key, value: 1, ttl })));
      const aliveAfter = async (seconds) => (clock.advance(seconds), Object.keys(await entriesOf(keyv)));
      expect(await aliveAfter(60.5)).to.have.members(Object.keys(lifetimes));
      expect(await aliveAfter(0.001)).to.have.members(['none', 'zero', 'long', 'endless']);
      expect(await aliveAfter(40)).to.have.members(['long', 'endless']);
      expect(await aliveAfter(100)).to.eql(['endless']);
      await keyv.set('endless', 2, -1);
      expect(await keyv.has('endless')).to.equal(false);
    });

    for (const useKeyPrefix of [true, false]) {
      it(`keeps namespaces and other users apart, with useKeyPrefix ${useKeyPrefix}`, async () => {
        const { cache } = await open();
        const namespaces = ['a', 'ab', 'a:b', 'a%3Ab', undefined];
        const keyvs = namespaces.map((namespace) => keyvOver(cache, { namespace, useKeyPrefix }));
        const [keys, others] = [
          ['k', 'b:k'],
          ['k', 'a:k', 'keyv:a:other', 7],
        ];
        for (const key of others) await cache.put(key, 'not from Keyv');
        for (const [index, keyv] of keyvs.entries()) await keyv.setMany(keys.map((key) => ({ key, value: index })));

        expect(await entriesOf(keyvs[0])).to.eql({ k: 0, 'b:k': 0 });
        for (const [index, keyv] of keyvs.entries()) {
          expect(await keyv.getMany(keys)).to.eql([index, index]);
          await keyv.clear();
          expect(await keyv.getMany(keys)).to.eql([undefined, undefined]);
        }
        expect(await cache.getKeys()).to.have.members(others);
      });
    }

    it('warns when one store is given two namespaces', async () => {
      const { cache, logger } = await open();
      const store = new KeyvEhcache(cache);
      new Keyv({ store }).namespace = 'a';
      new Keyv({ store, namespace: 'a' });
      expect(logger.warnings).to.eql([]);
      new Keyv({ store, namespace: 'b' });
      expect(logger.warnings.join()).to.include("serves the namespaces 'a' and 'b'");
    });
  });

  it('lists and clears a namespace after a restart', async () => {
    const first = openCache('', PERSISTENT);
    const entries = range(250).map((value) => ({ key: `k${value}`, value }));
    await keyvOver(first.cache, { namespace: 'a' }).setMany(entries);
    await keyvOver(first.cache, { namespace: 'ab' }).set('k', 'kept');
    await first.manager.shutdown();

    const { cache } = openCache('', { ...PERSISTENT, directory: first.directory });
    const keyv = keyvOver(cache, { namespace: 'a' });
    expect(Object.values(await entriesOf(keyv))).to.have.members(range(250));
    await keyv.clear();
    expect(cache.getKeys()).to.eql(['keyv:ab:ab:k']);
  });

  it('stores the very object when Keyv does not serialize', async () => {
    const keyv = keyvOver(openCache().cache, { serialize: undefined, deserialize: undefined });
    const value = new Map([[1, 2]]);
    await keyv.set('a', value);
    expect(await keyv.get('a')).to.equal(value);
  });

  it('leaves the cache running when it is disconnected, and rejects once the manager is shut down', async () => {
    const { cache, manager } = openCache();
    const keyv = keyvOver(cache);
    await keyv.set('a', 1);
    await keyv.disconnect();
    expect(await keyvOver(cache).get('a')).to.equal(1);
    await manager.shutdown();
    expect(await rejectionOf(keyv.get('a'))).to.be.instanceOf(IllegalStateException);
  });

  it('refuses what is not a cache, a namespace, a key or a lifetime', async () => {
    const { cache } = openCache();
    const store = new KeyvEhcache(cache);
    expect(() => new KeyvEhcache(null)).to.throw(IllegalArgumentException, 'KeyvEhcache needs a cache');
    expect(() => keyvOver(cache, { namespace: 1 })).to.throw('A namespace must be a string; got 1.');
    expect((await rejectionOf(store.get(1))).message).to.equal('The key must be a string; got 1.');
    expect((await rejectionOf(store.getMany('ab'))).message).to.include('The keys must be an array');
    for (const ttl of ['1000', NaN]) {
      expect((await rejectionOf(store.set('a', 'x', ttl))).message).to.include('ttl must be a number of milliseconds');
    }
    expect(cache.getSize()).to.equal(0);
  });

  it('works under cache-manager', async () => {
    const timers = fakeTimers();
    const { cache } = openCache('', { clock: () => Date.now() });
    const cached = createCache({ stores: [keyvOver(cache)], ttl: 1500 });
    let loads = 0;
    const wrapped = () => cached.wrap('a', async () => `load ${++loads}`);
    expect([await wrapped(), await wrapped(), await cached.ttl('a')]).to.eql(['load 1', 'load 1', START + 1500]);
    timers.tick(1501);
    expect([cache.getKeysWithExpiryCheck(), await wrapped()]).to.eql([[], 'load 2']);

    await cached.mset(['b', 'c'].map((key) => ({ key, value: key })));
    await cached.del('b');
    expect(await cached.mget(['a', 'b', 'c'])).to.eql(['load 2', undefined, 'c']);
    cache.put('other', 1);
    await cached.clear();
    expect(cache.getKeys()).to.eql(['other']);
  });

  it('passes @keyv/test-suite', async function () {
    const cwd = join(ROOT, 'test/integrations/keyv-suite');
    if (!existsSync(join(cwd, 'node_modules')) && !process.env.REQUIRE_EVERY_TEST) {
      console.log('\n  @keyv/test-suite is skipped. To run it: npm ci --prefix test/integrations/keyv-suite');
      this.skip();
    }
    const redis = spawnSync('redis-server', ['--version']).status === 0 ? await startRedis() : undefined;
    afterTest(() => redis?.stop());
    const env = { ...process.env, SUITE_REDIS_URL: redis?.url ?? '' };
    const args = ['node_modules/vitest/vitest.mjs', 'run', '--reporter=json'];
    const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd, env }).catch((error) => error);
    expect(stdout, stderr).to.match(/^\{/);
    const { success, testResults } = JSON.parse(stdout);
    const tests = testResults.flatMap((file) => file.assertionResults);
    expect(tests.filter(({ status }) => status !== 'passed')).to.eql([]);
    expect(tests, testResults[0]?.message).to.have.lengthOf(42 * (redis ? 3 : 2));
    expect(success).to.equal(true);
  });

  it('has an example', async () => {
    expect(await runExample('keyv/main.mjs')).to.eql([
      '3 reads of a price, 1 query',
      'prices after clear(): undefined',
      'flag dark-mode: true',
    ]);
  });
});
