import assert from 'node:assert/strict';
import { CacheManager } from 'ehcache-ts';
import { registerPrometheusMetrics } from 'ehcache-ts/management';
import client from 'prom-client';

const manager = new CacheManager('<ehcache name="m"><cache name="c" maxEntriesLocalHeap="9"/></ehcache>');
registerPrometheusMetrics(manager, client.register);
manager.requireCache('c').getValue('absent');
assert.match(await client.register.metrics(), /^ehcache_misses_total\{manager="m",cache="c"\} 1$/m);
