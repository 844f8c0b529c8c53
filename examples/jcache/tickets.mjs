// Fifty buyers, ten tickets: JCache reads and writes through to a table, and sells no ticket twice.
//
//   node examples/jcache/tickets.mjs
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Caching,
  Duration,
  MutableCacheEntryListenerConfiguration,
  MutableConfiguration,
  TouchedExpiryPolicy,
} from 'ehcache-ts/jcache';

const table = new Map([['opera', 10]]);
const database = {
  load: (show) => sleep(1, table.get(show)),
  write: (entry) => sleep(1).then(() => table.set(entry.getKey(), entry.getValue())),
  delete: (show) => sleep(1).then(() => table.delete(show)),
};
const soldOut = new MutableCacheEntryListenerConfiguration(
  { onUpdated: ([event]) => console.log(`${event.getKey()} is sold out`) },
  (event) => event.getValue() === 0,
);

const manager = Caching.getCachingProvider().getCacheManager(new URL('ehcache.xml', import.meta.url));
const tickets = manager.createCache(
  'tickets',
  new MutableConfiguration()
    .setTypes(String, Number)
    .setExpiryPolicyFactory(TouchedExpiryPolicy.factoryOf(Duration.TEN_MINUTES))
    .setCacheLoaderFactory(database)
    .setReadThrough(true)
    .setCacheWriterFactory(database)
    .setWriteThrough(true)
    .addCacheEntryListenerConfiguration(soldOut),
);

function buy(entry) {
  const left = entry.getValue();
  if (left > 0) entry.setValue(left - 1);
  return left > 0;
}

const sales = await Promise.all(Array.from({ length: 50 }, () => tickets.invoke('opera', buy)));
console.log(`${sales.filter(Boolean).length} sold, ${table.get('opera')} left in the table`);
await manager.close();
