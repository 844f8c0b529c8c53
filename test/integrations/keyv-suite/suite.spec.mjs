// Keyv's own tests of a store. `../keyv.test.mjs` runs them, or: npx vitest run
import { createRequire } from 'node:module';
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import Keyv from 'keyv';
import * as test from 'vitest';

const requireFromRoot = createRequire(new URL('../../../package.json', import.meta.url));
const { CacheManager } = requireFromRoot('ehcache-ts');
const { KeyvEhcache } = requireFromRoot('ehcache-ts/keyv');

const url = process.env.SUITE_REDIS_URL;
const manager = new CacheManager(
  `<ehcache name="keyv suite">
    <cache name="heap" maxEntriesLocalHeap="100"/>
    <cache name="disk" maxEntriesLocalHeap="1" overflowToDisk="true"/>
    ${url ? '<cache name="clustered" maxEntriesLocalHeap="100"><terracotta/></cache>' : ''}
  </ehcache>`,
  url ? { redis: { url } } : {},
);
test.afterAll(() => manager.shutdown());

for (const name of manager.getCacheNames()) {
  test.describe(name, () => {
    const store = () => new KeyvEhcache(manager.getAsyncCache(name));
    keyvTestSuite(test, Keyv, store);
    keyvIteratorTests(test, Keyv, store);
  });
}
