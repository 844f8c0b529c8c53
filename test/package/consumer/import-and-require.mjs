import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import * as imported from 'ehcache-ts';

const required = createRequire(import.meta.url)('ehcache-ts');
for (const name of Object.keys(required)) assert.equal(imported[name], required[name], name);

const cache = imported.CacheManager.create().requireCache('c');
assert.equal(required.CacheManager.getInstance().requireCache('c'), cache);
cache.put('a', 1);
cache.put('b', 2);
assert.deepEqual([cache.getDiskStoreSize(), cache.getValue('a')], [1, 1]);
assert.equal(await new imported.BlockingCache(cache).getOrLoad('c', () => 3), 3);

// The failsafe ships with the package.
const failsafe = new URL('ehcache-failsafe.xml', import.meta.resolve('ehcache-ts/package.json'));
new imported.CacheManager(failsafe).addCache('any');

// Neither prom-client nor OpenTelemetry is installed here.
const management = await import('ehcache-ts/management');
assert.equal(typeof management.createManagementHandler(imported.CacheManager.getInstance()), 'function');
