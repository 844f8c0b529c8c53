import { Caching, MutableCacheEntryListenerConfiguration, MutableConfiguration } from 'ehcache-ts/jcache';
import { manualClock, recordingLogger, startManager } from '../../support/index.mjs';
import { describeWithRedis, newManagerName, startRedis } from '../../support/redis.mjs';

export function listening(listener, { filter = null, isSynchronous = true } = {}) {
  return new MutableCacheEntryListenerConfiguration(listener, filter, true, isSynchronous);
}

/** A listener that notes events as `UPDATED k 1>2`. */
export function recorder(events = []) {
  const note = (batch) => {
    for (const event of batch)
      events.push(`${event.getEventType()} ${event.getKey()} ${event.getOldValue()}>${event.getValue()}`);
  };
  return { events, onCreated: note, onUpdated: note, onRemoved: note, onExpired: note };
}

/** Runs tests over both kinds of cache. `open(configure?, name?)` creates the cache `c` in a manager of its own. */
export function overLocalAndClustered(title, body) {
  const opener =
    (children, options) =>
    async (configure = () => {}, name = newManagerName()) => {
      const [clock, logger] = [manualClock(), recordingLogger()];
      const xml = `<ehcache name="${name}"><defaultCache maxEntriesLocalHeap="5000">${children}</defaultCache></ehcache>`;
      const native = startManager(xml, { clock, logger, ...options() });
      const manager = Caching.getCachingProvider().getCacheManager(native);
      const configuration = new MutableConfiguration();
      configure(configuration);
      const cache = manager.createCache('c', configuration);
      await native.ready();
      return { cache, manager, clock, logger, name };
    };
  describe(`${title}, local`, () =>
    body(
      opener('', () => ({})),
      false,
    ));
  describeWithRedis(`${title}, clustered`, () => {
    let redis;
    before(async () => (redis = await startRedis()));
    after(() => redis.stop());
    body(
      opener('<terracotta/>', () => ({ redis: { url: redis.url } })),
      true,
    );
  });
}
