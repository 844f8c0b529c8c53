import { context, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { expect } from 'chai';
import { registerOpenTelemetryTracing } from 'ehcache-ts/management';
import { withRedis } from '../support/every-cache.mjs';
import { afterTest, errorOf, openCache, rejectionOf, settle } from '../support/index.mjs';
import { describeWithRedis, eventually } from '../support/redis.mjs';

function trace(manager, options) {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  afterTest(() => context.disable());
  const exporter = new InMemorySpanExporter();
  const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer('test');
  const spans = () => exporter.getFinishedSpans();
  const nameOf = (id) => spans().find((span) => span.spanContext().spanId === id)?.name;
  return {
    spans,
    stop: registerOpenTelemetryTracing(manager, tracer, options),
    within: (name, work) => tracer.startActiveSpan(name, (span) => (async () => work())().finally(() => span.end())),
    /** Each span that has a parent, or is the library's. */
    async tree() {
      await settle();
      const shown = spans().filter(({ name, parentSpanContext }) => parentSpanContext || name.startsWith('ehcache'));
      return shown.map(({ name, parentSpanContext }) => `${nameOf(parentSpanContext?.spanId)} > ${name}`).sort();
    },
    text: () =>
      JSON.stringify(spans().map(({ name, attributes, status, events }) => [name, attributes, status, events])),
  };
}

describe('tracing', () => {
  it("puts a load under the caller who began it, the loader's spans under the load, and nothing on a hit", async () => {
    const { cache, manager } = openCache();
    const { within, tree, spans, stop } = trace(manager);
    const read = () => cache.getOrLoad('k', () => within('query', () => 1));
    await Promise.all([within('first', () => read().then(() => within('render', () => {}))), within('second', read)]);
    await within('hit', read);
    stop();
    await cache.getOrLoad('other', () => 1);
    expect(await tree()).to.eql(['ehcache.load > query', 'first > ehcache.load', 'first > render']);
    const { attributes } = spans().find(({ name }) => name === 'ehcache.load');
    expect(attributes).to.eql({ 'ehcache.manager.name': manager.getName(), 'ehcache.cache.name': 'c' });
  });

  for (const includeKeys of [false, true]) {
    it(`marks a failure, and holds ${includeKeys ? 'keys but' : 'no key and'} no value`, async () => {
      const { cache, manager } = openCache();
      const { spans, text } = trace(manager, { includeKeys });
      cache.registerCacheWriter({ write() {}, delete() {} });
      await cache.getOrLoad({ user: 'secret key' }, () => 'secret value');
      await cache.putWithWriter('secret key', 'secret value');
      await rejectionOf(cache.getOrLoad('k', () => Promise.reject(new TypeError('no secret key'))));
      await settle();
      expect(spans().map(({ status }) => status.code)).to.eql([0, 0, SpanStatusCode.ERROR]);
      expect(spans()[2].attributes['error.type']).to.equal('TypeError');
      expect([text().split('secret key').length - 1, text().includes('secret value')]).to.eql([
        includeKeys ? 3 : 0,
        false,
      ]);
    });
  }

  it('puts a refresh under the read that asked for it, and a write behind under its put', async () => {
    const children = '<cacheWriter writeMode="write-behind" minWriteDelay="0" maxWriteDelay="0"/>';
    const { cache, manager } = openCache('', { children });
    const { within, tree } = trace(manager);
    cache.registerCacheWriter({ write() {}, delete() {} });
    await within('put', () => cache.putWithWriter('k', 1));
    await within('remove', () => cache.removeWithWriter('other'));
    await eventually(() => cache.getStatistics().writes === 2);
    await within('read', () => cache.getOrLoad('k', () => 2, { refreshAfterSeconds: 0 }));
    expect(await tree()).to.eql(['put > ehcache.write', 'read > ehcache.load', 'remove > ehcache.delete']);
  });

  it('has a span for a commit, which a conflict marks as failed', async () => {
    const { cache, manager } = openCache('transactionalMode="local"');
    const { within, tree, spans } = trace(manager);
    const increment = async () => cache.put('k', (await (cache.getValue('k') ?? 0)) + 1);
    const run = (name) => within(name, () => manager.getTransactionController().run(increment));
    await Promise.allSettled([run('a'), run('b')]);
    expect(await tree()).to.eql(['a > ehcache.commit', 'b > ehcache.commit']);
    const commits = spans().filter(({ name }) => name === 'ehcache.commit');
    expect(commits.map(({ attributes }) => attributes['error.type'])).to.have.members([
      undefined,
      'TransactionConflictException',
    ]);
  });

  it('refuses what is no manager or tracer', () => {
    const { manager } = openCache();
    for (const args of [
      [{}, { startActiveSpan() {} }],
      [manager, {}],
      [manager, { startActiveSpan() {} }, { keys: true }],
    ])
      expect(errorOf(() => registerOpenTelemetryTracing(...args)).name).to.equal('IllegalArgumentException');
  });

  describeWithRedis('of Redis', () => {
    const open = withRedis();

    it('gives each caller its own span, though their calls go out as one command', async () => {
      const { cache, manager } = await open('<terracotta/>');
      const { within, tree, spans, text } = trace(manager);
      await Promise.all(['a', 'b'].map((name) => within(name, () => cache.put(`secret ${name}`, 'secret'))));
      await within('near hit', () => cache.get('secret a'));
      await within('miss', () => cache.getOrLoad('secret c', () => 'secret'));
      expect(await tree()).to.eql([
        'a > ehcache.redis.put',
        'b > ehcache.redis.put',
        'ehcache.load > ehcache.redis.lease',
        'ehcache.load > ehcache.redis.put',
        'miss > ehcache.load',
        'miss > ehcache.redis.get',
      ]);
      expect([spans()[0].kind, spans()[0].attributes['db.system.name']]).to.eql([SpanKind.CLIENT, 'redis']);
      expect(text()).not.to.include('secret');
    });
  });
});
