// Usage: node keyv.mjs MAJOR [cache-manager]
import assert from 'node:assert/strict';
import { CacheManager } from 'ehcache-ts';
import { KeyvEhcache } from 'ehcache-ts/keyv';
import Keyv from 'keyv';

const cache = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="99"/></ehcache>').requireCache('c');
const [users, orders] = ['users', 'orders'].map((namespace) => new Keyv({ store: new KeyvEhcache(cache), namespace }));

await users.set('a', { name: 'Ada' }, 60_000);
assert.equal(Math.round(cache.getQuiet(cache.getKeys()[0]).getTimeToLive()), 60);
await users.set('b', 2);
await orders.set('a', 'order');
assert.deepEqual(await users.get(['a', 'absent']), [{ name: 'Ada' }, undefined]);
assert.deepEqual(await users.delete(['b', 'absent']), process.argv[2] === '6' ? [true, false] : false);
const values = [];
for await (const [, value] of users.iterator()) values.push(value);
assert.deepEqual(values, [{ name: 'Ada' }]);
await users.clear();
assert.deepEqual([await users.has('a'), await orders.get('a')], [false, 'order']);

if (process.argv[3] === 'cache-manager') {
  const wrapper = (await import('cache-manager')).createCache({ stores: [users] });
  assert.deepEqual([await wrapper.wrap('w', () => 1), await wrapper.wrap('w', () => 2)], [1, 1]);
}
