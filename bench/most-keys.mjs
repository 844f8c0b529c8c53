// Puts twice as many keys as a Map can hold into a cache that has no limit.
import { CacheManager } from 'ehcache-ts';

const cache = new CacheManager('<ehcache><cache name="c" maxEntriesLocalHeap="0"/></ehcache>').requireCache('c');
const puts = 2 ** 25 + 2 ** 22;
for (let key = 0; key < puts; key++) cache.put(key, true);
console.table({ puts, entries: cache.getSize(), evictions: cache.getStatistics().evictions });
