import { show } from '../../core/arguments';
import { IllegalArgumentException } from '../../core/errors';
import { checkLifetime } from '../cache-section';
import { checkKey, checkObject, staleSecondsOf, tagList } from './arguments';
import { cacheSource } from './cache-source';
import { now } from './clock';
import type { CacheGetter, UseCacheEntry, UseCacheHandler } from './types';

type Buffered = Omit<UseCacheEntry, 'value'> & { value: Buffer };

/** Next.js puts the build's id into these keys itself. */
const PREFIX = 'next:use-cache:';

/**
 * An object for `cacheHandlers` in next.config, which keeps the results of `"use cache"` in any cache:
 * `export default createUseCacheHandler(() => CacheManager.create().getAsyncCache('next'))`.
 */
export function createUseCacheHandler(getCache: CacheGetter): UseCacheHandler {
  const openCache = cacheSource('createUseCacheHandler', getCache);
  /** Next.js requires that a `get` waits for a `set` of its key. These never reject. */
  const pendingSets = new Map<string, Promise<unknown>>();

  async function store(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void> {
    const entry = await buffer(pendingEntry);
    if (entry === undefined) return;
    const { tags, timestamp, expire } = entry;
    const seconds = expire - Math.max(0, now() - timestamp) / 1000;
    await (await openCache()).put(PREFIX + key, { value: entry, tags, startedAt: timestamp, seconds });
  }

  return {
    async get(key, softTags = []) {
      checkKey(key);
      const tags = tagList(softTags);
      await pendingSets.get(key);
      const hit = await (await openCache()).get<Buffered>(PREFIX + key, tags);
      if (hit === undefined || now() > hit.value.timestamp + hit.value.expire * 1000) return undefined;
      const entry = hit.value;
      // A negative `revalidate` has Next.js serve the entry, and replace it in the background.
      const revalidate = hit.isStale ? -1 : entry.revalidate;
      return { ...entry, tags: [...entry.tags], revalidate, value: streamOf(entry.value) };
    },

    async set(key, pendingEntry) {
      checkKey(key);
      const storing = store(key, pendingEntry);
      const pending = Promise.allSettled([pendingSets.get(key), storing]).then(() => {
        if (pendingSets.get(key) === pending) pendingSets.delete(key);
      });
      pendingSets.set(key, pending);
      await storing;
    },

    /** There is no list of tags to refresh: each `get` reads those that it needs. */
    async refreshTags() {},

    /** This answer has Next.js leave the tags of the path to `get`. */
    async getExpiration() {
      return Infinity;
    },

    async updateTags(tags, durations) {
      const [names, staleSeconds] = [tagList(tags), staleSecondsOf(durations)];
      await (await openCache()).revalidate(names, staleSeconds);
    },
  };
}

/** Undefined if the render failed, which Next.js reports itself. */
async function buffer(pendingEntry: Promise<UseCacheEntry>): Promise<Buffered | undefined> {
  const [result] = await Promise.allSettled([pendingEntry]);
  if (result.status === 'rejected') return undefined;
  const entry = checkEntry(result.value);
  const chunks: Uint8Array[] = [];
  try {
    for await (const chunk of entry.value) chunks.push(chunk);
  } catch {
    return undefined;
  }
  return { ...entry, tags: tagList(entry.tags), value: Buffer.concat(chunks) };
}

function checkEntry(entry: UseCacheEntry): UseCacheEntry {
  checkObject('The entry', entry);
  if (typeof entry.value?.getReader !== 'function')
    throw new IllegalArgumentException(`The entry's value must be a ReadableStream; got ${show(entry.value)}.`);
  checkLifetime('timestamp', 'milliseconds', entry.timestamp);
  checkLifetime('expire', 'seconds', entry.expire);
  return entry;
}

/** Over a copy, since a reader may take the bytes away. */
function streamOf(bytes: Buffer): ReadableStream<Uint8Array> {
  return new ReadableStream({
    start(controller) {
      if (bytes.length > 0) controller.enqueue(new Uint8Array(bytes));
      controller.close();
    },
  });
}
