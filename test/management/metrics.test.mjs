import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AggregationTemporality, MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { expect } from 'chai';
import { BlockingCache, EhcacheDecoratorAdapter } from 'ehcache-ts';
import { registerOpenTelemetryMetrics, registerPrometheusMetrics } from 'ehcache-ts/management';
import { AggregatorRegistry, Registry } from 'prom-client';
import { afterTest, putEach, range, rejectionOf, ROOT } from '../support/index.mjs';
import { describeWithRedis, startRedis } from '../support/redis.mjs';
import { managerOf, ONE_CACHE } from './support.mjs';

const TIERED = '<cache name="c" maxEntriesLocalHeap="2" maxBytesLocalDisk="1M"/>';
const DOCS = readFileSync(join(ROOT, 'docs/metrics.md'), 'utf8');
/** From the table in the docs, so that it is tested too. */
const NAMES = new Map([...DOCS.matchAll(/^\| `(ehcache_\w+)` +\| `([\w.]+)`/gm)].map(([, ...names]) => names));

/** Each gives `register`, and `read`, which takes a Prometheus name and gives values by `manager cache tier`. */
function prometheus() {
  const registry = new Registry();
  const collect = async () =>
    (await registry.getMetricsAsJSON()).map(({ name, values }) => [name, values.map((v) => [v.labels, v.value])]);
  return harness((manager, options) => registerPrometheusMetrics(manager, registry, options), collect, String);
}

function openTelemetry(temporality = AggregationTemporality.CUMULATIVE) {
  const reader = new (class extends MetricReader {
    async onForceFlush() {}
    async onShutdown() {}
  })({ aggregationTemporalitySelector: () => temporality });
  const meter = new MeterProvider({ readers: [reader] }).getMeter('test');
  const collect = async () => {
    const { resourceMetrics, errors } = await reader.collect();
    expect(errors).to.eql([]);
    const metrics = resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    return metrics.map(({ descriptor, dataPoints }) => [
      descriptor.name,
      dataPoints.map((p) => [p.attributes, p.value]),
    ]);
  };
  const register = (manager, options) => registerOpenTelemetryMetrics(manager, meter, options);
  return { ...harness(register, collect, (name) => NAMES.get(name)), reader };
}

function harness(register, collect, ownName) {
  const read = async (name) => {
    const points = new Map(await collect()).get(ownName(name)) ?? [];
    return Object.fromEntries(points.map(([labels, value]) => [Object.values(labels).join(' '), value]));
  };
  return { register, collect, ownName, read };
}

for (const system of [prometheus, openTelemetry]) {
  describe(`metrics for ${system.name}`, () => {
    function start(body) {
      const [made, metrics] = [managerOf(body, { root: 'name="m"' }), system()];
      return { ...made, ...metrics, stop: metrics.register(made.manager), cache: made.manager.getCache('c') };
    }
    const held = async (read) => Object.entries(await read('ehcache_entries')).flatMap(([key, n]) => (n ? key : []));

    it('are those that the docs list', async () => {
      const { collect, ownName } = start(TIERED);
      expect((await collect()).map(([name]) => name)).to.have.members([...NAMES.keys()].map(ownName));
    });

    it('are read at collection time, by tier', async () => {
      const { cache, read } = start(TIERED);
      putEach(cache, range(5));
      cache.getAll([4, 4.5, 0]);
      await rejectionOf(cache.getOrLoad('bad', () => Promise.reject(new Error('down'))));
      expect(await read('ehcache_hits_total')).to.eql({ 'm c heap': 1, 'm c disk': 1 });
      expect(await read('ehcache_misses_total')).to.eql({ 'm c': 2 });
      expect(await read('ehcache_load_failures_total')).to.eql({ 'm c': 1 });
      expect(await read('ehcache_load_seconds_total')).to.eql({ 'm c': cache.getStatistics().totalLoadMillis / 1000 });
      expect(await read('ehcache_entries')).to.eql({ 'm c heap': 2, 'm c disk': 3 });
      expect(await read('ehcache_entries_limit')).to.eql({ 'm c heap': 2 });
      expect(await read('ehcache_size_limit_bytes')).to.eql({ 'm c disk': 1024 * 1024 });
      expect(await read('ehcache_size_bytes')).to.have.keys('m c disk');
    });

    it('lose no count to clearStatistics', async () => {
      const { cache, read } = start();
      for (const round of [1, 2, 3]) {
        cache.put(round, round);
        cache.get(round);
        cache.clearStatistics();
        expect(await read('ehcache_hits_total')).to.eql({ 'm c heap': round });
        expect(await read('ehcache_puts_total')).to.eql({ 'm c': round });
      }
    });

    it('follow caches that come and go, and count a decorated one once', async () => {
      const { manager, cache, read } = start(`<defaultCache maxEntriesLocalHeap="1"/>${ONE_CACHE}`);
      cache.put(1, 1);
      manager.addDecoratedCache(new EhcacheDecoratorAdapter(cache, 'alias'));
      manager.replaceCacheWithDecoratedCache(cache, new BlockingCache(cache));
      manager.addCacheIfAbsent('late').put(1, 1);
      expect(await held(read)).to.eql(['m c heap', 'm late heap']);
      manager.removeCache('late');
      expect(await held(read)).to.eql(['m c heap']);
    });

    it('keep managers apart, and drop one that is shut down or taken out', async () => {
      const { manager, register, read, stop } = start();
      const [twin, third] = range(2).map(() => managerOf(ONE_CACHE, { root: 'name="m"' }).manager);
      for (const each of [manager, twin]) register(each);
      register(third, { managerName: 'third' });
      for (const each of [manager, twin, third]) each.getCache('c').put(1, 1);
      expect(await held(read)).to.eql(['m c heap', 'm#2 c heap', 'third c heap']);
      await twin.shutdown();
      stop();
      expect(await held(read)).to.eql(['third c heap']);
    });

    it('refuse what they cannot use', () => {
      const { manager, register } = start();
      expect(() => register(manager.getCache('c'))).to.throw('needs a CacheManager');
      expect(() => register(manager, { managername: 'x' })).to.throw('"managerName"');
      expect(() => register(manager, { managerName: 7 })).to.throw('managerName must be');
    });
  });
}

describe('a prom-client registry', () => {
  function start(registry = new Registry()) {
    const { manager } = managerOf('<defaultCache maxEntriesLocalHeap="1"/>');
    registerPrometheusMetrics(manager, registry);
    manager.addCacheIfAbsent('a"} 1\n\\').get(1);
    return { manager, registry };
  }
  const LINE = 'ehcache_misses_total{manager="__DEFAULT__",cache="a\\"} 1\\n\\\\"} 1\n';

  it('keeps a name as text, in both formats', async () => {
    expect(await start().registry.metrics()).to.include(`# TYPE ehcache_misses_total counter\n${LINE}`);
    const { registry } = start(new Registry(Registry.OPENMETRICS_CONTENT_TYPE));
    expect(await registry.metrics()).to.include(`# TYPE ehcache_misses counter\n${LINE}`);
  });

  it('can be reset, cleared, merged and summed over workers', async () => {
    const { manager, registry } = start();
    registry.resetMetrics();
    registry.clear();
    registerPrometheusMetrics(manager, registry);
    expect(await Registry.merge([registry]).metrics()).to.include(LINE);
    const worker = await registry.getMetricsAsJSON();
    expect(await AggregatorRegistry.aggregate([worker, worker]).metrics()).to.include(LINE.replace(/1\n$/, '2\n'));
  });
});

describe('an OpenTelemetry meter', () => {
  it('gets units, named attributes and right deltas', async () => {
    const [{ manager }, { register, read, reader }] = [managerOf(), openTelemetry(AggregationTemporality.DELTA)];
    register(manager);
    const cache = manager.getCache('c');
    cache.getAll([1, 2]);
    expect(await read('ehcache_misses_total')).to.eql({ '__DEFAULT__ c': 2 });
    cache.clearStatistics();
    cache.getAll([1, 2, 3]);
    expect(await read('ehcache_misses_total')).to.eql({ '__DEFAULT__ c': 3 });
    const [hits] = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
    expect([hits.descriptor.unit, hits.isMonotonic]).to.eql(['{hit}', true]);
    expect(hits.dataPoints[0].attributes).to.have.keys('ehcache.manager.name', 'ehcache.cache.name', 'ehcache.tier');
  });
});

describeWithRedis('the metrics of a clustered cache', () => {
  it('count the hits that Redis answers', async () => {
    const redis = await startRedis();
    afterTest(redis.stop);
    const xml = '<cache name="c" maxEntriesLocalHeap="9"><terracotta consistency="strong"/></cache>';
    const [{ manager }, { register, read }] = [
      managerOf(xml, { root: 'name="m"', redis: { url: redis.url } }),
      prometheus(),
    ];
    register(manager);
    const cache = manager.getAsyncCache('c');
    await cache.put('k', 1);
    await cache.get('k');
    cache.clearStatistics();
    await cache.get('k');
    expect(await read('ehcache_hits_total')).to.eql({ 'm c heap': 0, 'm c redis': 2 });
  });
});
