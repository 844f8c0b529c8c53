import { EhcacheDecoratorAdapter, Element } from 'ehcache-ts';
import { withRedis } from '../support/every-cache.mjs';
import { openCache } from '../support/index.mjs';
import { describeWithRedis } from '../support/redis.mjs';

export const STALE = 'timeToLiveSeconds="60" staleIfErrorSeconds="3600"';
export const DOWN = new Error('the origin is down');
export const PERSISTENT = '<persistence strategy="localRestartable"/>';

/** A loader that counts its calls, and does what `answer` says. */
export function origin(answer = () => Promise.reject(DOWN)) {
  const loader = (...args) => (loader.calls++, loader.answer(...args));
  return Object.assign(loader, { calls: 0, answer });
}

/** Changes keys and values, as a tenant's view that encrypts would. */
export class Scrambling extends EhcacheDecoratorAdapter {
  get(key) {
    const element = super.get(`${key}@tenant`);
    return element && new Element(key, element.value.sealed, { tags: element.getTags() });
  }

  put(first, value, options) {
    if (!(first instanceof Element)) return super.put(`${first}@tenant`, { sealed: value }, options);
    super.put(`${first.key}@tenant`, { sealed: first.value }, { tags: first.getTags() });
  }

  remove(key) {
    return super.remove(`${key}@tenant`);
  }
}

/**
 * Describes the same behaviour wherever entries can be. `open(attributes)` gives a cache with `age(seconds)`, which moves the
 * clock, has every expiry noticed, and moves the values to the lowest tier.
 */
export function overEveryPlace(body) {
  const ageing = (opened) => {
    const { cache, clock } = opened;
    const hasTiers = cache.getCacheConfiguration().isClearOnFlush() && opened.hasTiers;
    const age = async (seconds) => {
      clock.advance(seconds);
      await cache.evictExpiredElements();
      if (hasTiers) cache.flush();
    };
    return { ...opened, age };
  };
  const local =
    (more, children = '') =>
    (attributes = STALE) =>
      ageing({
        ...openCache(`${attributes} ${more}`, { children }),
        hasTiers: /overflow|persistence/.test(more + children),
      });
  describe('on the heap', () => body(local('')));
  describe('off the heap', () => body(local('overflowToOffHeap="true" maxBytesLocalOffHeap="2M"')));
  describe('on disk', () => body(local('overflowToDisk="true"')));
  describe('on a persistent disk', () => body(local('', PERSISTENT)));
  describe('in a transactional cache', () => body(local('transactionalMode="local"')));
  describeWithRedis('in Redis', () => {
    const open = withRedis();
    for (const consistency of ['eventual', 'strong']) {
      const children = `<terracotta consistency="${consistency}"/>`;
      describe(consistency, () => body(async (attributes = STALE) => ageing(await open(children, { attributes }))));
    }
  });
}
