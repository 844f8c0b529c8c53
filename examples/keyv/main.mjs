// Keyv and cache-manager share one cache, each in a namespace of its own.
//
//   node examples/keyv/main.mjs
import { createCache } from 'cache-manager';
import { CacheManager } from 'ehcache-ts';
import { KeyvEhcache } from 'ehcache-ts/keyv';
import { Keyv } from 'keyv';

const manager = new CacheManager(new URL('ehcache.xml', import.meta.url));
const keyvFor = (namespace) => new Keyv({ store: new KeyvEhcache(manager.requireCache('shared')), namespace });

const flags = keyvFor('flags');
await flags.set('dark-mode', true);

const prices = createCache({ stores: [keyvFor('prices')], ttl: 30_000 });
let queries = 0;
for (let read = 0; read < 3; read++) await prices.wrap('tea', async () => (queries++, { cents: 250 }));
console.log(`3 reads of a price, ${queries} query`);

await prices.clear();
console.log(`prices after clear(): ${await prices.get('tea')}`);
for await (const [name, value] of flags.iterator()) console.log(`flag ${name}: ${value}`);

await manager.shutdown();
