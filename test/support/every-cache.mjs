// What the tests of the framework adapters share.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { BlockingCache, EhcacheDecoratorAdapter, SelfPopulatingCache } from 'ehcache-ts';
import { manualClock, openCache, recordingLogger, ROOT, startManager } from './index.mjs';
import { describeWithRedis, newManagerName, startRedis } from './redis.mjs';

export const PERSISTENT = { children: '<persistence strategy="localRestartable"/>' };

const LOCAL_KINDS = {
  'a Cache': (cache) => cache,
  'a synchronous decorator': (cache) => new (class extends EhcacheDecoratorAdapter {})(cache),
  'a BlockingCache': (cache) => new BlockingCache(cache),
  'a SelfPopulatingCache': (cache) => new SelfPopulatingCache(cache, () => 'loaded'),
};

/** Call it in a `describe`. It gives a function that opens the cache `c` as one more process of a shared manager would. */
export function withRedis() {
  let redis;
  before(async () => (redis = await startRedis()));
  after(() => redis.stop());
  return async (children, { attributes = '', name = newManagerName() } = {}) => {
    const options = { clock: manualClock(), logger: recordingLogger(), redis: { url: redis.url } };
    const cacheXml = `<cache name="c" maxEntriesLocalHeap="500" ${attributes}>${children}</cache>`;
    const manager = startManager(`<ehcache name="${name}">${cacheXml}</ehcache>`, options);
    await manager.ready();
    return { cache: manager.getAsyncCache('c'), manager, name, ...options };
  };
}

/** Describes the same behaviour over each kind of cache. `body` is given `open(attributes)`. */
export function overEveryKindOfCache(body) {
  const decorating = (decorate, open) => async (attributes) => {
    const opened = await open(attributes);
    return { ...opened, cache: decorate(opened.cache) };
  };
  for (const [kind, decorate] of Object.entries(LOCAL_KINDS)) {
    describe(`over ${kind}`, () => body(decorating(decorate, openCache)));
  }
  describeWithRedis('over Redis', () => {
    const openShared = withRedis();
    const open = (attributes) => openShared('<terracotta/>', { attributes });
    describe('a clustered cache', () => body(open));
    describe('a BlockingCache', () => body(decorating(LOCAL_KINDS['a BlockingCache'], open)));
  });
}

/** Resolves to the lines that an example prints, on both of its outputs. */
export async function runExample(path) {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [join(ROOT, 'examples', path)]);
  return (stdout + stderr).trimEnd().split('\n');
}
