import { createServer } from 'node:http';
import { BlockingCache, type Cache, CacheConfiguration, CacheManager, Element, SelfPopulatingCache } from 'ehcache-ts';
import { Caching, MutableConfiguration } from 'ehcache-ts/jcache';
import { createManagementHandler } from 'ehcache-ts/management';

interface User {
  name: string;
}

await using manager = new CacheManager(undefined, {
  classes: { Url: { type: URL, encode: (url: URL) => url.href, decode: (href: string) => new URL(href) } },
  factories: { Audit: (_properties, cache: Cache<string, User>) => ({ dispose: () => cache.getName() }) },
});
manager.addCache(new CacheConfiguration('users', 10).timeToLiveSeconds(60).persistence({ strategy: 'localTempSwap' }));
const users = manager.requireCache<string, User>('users');
users.put(new Element('u1', { name: 'Ada' }));
users.on('expired', ({ value }) => value.name);
users.getCacheManager()?.getCacheNames();
createServer(createManagementHandler(manager, { token: process.env.TOKEN }));

export const sure: User = await new BlockingCache(users).getOrLoad('u2', (name) => ({ name }));
export const maybe: User | undefined = await new SelfPopulatingCache(users, async (name, { signal }) =>
  signal.aborted ? null : { name },
).getValue('u3');

// @ts-expect-error a loader that may find nothing gives a value that may be undefined
export const unsure: User = await users.getOrLoad('u4', (): User | null => null);
// @ts-expect-error the value has the wrong type
users.put('u5', 5);

const visits = Caching.getCachingProvider()
  .getCacheManager(manager)
  .createCache('visits', new MutableConfiguration().setTypes(String, Number));
export const count: number | null = await visits.get('home');
export const since: Date | null | undefined = await Caching.getCache('since', String, Date)?.get('home');

// A cache whose types were not given takes anything, under a decorator too.
await new BlockingCache(manager.requireCache('users')).put('u6', { name: 'Ada' });
await new SelfPopulatingCache(manager.requireCache('users'), (id) => ({ id })).getValue('u7');
// @ts-expect-error a key that was not there is removed with a null value
users.on('removed', ({ value }) => value.name);

class Audit {}
export const others = new CacheManager(undefined, { factories: { Audit, loader: { load: (key: string) => key } } });

// What a method returns can be named in a declaration file.
export const returned = [
  users.getCacheManager(),
  users.getStatistics().heap,
  users.getCacheEventNotificationService(),
  manager.getCacheManagerEventListenerRegistry(),
  manager.getConfiguration().getDiskStoreConfiguration(),
] as const;
